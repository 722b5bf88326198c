"""Events as they leave the station: named, numbered, dated, and strict JSON."""

import json
import math
from dataclasses import dataclass, fields
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any, ClassVar

import numpy as np

from devices import Role
from dsp._periodicity import STEP_S
from streamer._signals import Limits, Vitals
from streamer.events import Alert, Event, Summary, Verdict, Window

STATE_VALID_S = 2 * STEP_S  # one window may be late before a state is stale

_SCHEMA = 1
_SAME_START = timedelta(seconds=0.1)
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
    station_alerts: tuple[Alert, ...] | None = None
    """The station's own open alerts, which have no state of their own to travel in."""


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
    limits: Limits | None = None


@dataclass(frozen=True, kw_only=True)
class Message:
    station: str
    subject: str
    seq: int
    replay: bool
    time: datetime | None
    event: Event | State | Status

    @property
    def run_start(self) -> datetime | None:
        """When its run began, by the station's clock. That tells one run from another."""
        return self.time and self.time - timedelta(seconds=time_s_of(self.event))

    @property
    def is_last_state(self) -> bool:
        """Whether it is the state that a live wearer ends with, which is stale at once."""
        event = self.event
        return isinstance(event, State) and self.time is not None and event.valid_until == self.time

    def to_json(self) -> str:
        envelope = as_json_value(self)
        event = envelope.pop("event")
        whole = {"schema": _SCHEMA, "type": self.event.type, **envelope, **event}
        return json.dumps(whole, allow_nan=False)


def time_s_of(event: Event | State | Status) -> float:
    if isinstance(event, Window):
        return event.end
    return event.duration_s if isinstance(event, Summary) else event.t


def is_same_run(start: datetime | None, other: datetime | None) -> bool:
    if start is None or other is None:
        return start is other
    return abs(start - other) < _SAME_START


def as_json_value(value: Any) -> Any:
    """A dataclass's fields whose names begin with an underscore are left out."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        # Times keep their milliseconds however long the recording, and small shares their digits.
        return round(value, 3) if abs(value) >= 1000 else float(f"{value:.{_FINE_DIGITS}g}")
    if isinstance(value, dict):
        return {key: as_json_value(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [as_json_value(each) for each in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, np.ndarray | np.generic):
        return as_json_value(value.tolist())
    kind: Any = type(value)
    return {name: as_json_value(getattr(value, name)) for name in _public_fields(kind)}


@cache
def _public_fields(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if not field.name.startswith("_")]
