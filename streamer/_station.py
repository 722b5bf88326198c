"""Joins wearers' pipelines to the outputs."""

import itertools
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Protocol

from devices import Chunk
from streamer._desk import Desk
from streamer._messages import Message, State, Status
from streamer._subject import Subject
from streamer._wearer.glance import Glance, Vitals
from streamer._wearer.verdict import STEP_S
from streamer.events import Alert, Event, Summary, Window
from streamer.pipeline import Pipeline

_STATE_VALID_S = 2 * STEP_S  # one window may be late before a state is stale
_STATE_SLACK_S = 15


class Output(Protocol):
    def publish(self, message: Message) -> None:
        """Take a message without waiting on anything that may be slow."""


class Wearer(Subject):
    """One whose pipeline runs here."""

    def __init__(
        self, subject: str, pipeline: Pipeline, start: datetime | None, is_live: bool = False
    ) -> None:
        super().__init__(subject, start, is_live)
        self.pipeline = pipeline

    @property
    def vitals(self) -> Vitals:
        return self.status or self.pipeline._vitals()

    def glance(self, span_s: int) -> Glance:
        return self.pipeline._glance(span_s)


class Station:
    """Numbers every wearer's events in one sequence, and hands them to each output."""

    def __init__(
        self, name: str, outputs: Sequence[Output], *, replay: bool, first_seq: int = 1
    ) -> None:
        self.name = name
        self._outputs = outputs
        self._replay = replay
        self._sequence = itertools.count(first_seq)
        self._desk = Desk()

    def push(self, wearer: Wearer, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self.announce(wearer, wearer.pipeline.push(chunk))

    def finish(self, wearer: Wearer) -> None:
        if not wearer.summary:
            *events, summary = wearer.pipeline.finish()
            self.announce(wearer, events)
            for event in (*self._desk.release(wearer), summary):
                self._tell(wearer, event)

    def announce(self, owner: Subject, events: Iterable[Event]) -> None:
        for event in events:
            if not (owner.is_live and isinstance(event, Alert)) or self._desk.admit(owner, event):
                self._tell(owner, event)

    def remind(self, now_s: float) -> None:
        for owner, alert in self._desk.remind(now_s):
            self._tell(owner, alert)

    def acknowledge(self, alert_id: str) -> None:
        for owner, alert in self._desk.acknowledge(alert_id):
            self._tell(owner, alert)

    def report(self, wearer: Wearer, status: Status) -> None:
        """Live, the state is also kept fresh before the first window."""
        self._send(wearer, status)
        if not wearer.state or status.t - wearer.state.t > STEP_S + _STATE_SLACK_S:
            self._send(wearer, _state(wearer, status.t))

    def _tell(self, owner: Subject, event: Event) -> None:
        self._send(owner, event)
        if isinstance(owner, Wearer) and (owner.is_live or not isinstance(event, Summary)):
            self._send(owner, _state(owner, time_s_of(event)))

    def _send(self, owner: Subject, event: Event | State | Status) -> None:
        owner.note(event)
        message = Message(
            station=self.name,
            subject=owner.subject,
            seq=next(self._sequence),
            replay=self._replay,
            time=owner.instant(time_s_of(event)),
            event=event,
        )
        for output in self._outputs:
            output.publish(message)


def time_s_of(event: Event | State | Status) -> float:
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
