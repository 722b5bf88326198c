"""The wearers and stations on a broker, as a subscriber comes to know them."""

import math
from collections import OrderedDict, deque
from collections.abc import Callable, Sized
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import cast
from urllib.parse import unquote

import numpy as np

from streamer._decoding import decode_message
from streamer._messages import Message, State, Status
from streamer._outputs.topics import STATION_LEVEL, Topics
from streamer._station import time_s_of
from streamer._subject import Subject
from streamer._text import time_of_day
from streamer._wearer.alerts import ABOUT_THE_STATION
from streamer._wearer.glance import Glance, Vitals
from streamer.events import Alert, AlertKind, AlertState, Priority, Summary, Verdict

_MOST_SUBJECTS, _MOST_OPEN_ALERTS, _REMEMBERED = 500, 50, 20_000
_STATUS_STALE_S = 15.0
_RESUMING_S = 5.0  # for stations to find a broker that is back
_RESTARTING_S = 60.0  # for a station that has ended to begin its next recording
_TRACE_S = 360
_UNSEEN = "unseen"


class RemoteStation(Subject):
    is_offline = False

    @property
    def staleness(self) -> str | None:
        return f"{self.subject} is offline" if self.is_offline else None


class RemoteWearer(Subject):
    def __init__(
        self, name: str, station: RemoteStation, is_live: bool, now_s: Callable[[], float]
    ) -> None:
        super().__init__(name, None, is_live)
        self.name, self.station = name, station
        """`subject` is for showing, and may say more."""
        self._now_s = now_s
        self._status_s = -math.inf
        self._last_seq = 0
        self._recent: deque[tuple[float, Status]] = deque(maxlen=_TRACE_S)

    @property
    def staleness(self) -> str | None:
        """A status that has just come needs no two clocks to agree. Without one, they must."""
        if not self.is_live or self.summary or self._now_s() - self._status_s < _STATUS_STALE_S:
            return self.station.staleness if self.is_live and not self.summary else None
        until = self.state and self.state.valid_until
        if self.status or not until or until < datetime.now(UTC):
            latest = self.status or self.state
            since = latest and self.instant(latest.t)
            when = f" since {time_of_day(since)}" if since else ""
            return f"nothing has come{when}: check the station"
        return self.station.staleness

    @property
    def is_unwatched(self) -> bool:
        """A station whose battery runs low shuts down in good order, and ends its wearers."""
        if self.is_live and self.summary:
            return self._now_s() - self._status_s > _RESTARTING_S
        return bool(self.staleness)

    @property
    def vitals(self) -> Vitals:
        if self.status or not self.state or self.staleness or (self.is_live and self.summary):
            return super().vitals
        state = self.state
        return replace(
            super().vitals,
            hr_bpm=state.hr_bpm,
            breaths_per_min=state.breaths_per_min,
            spo2=state.spo2,
            cycle_s=state.cycle_s,
        )

    def glance(self, span_s: int) -> Glance:
        hr, spo2, ve = np.full((3, span_s), np.nan)
        for heard_s, status in self._recent:
            if (age := int(self._now_s() - heard_s)) < span_s - 1:
                # Each fills two places, since one that comes a little late would leave a hole.
                hr[span_s - age - 2 : span_s - age] = status.hr_bpm
                spo2[span_s - age - 2 : span_s - age] = status.spo2
        return Glance(None, ve, hr, spo2, None, is_remote=True)

    def hear(self, message: Message) -> None:
        event = message.event
        if self.is_live and message.seq < self._last_seq and isinstance(event, State | Status):
            return
        if message.seq > self._last_seq or not self.is_live:
            self._last_seq = message.seq
            self._set_start(message)
        if isinstance(event, Status):
            self._status_s = self._now_s()
            self._recent.append((self._status_s, event))
        elif isinstance(event, Summary):
            self.status = None
        elif isinstance(event, State):  # it holds all that is open, whatever was missed
            self.alerts = {alert.id: alert for alert in event.alerts[:_MOST_OPEN_ALERTS]}
        if (
            not isinstance(event, Alert)
            or len(self.alerts) < _MOST_OPEN_ALERTS
            or event.id in self.alerts
        ):
            self.note(event)

    def _set_start(self, message: Message) -> None:
        """Another start is another run, of which nothing is known yet."""
        start = message.time and message.time - timedelta(seconds=time_s_of(message.event))
        if start and self.start and abs(start - self.start) > timedelta(seconds=1):
            self.window = self.summary = self.status = None
            self.verdicts.clear()
        self.start = start

    def _verdict_before_a_window(self) -> Verdict:
        return self.state.state if self.state else Verdict.UNKNOWN


