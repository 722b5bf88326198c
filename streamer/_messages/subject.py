"""The state of a wearer as their events show it, at the station or at a subscriber."""

from collections import deque
from datetime import datetime, timedelta

from dsp._periodicity import STEP_S
from streamer._messages.gaps import MonitoringGap
from streamer._messages.message import State, Status
from streamer._signals import Limits, Snapshot, Vitals
from streamer._text import clock, time_of_day
from streamer.events import Alert, AlertKind, AlertState, Event, Priority, Summary, Verdict, Window

_KEPT_ALERTS = 20
_KEPT_VERDICTS = 7 * 86_400 // STEP_S
_NO_VITALS = Vitals(
    hr_bpm=None,
    breaths_per_min=None,
    spo2=None,
    cycle_s=None,
    ve_l_min=None,
    volume_units=None,
    quality={},
)


class Subject:
    """Keeps the latest events and the alerts of one wearer.

    A station is a subject too, for the alerts about itself.
    """

    def __init__(self, subject: str, start: datetime | None, is_live: bool = False) -> None:
        self.subject = subject
        """The name that is shown."""
        self.start = start
        self.is_live = is_live
        self.window: Window | None = None
        self.status: Status | None = None
        self.state: State | None = None
        self.summary: Summary | None = None
        self.alerts: dict[str, Alert] = {}
        """The open alerts, by id."""
        self.unresolved: dict[str, Alert] = {}
        """At a subscriber, the alerts that ended with no recovery and are not acknowledged."""
        self.gaps: list[MonitoringGap] = []
        self.history: deque[Alert] = deque(maxlen=_KEPT_ALERTS)
        """The latest alert events, oldest first, without reminders."""
        self.verdicts: deque[Verdict] = deque(maxlen=_KEPT_VERDICTS)
        """The verdict of each window, oldest first."""

    @property
    def has_ended(self) -> bool:
        return self.summary is not None

    @property
    def verdict(self) -> Verdict:
        """The present verdict. An open alert is newer than the last window, so it comes first."""
        if self.is_unseen or self.alert(AlertKind.LONG_PAUSE) or self.staleness:
            return Verdict.UNKNOWN
        if self.alert(AlertKind.PB):
            return Verdict.PB
        return self.window.state if self.window else self._verdict_before_a_window()

    @property
    def is_unseen(self) -> bool:
        """Whether the main signal is lost, and no window has been judged on another since."""
        lost = self.alert(AlertKind.SIGNAL_LOST)
        if lost is None:
            return False
        if self.window is None or self.window.state is Verdict.UNKNOWN:
            return True
        return self.window.end <= lost.onset + STEP_S

    @property
    def staleness(self) -> str | None:
        """The reason why this state may be out of date, or None if it is current."""
        return None

    @property
    def vitals(self) -> Vitals:
        return self.status if self.status and not self.staleness else _NO_VITALS

    @property
    def limits(self) -> Limits | None:
        return self.status.limits if self.status else None

    @property
    def unacknowledged(self) -> list[Alert]:
        """The alerts that wait to be acknowledged."""
        raised = [alert for alert in self.alerts.values() if alert.state is AlertState.RAISED]
        return [*raised, *self.unresolved.values()]

    @property
    def ringing(self) -> list[Alert]:
        """The alerts that sound the bell. Low ones, such as PB, wake nobody."""
        return [alert for alert in self.unacknowledged if alert.priority is not Priority.LOW]

    def snapshot(self, span_s: int) -> Snapshot:
        """Return the last `span_s` seconds of a wearer's signals. A station has none."""
        raise NotImplementedError

    def alert(self, kind: AlertKind) -> Alert | None:
        """Return the open alert of a kind, ignoring those about a secondary signal."""
        return next((a for a in self.alerts.values() if a.kind is kind and not a.signal), None)

    def note(self, event: Event | State | Status) -> None:
        """Update the state with an event."""
        match event:
            case Window():
                self.window = event
                self.verdicts.append(event.state)
            case Alert():
                self._note_alert(event)
            case Status():
                self.status = event
            case State():
                self.state = event
            case Summary():
                self.summary = event

    def instant(self, seconds: float, alert: Alert | None = None) -> datetime | None:
        """Return the instant of a time in this run, or in the run that an `alert` came from."""
        return self.start + timedelta(seconds=seconds) if self.start else None

    def time_of(self, seconds: float, alert: Alert | None = None) -> str:
        """Return a time as text: the time of day if live, and otherwise the time elapsed."""
        instant = self.instant(seconds, alert)
        return time_of_day(instant) if self.is_live and instant else clock(seconds)

    def _verdict_before_a_window(self) -> Verdict:
        return Verdict.UNKNOWN

    def _note_alert(self, alert: Alert) -> None:
        if alert.repeat and alert.id not in self.alerts and self._has_cleared(alert):
            return  # a replay repeats the reminders of an alert that waited to be acknowledged
        if alert.state is AlertState.CLEARED:
            self.alerts.pop(alert.id, None)
        elif alert.state is AlertState.RAISED or alert.id in self.alerts:
            self.alerts[alert.id] = alert
        self._add_to_history(alert)

    def _add_to_history(self, alert: Alert) -> None:
        if not alert.repeat:
            self.history.append(alert)

    def _has_cleared(self, alert: Alert) -> bool:
        return any(each.id == alert.id and each.cleared_by for each in self.history)
