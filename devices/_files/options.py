"""What the user may say of a file, where it leaves something open."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta, timezone

from devices.errors import InputError
from devices.samples import Role

SECONDS_PER_UNIT = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600, "d": 86_400}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    warn: Callable[[str], None]
    """Where to tell of the faults that can be read past."""
    channels: Mapping[Role, str]
    rate_hz: float | None
    time_unit: str | None
    date_order: str | None
    zone: timezone
    """Of a clock that names none."""
    encoding: str | None


def reading_options(
    warn: Callable[[str], None],
    channels: Mapping[Role, str] | Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    utc_offset_h: float | None = None,
    encoding: str | None = None,
) -> Options:
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"a rate of {rate_hz} Hz is impossible. Give a positive number.")
    if not -12 <= (utc_offset_h or 0) <= 14:
        raise InputError(f"no zone is {utc_offset_h} hours ahead of UTC. Give -12 to 14.")
    for given, choices in ((time_unit, SECONDS_PER_UNIT), (date_order, DATE_ORDERS)):
        if given is not None and given not in choices:
            raise InputError(f"{given!r} is not one of: {', '.join(choices)}.")
    try:
        b"text".decode(encoding or "ascii", "replace")
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is no encoding. Give one such as cp1251.") from None
    asked = {_role(role): name for role, name in (channels or {}).items()}
    zone = timezone(timedelta(hours=utc_offset_h or 0))
    return Options(warn, asked, rate_hz, time_unit, date_order, zone, encoding)


def _role(name: str) -> Role:
    try:
        return Role(name.strip().lower())
    except ValueError:
        raise InputError(f"{name!r} is not a role. Choose from: {', '.join(Role)}.") from None
