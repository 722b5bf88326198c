"""Events as they leave a station, each with a name, a sequence number and a time.

docs/reference/events.md describes each field.
"""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import ClassVar

from devices import Role
from dsp._periodicity import STEP_S
from streamer._messages.encoding import as_json_value
from streamer._signals import Limits, Vitals
from streamer.events import Alert, Basis, Event, Summary, Verdict, Window

STATE_VALID_S = 2 * STEP_S  # one window may be late before a state is stale

_SCHEMA = 1
_SAME_START = timedelta(seconds=0.1)  # JSON rounds the times that a start is computed from


@dataclass(frozen=True, kw_only=True)
class State:
    """A wearer's latest verdict, values and open alerts, for a subscriber who has just joined."""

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
    """The time after which it is stale. None if the recording has no date."""
    station_alerts: tuple[Alert, ...] | None = None
    """The station's own open alerts. A station has no state of its own to carry them."""
    basis: Basis | None = None
    """The kind of signal that the verdict rests on, if it is that of the last window."""


@dataclass(frozen=True, kw_only=True)
class DeviceStatus:
    """The state of one device's link and battery."""

    device: str
    link: str
    """A value of `LinkState`."""
    problem: str | None
    """Why the link is lost, while it is."""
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
    """The number of samples that have come so far, for each role."""
    lost: dict[Role, int]
    """The number of samples that are missing so far, for each role."""
    limits: Limits | None = None


@dataclass(frozen=True, kw_only=True)
class Message:
    """An event, with the station that publishes it and the subject that it is about."""

    station: str
    subject: str
    """The wearer's name, or the station's for an alert about the station."""
    seq: int
    """Its place among all the messages of the station."""
    replay: bool
    """Whether it comes from a recording or a simulation, and not from a live wearer."""
    time: datetime | None
    """The event's time by the station's clock. None if the recording has no date."""
    event: Event | State | Status

    @property
    def run_start(self) -> datetime | None:
        """The start of its run by the station's clock, which identifies that run."""
        if self.time is None:
            return None
        return self.time - timedelta(seconds=time_s_of(self.event))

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
    """Return the time of an event, in seconds from the start of its run."""
    if isinstance(event, Window):
        return event.end
    return event.duration_s if isinstance(event, Summary) else event.t


def is_same_run(start: datetime | None, other: datetime | None) -> bool:
    """Say whether two start times are those of one run."""
    if start is None or other is None:
        return start is other
    return abs(start - other) < _SAME_START
