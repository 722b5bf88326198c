"""Joins wearers' pipelines to the outputs."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Protocol

from devices import Chunk
from streamer._messages import Message, State
from streamer._wearer.verdict import STEP_S
from streamer.events import Alert, AlertKind, AlertState, Event, Summary, Verdict, Window
from streamer.pipeline import Pipeline

_STATE_VALID_S = 2 * STEP_S  # one window may be late before a state is stale


class Output(Protocol):
    def publish(self, message: Message) -> None:
        """Take a message without waiting on anything that may be slow."""


@dataclass
class Wearer:
    """A pipeline, and the latest that it has said."""

    subject: str
    pipeline: Pipeline
    start: datetime | None
    window: Window | None = None
    alerts: dict[AlertKind, Alert] = field(default_factory=dict)
    summary: Summary | None = None

    @property
    def verdict(self) -> Verdict:
        """An open alert is fresher than the last window."""
        if AlertKind.SIGNAL_LOST in self.alerts:
            return Verdict.UNKNOWN
        if AlertKind.PB in self.alerts:
            return Verdict.PB
        return self.window.state if self.window else Verdict.UNKNOWN

    def note(self, event: Event) -> None:
        match event:
            case Window():
                self.window = event
            case Alert(state=AlertState.CLEARED):
                self.alerts.pop(event.kind, None)  # a failed output may have cut off its raising
            case Alert():
                self.alerts[event.kind] = event
            case Summary():
                self.summary = event

    def instant(self, seconds: float) -> datetime | None:
        return self.start + timedelta(seconds=seconds) if self.start else None


class Station:
    """Numbers every wearer's events in one sequence, and hands them to each output."""

    def __init__(self, name: str, outputs: Sequence[Output], *, replay: bool) -> None:
        self._name = name
        self._outputs = outputs
        self._replay = replay
        self._sequence = itertools.count(1)

    def push(self, wearer: Wearer, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self._announce(wearer, wearer.pipeline.push(chunk))

    def finish(self, wearer: Wearer) -> None:
        if not wearer.summary:
            self._announce(wearer, wearer.pipeline.finish())

    def _announce(self, wearer: Wearer, events: list[Event]) -> None:
        for event in events:
            wearer.note(event)
            self._send(wearer, event)
            if not isinstance(event, Summary):
                self._send(wearer, _state(wearer, _time_s(event)))

    def _send(self, wearer: Wearer, event: Event | State) -> None:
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


def _time_s(event: Event | State) -> float:
    if isinstance(event, Window):
        return event.end
    return event.duration_s if isinstance(event, Summary) else event.t


def _state(wearer: Wearer, now_s: float) -> State:
    window = wearer.window
    agreeing = window if window and window.state is wearer.verdict else None
    return State(
        t=now_s,
        state=wearer.verdict,
        score=agreeing.score if agreeing else None,
        cycle_s=agreeing.cycle_s if agreeing else None,
        hr_bpm=window.hr_bpm if window else None,
        breaths_per_min=window.breaths_per_min if window else None,
        spo2=window.spo2 if window else None,
        alerts=tuple(wearer.alerts.values()),
        valid_until=wearer.instant(now_s + _STATE_VALID_S),
    )
