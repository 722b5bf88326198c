"""Events as they leave the station: named, numbered, dated, and strict JSON."""

import json
import math
from dataclasses import dataclass, fields, is_dataclass
from datetime import UTC, datetime
from typing import Any, ClassVar

from devices import Role
from streamer._wearer.glance import Vitals
from streamer.events import Alert, Event, Verdict

_SCHEMA = 1
_FINE_DIGITS = 6


@dataclass(frozen=True, kw_only=True)
class State:
    """A wearer at a glance, for a subscriber who has just joined."""

    type: ClassVar[str] = "state"
    t: float
    state: Verdict
    score: float | None
    cycle_s: float | None
    hr_bpm: float | None
    breaths_per_min: float | None
    spo2: float | None
    alerts: tuple[Alert, ...]
    valid_until: datetime | None


@dataclass(frozen=True, kw_only=True)
class DeviceStatus:
    device: str
    link: str
    problem: str | None
    battery_percent: int | None
    battery_volts: float | None
    battery_low: bool


@dataclass(frozen=True, kw_only=True)
class Status(Vitals):
    """A live wearer's present values and equipment."""

    type: ClassVar[str] = "status"
    t: float
    devices: tuple[DeviceStatus, ...]
    received: dict[Role, int]
    lost: dict[Role, int]


@dataclass(frozen=True, kw_only=True)
class Message:
    station: str
    subject: str
    seq: int
    replay: bool
    time: datetime | None
    event: Event | State | Status

    def to_json(self) -> str:
        envelope = _plain(self)
        event = envelope.pop("event")
        whole = {"schema": _SCHEMA, "type": self.event.type, **envelope, **event}
        return json.dumps(whole, allow_nan=False)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        # Times keep their milliseconds however long the recording, and small shares their digits.
        return round(value, 3) if abs(value) >= 1000 else float(f"{value:.{_FINE_DIGITS}g}")
    return value
