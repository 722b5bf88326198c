"""Pass the events of wearers' pipelines to the outputs."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Protocol

from devices import Chunk
from dsp._periodicity import STEP_S
from streamer._inspection import InspectablePipeline
from streamer._messages import STATE_VALID_S, Message, State, Status, Subject, explained, time_s_of
from streamer._signals import Limits, Snapshot, Vitals
from streamer._station.alarm_manager import AlarmManager
from streamer.events import Alert, Event, Summary

_STATE_SLACK_S = 15  # how late a window may be before a state is published without it


class Output(Protocol):
    """Anything that takes a station's messages."""

    def publish(self, message: Message) -> None:
        """Take a message without waiting on anything that may be slow."""


class Wearer(Subject):
    """A subject whose pipeline runs on this computer."""

    def __init__(
        self,
        subject: str,
        pipeline: InspectablePipeline,
        start: datetime | None,
        is_live: bool = False,
    ) -> None:
        super().__init__(subject, start, is_live)
        self.pipeline = pipeline

    @property
    def vitals(self) -> Vitals:
        return self.status or self.pipeline.vitals()

    @property
    def limits(self) -> Limits:
        return self.pipeline.limits()

    def snapshot(self, span_s: int) -> Snapshot:
        return self.pipeline.snapshot(span_s)


class Station:
    """Numbers every wearer's events in one sequence, and hands them to each output."""

    def __init__(
        self, name: str, outputs: Sequence[Output], *, replay: bool, first_seq: int = 1
    ) -> None:
        self.name = name
        self._outputs = outputs
        self._replay = replay
        self.next_seq = first_seq
        self._alarm_manager = AlarmManager()
        self._live_wearers: dict[str, Wearer] = {}
        self._own_alerts: tuple[Alert, ...] = ()

    def push(self, wearer: Wearer, chunks: Iterable[Chunk]) -> None:
        """Push samples through a wearer's pipeline, and publish the events that they give."""
        for chunk in chunks:
            self.announce(wearer, wearer.pipeline.push(chunk))

    def finish(self, wearer: Wearer) -> None:
        """Publish a wearer's last events and their summary, unless that has been done."""
        if not wearer.summary:
            *events, summary = wearer.pipeline.finish()
            self.announce(wearer, events)
            self.release(wearer)
            self._publish_with_state(wearer, summary)

    def release(self, owner: Subject) -> None:
        """Publish the clearings that still wait for an acknowledgement, as monitoring ends."""
        for alert in self._alarm_manager.release(owner):
            self._publish_with_state(owner, alert)

    def announce(self, owner: Subject, events: Iterable[Event]) -> None:
        """Publish events. Live alerts pass through the alarm manager, which may latch them."""
        for event in events:
            if not isinstance(event, Alert):
                self._publish_with_state(owner, event)
            elif not owner.is_live:
                self._publish_with_state(owner, explained(event, owner.gaps))
            elif admitted := self._alarm_manager.admit(owner, event):
                self._publish_with_state(owner, admitted)

    def remind(self, now_s: float) -> None:
        """Publish the reminders and escalations that are due."""
        for owner, alert in self._alarm_manager.remind(now_s):
            self._publish_with_state(owner, alert)

    def acknowledge(self, alert_id: str, raised_t: float | None = None) -> None:
        for owner, alert in self._alarm_manager.acknowledge(alert_id, raised_t):
            self._publish_with_state(owner, alert)

    def report(self, wearer: Wearer, status: Status) -> None:
        """Publish a live wearer's status, and their state too if no window has renewed it."""
        self._live_wearers[wearer.subject] = wearer
        self._publish(wearer, status)
        if not wearer.state or status.t - wearer.state.t > STEP_S + _STATE_SLACK_S:
            self._publish_state(wearer, status.t)

    def _publish_with_state(self, owner: Subject, event: Event) -> None:
        """Publish an event, and then each state that it changes.

        The station's own alerts travel in the state of every live wearer.
        """
        self._publish(owner, event)
        if not isinstance(owner, Wearer):
            self._own_alerts = tuple(owner.alerts.values())
            for wearer in self._live_wearers.values():
                self._publish_state(wearer, 0)
        elif owner.is_live or not isinstance(event, Summary):
            self._publish_state(owner, time_s_of(event))

    def _publish_state(self, wearer: Wearer, now_s: float) -> None:
        self._publish(wearer, _state(wearer, now_s, self._own_alerts))

    def _publish(self, owner: Subject, event: Event | State | Status) -> None:
        """Apply an event to its owner, number it, and pass it to every output."""
        owner.note(event)
        message = Message(
            station=self.name,
            subject=owner.subject,
            seq=self.next_seq,
            replay=self._replay,
            time=owner.instant(time_s_of(event)),
            event=event,
        )
        self.next_seq += 1
        for output in self._outputs:
            output.publish(message)


def _state(wearer: Wearer, now_s: float, station_alerts: tuple[Alert, ...]) -> State:
    """Return a wearer's state. It has the last window's score only if their verdicts agree."""
    window = wearer.window
    latest = wearer.status or window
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
        valid_until=wearer.instant(now_s + (0 if wearer.summary else STATE_VALID_S)),
        station_alerts=station_alerts,
        basis=agreeing.basis if agreeing else None,
    )
