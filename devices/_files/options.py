"""The options with which the user settles what a file leaves open."""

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
    """These are the checked options that every reader is given. `reading_options` makes them."""

    warn: Callable[[str], None]
    """Called with a message for each fault that does not stop the reading."""
    channels: Mapping[Role, str]
    """For each role that the user named, the channel's label or its number from 1."""
    rate_hz: float | None
    """The sampling rate of a table that has no column of times."""
    time_unit: str | None
    """The unit of a table's times, as a key of SECONDS_PER_UNIT."""
    date_order: str | None
    """The order of day, month and year in a table's dates, as one of DATE_ORDERS."""
    zone: timezone
    """The time zone of any clock that does not name its own."""
    encoding: str | None
    """The code page of text that is not Unicode."""


def reading_options(
    warn: Callable[[str], None],
    channels: Mapping[Role, str] | Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    utc_offset_h: float | None = None,
    encoding: str | None = None,
) -> Options:
    """Check the options that `open_recording` describes. Raise InputError for a bad one."""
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
