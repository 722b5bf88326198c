"""Joins wearers' pipelines to the outputs."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Protocol

from devices import Chunk
from streamer._messages import Message, State, Status
from streamer._text import clock, time_of_day
from streamer._wearer.glance import Vitals
from streamer._wearer.verdict import STEP_S
from streamer.events import Alert, AlertKind, AlertState, Event, Summary, Verdict, Window
from streamer.pipeline import Pipeline

_STATE_VALID_S = 2 * STEP_S  # one window may be late before a state is stale
_STATE_SLACK_S = 15


class Output(Protocol):
    def publish(self, message: Message) -> None:
        """Take a message without waiting on anything that may be slow."""


@dataclass(eq=False)
class Wearer:
    """A pipeline, and the latest that has been said of its wearer."""

    subject: str
    pipeline: Pipeline
    start: datetime | None
    window: Window | None = None
    alerts: dict[str, Alert] = field(default_factory=dict)
    """Those that are open, by id."""
    status: Status | None = None
    state: State | None = None
    summary: Summary | None = None

    @property
    def verdict(self) -> Verdict:
        """An open alert is fresher than the last window."""
        if self.is_unseen:
            return Verdict.UNKNOWN
        if self.alert(AlertKind.PB):
            return Verdict.PB
        return self.window.state if self.window else Verdict.UNKNOWN

    @property
    def is_unseen(self) -> bool:
        """The main signal is lost, and no window has yet been judged on another."""
        lost, window = self.alert(AlertKind.SIGNAL_LOST), self.window
        is_judged = window and window.state is not Verdict.UNKNOWN
        return bool(lost and not (window and is_judged and window.end > lost.onset + STEP_S))

    @property
    def vitals(self) -> Vitals:
        return self.status or self.pipeline._vitals()

    def alert(self, kind: AlertKind) -> Alert | None:
        """Its open alert, leaving aside those about a lesser signal."""
        return next((a for a in self.alerts.values() if a.kind is kind and not a.signal), None)

    def note(self, event: Event | State | Status) -> None:
        match event:
            case Window():
                self.window = event
            case Alert(state=AlertState.CLEARED):
                self.alerts.pop(event.id, None)  # a failed output may have cut off its raising
            case Alert():
                self.alerts[event.id] = event
            case Status():
                self.status = event
            case State():
                self.state = event
            case Summary():
                self.summary = event

    def instant(self, seconds: float) -> datetime | None:
        return self.start + timedelta(seconds=seconds) if self.start else None

    def time_of(self, seconds: float) -> str:
        """As people would say it: by the wall's clock while live, and otherwise from the start."""
        instant = self.instant(seconds)
        return time_of_day(instant) if self.status and instant else clock(seconds)


class Station:
    """Numbers every wearer's events in one sequence, and hands them to each output."""

    def __init__(self, name: str, outputs: Sequence[Output], *, replay: bool) -> None:
        self._name = name
        self._outputs = outputs
        self._replay = replay
        self._sequence = itertools.count(1)

    def push(self, wearer: Wearer, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self.announce(wearer, wearer.pipeline.push(chunk))

    def finish(self, wearer: Wearer) -> None:
        if not wearer.summary:
            self.announce(wearer, wearer.pipeline.finish())

    def announce(self, wearer: Wearer, events: Iterable[Event]) -> None:
        for event in events:
            self._send(wearer, event)
            if not isinstance(event, Summary) or wearer.status:
                self._send(wearer, _state(wearer, _time_s(event)))

    def report(self, wearer: Wearer, status: Status) -> None:
        """Live, the state is also kept fresh before the first window."""
        self._send(wearer, status)
        if not wearer.state or status.t - wearer.state.t > STEP_S + _STATE_SLACK_S:
            self._send(wearer, _state(wearer, status.t))

    def _send(self, wearer: Wearer, event: Event | State | Status) -> None:
        wearer.note(event)
        message = Message(
            station=self._name,
            subject=wearer.subject,
            seq=next(self._sequence),
            replay=self._replay,
            time=wearer.instant(_time_s(event)),
            event=event,
        )
        for output in self._outputs:
            output.publish(message)


def _time_s(event: Event | State | Status) -> float:
    if isinstance(event, Window):
        return event.end
    return event.duration_s if isinstance(event, Summary) else event.t


def _state(wearer: Wearer, now_s: float) -> State:
    window, latest = wearer.window, wearer.status or wearer.window
    agreeing = window if window and window.state is wearer.verdict else None
    now_s = max(now_s, wearer.status.t) if wearer.status else now_s
    return State(
        t=now_s,
        state=wearer.verdict,
        score=agreeing.score if agreeing else None,
        cycle_s=agreeing.cycle_s if agreeing else None,
        hr_bpm=latest.hr_bpm if latest else None,
        breaths_per_min=latest.breaths_per_min if latest else None,
        spo2=latest.spo2 if latest else None,
        alerts=tuple(wearer.alerts.values()),
        valid_until=wearer.instant(now_s + (0 if wearer.summary else _STATE_VALID_S)),
    )