class Camp:
    """Takes whatever a broker sends. Nothing in it is trusted."""

    speed = None
    duration_s = math.inf

    def __init__(self, topics: Topics, now_s: Callable[[], float]) -> None:
        self._topics, self._now_s = topics, now_s
        self._wearers: dict[tuple[str, str, bool], RemoteWearer] = {}
        self._stations: dict[str, RemoteStation] = {}
        self._seen: OrderedDict[int, None] = OrderedDict()
        self.here = Subject("this computer", datetime.now(UTC), is_live=True)
        self._causes: set[RemoteWearer | None] = set()  # of its alert. None is the broker
        self._broker_lost_s = -math.inf
        self.ignored = 0

    @property
    def position_s(self) -> float:
        return self._now_s()

    @property
    def wearers(self) -> list[RemoteWearer]:
        return list(self._wearers.values())

    @property
    def stations(self) -> list[Subject]:
        """Those that have a live wearer or an alert. The end of a replay is no dead station."""
        watching = {w.station for w in self._wearers.values() if w.is_live and not w.summary}
        return [self.here, *(s for s in self._stations.values() if s in watching or s.alerts)]

    def hear(self, topic: str, payload: bytes) -> Message | None:
        """Returns the message, if it is an event and is new."""
        level, _, last = topic.removeprefix(f"{self._topics.prefix}/").partition("/")
        try:
            if level == STATION_LEVEL:
                self._station(unquote(last)[:200]).is_offline = payload != b"online"
                return None
            return None if last == "ack" else self._hear_event(topic, payload)
        except ValueError:
            self.ignored += 1
            return None

    def watch(self, broker_problem: str | None) -> None:
        """Not knowing is an alert here. Each new cause raises it afresh, so that the bell rings."""
        now_s = round(self._now_s(), 3)
        causes: set[RemoteWearer | None] = {w for w in self._wearers.values() if w.is_unwatched}
        if broker_problem:
            causes, self._broker_lost_s = {None}, now_s
        elif causes and now_s - self._broker_lost_s < _RESUMING_S:
            return
        known = next(iter(self.here.alerts.values()), None)
        if causes - self._causes:
            self.here.alerts.clear()
            self.here.note(
                Alert(
                    id=f"here-{now_s}",
                    kind=AlertKind.BROKER_LOST if broker_problem else cast(AlertKind, _UNSEEN),
                    state=AlertState.RAISED,
                    priority=Priority.MEDIUM,
                    t=now_s,
                    onset=now_s,
                    message=broker_problem or f"nothing comes of {len(causes)} of the wearers",
                )
            )
        elif known and not causes:
            self.here.note(
                replace(known, state=AlertState.CLEARED, t=now_s, message="Events come again")
            )
        self._causes = causes

    def _hear_event(self, topic: str, payload: bytes) -> Message | None:
        message = decode_message(payload)
        if topic != self._topics.of(message.subject, message.event.type):
            raise ValueError("it is on another's topic")
        if (digest := hash(payload)) in self._seen:
            return None
        self._seen[digest] = None
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)

        station, event = self._station(message.station), message.event
        if isinstance(event, Alert) and event.kind in ABOUT_THE_STATION:
            station.start = message.time and message.time - timedelta(seconds=event.t)
            station.alerts = {
                a.id: a for a in station.alerts.values() if a.kind != event.kind or a.id == event.id
            }
            station.note(event)
        else:
            self._wearer(message, station).hear(message)
        return message

    def _station(self, name: str) -> RemoteStation:
        if name not in self._stations:
            _check_room(self._stations)
            self._stations[name] = RemoteStation(name, None, is_live=True)
        return self._stations[name]

    def _wearer(self, message: Message, station: RemoteStation) -> RemoteWearer:
        key = message.station, message.subject, message.replay
        if key not in self._wearers:
            _check_room(self._wearers)
            wearer = RemoteWearer(message.subject, station, not message.replay, self._now_s)
            if message.replay:
                wearer.subject += " (replay)"
            if any(other.subject == wearer.subject for other in self._wearers.values()):
                wearer.subject += f" at {message.station}"
            self._wearers[key] = wearer
        return self._wearers[key]


def _check_room(known: Sized) -> None:
    if len(known) >= _MOST_SUBJECTS:
        raise ValueError("there are too many")
