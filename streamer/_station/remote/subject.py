"""Keep and acknowledge the alerts of a wearer or a station, at a subscriber."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from streamer._alarms import cut_off, kind_info, raising
from streamer._messages import Subject
from streamer._station.alarm_manager import RING_AGAIN_S, is_same_raising
from streamer._station.remote.run import Run
from streamer.events import Alert, AlertState, ClearedBy, Priority

_MOST_ALERTS = 50
_ACK_ARRIVES_S = 5.0  # an acknowledgement that its station does not show by then was lost
_ENDINGS = {
    ClearedBy.RECOVERY: "It passed unanswered",
    ClearedBy.SIGNAL_LOST: "Signal lost before recovery",
    ClearedBy.END_OF_MONITORING: "Monitoring ended before recovery",
}


class _Acknowledgement(NamedTuple):
    """An alert as it was when it was acknowledged, and the time of that."""

    alert: Alert
    at_s: float


class RemoteSubject(Subject):
    """A wearer or a station in one run, known only from the broker's messages.

    An acknowledgement takes effect here at once, so the bell can be stopped even if the station has
    gone.
    """

    def __init__(self, name: str, run: Run, now_s: Callable[[], float]) -> None:
        super().__init__(name, run.start, run.is_live)
        self.name = name
        """The name in the messages. `subject` is the label that is shown, which may say more."""
        self.run = run
        self.received_s = now_s()
        """When the last message came. For a station, when its first came."""
        self._now_s = now_s
        self._alerts_seq = 0  # of the newest message that said which alerts are open
        self._acks: dict[str, _Acknowledgement] = {}
        self._earlier_runs: dict[str, Run] = {}  # by the id of an alert that was inherited

    def instant(self, seconds: float, alert: Alert | None = None) -> datetime | None:
        run = self._earlier_runs.get(alert.id, self.run) if alert else self.run
        return run.instant(seconds)

    def handle_alert(self, alert: Alert, seq: int) -> None:
        """Apply an alert event. One that is older than the last state only goes to the history."""
        known = self.alerts.get(alert.id)
        if alert.state is AlertState.CLEARED:
            if known or not self._has_cleared(alert):
                self._keep_if_unresolved(known or replace(alert, state=AlertState.RAISED), alert)
            self.note(alert)
        elif not self._is_newest(seq):
            self._add_to_history(alert)
        elif known or len(self.alerts) < _MOST_ALERTS:
            self.unresolved.pop(alert.id, None)
            self._drop_lost_ack(alert)
            self.note(alert)
        self._alerts_seq = max(self._alerts_seq, seq)
        self.apply_acknowledgements()

    def handle_open_alerts(self, alerts: Iterable[Alert], seq: int) -> None:
        """Replace the open alerts with those that a state lists, in case events were missed."""
        if self._is_newest(seq):
            self._alerts_seq = seq
            self.alerts = {alert.id: alert for alert in list(alerts)[:_MOST_ALERTS]}
            for alert in self.alerts.values():
                self.unresolved.pop(alert.id, None)
                self._drop_lost_ack(alert)
            self.apply_acknowledgements()

    def end_alerts(self) -> None:
        """End the open alerts of a run that is over, though their clearing never came."""
        for alert in list(self.alerts.values()):
            self.handle_alert(cut_off(alert, "Monitoring ended"), 0)

    def acknowledge(self, alert_id: str, raised_t: float | None) -> None:
        """Acknowledge an alert here, if it is this subject's and was not raised again since."""
        self.unresolved.pop(alert_id, None)
        alert = self.alerts.get(alert_id)
        if alert and alert.state is AlertState.RAISED and is_same_raising(alert, raised_t):
            self._acks[alert_id] = _Acknowledgement(alert, self._now_s())
            self.apply_acknowledgements()

    def apply_acknowledgements(self) -> None:
        """Show an alert as acknowledged until it is raised again or, if high, its time is up."""
        self._acks = {key: each for key, each in self._acks.items() if key in self.alerts}
        for key, alert in self.alerts.items():
            ack = self._acks.get(key)
            if ack and raising(ack.alert) == raising(alert):
                is_due = self._now_s() - ack.at_s >= RING_AGAIN_S
                rings = is_due and self._may_ring_again() and alert.priority is Priority.HIGH
                state = AlertState.RAISED if rings else AlertState.ACKNOWLEDGED
                self.alerts[key] = replace(alert, state=state)
            elif alert.state is AlertState.ACKNOWLEDGED:
                self._acks[key] = _Acknowledgement(alert, self._now_s())

    def inherit(self, earlier: "RemoteSubject") -> None:
        """Take over the alerts of the same name in an earlier run, each with its own times."""
        earlier.end_alerts()
        known = self._past_ids()
        self.unresolved |= {k: alert for k, alert in earlier.unresolved.items() if k not in known}
        past = [*earlier.history, *self.history]
        self.history.clear()
        self.history.extend(past)
        runs = {key: earlier._earlier_runs.get(key, earlier.run) for key in earlier._past_ids()}
        kept = self._past_ids()
        self._earlier_runs = {k: run for k, run in (runs | self._earlier_runs).items() if k in kept}

    def _past_ids(self) -> set[str]:
        """Return the ids of the alerts that are in the history or unresolved."""
        return {alert.id for alert in (*self.history, *self.unresolved.values())}

    def _may_ring_again(self) -> bool:
        """Say whether an acknowledged high alert rings again when its time is up."""
        return self.is_live

    def _drop_lost_ack(self, reported: Alert) -> None:
        """Forget an acknowledgement that never reached the station, so the alert rings again."""
        ack = self._acks.get(reported.id)
        if ack is None or not self.is_live or reported.state is not AlertState.RAISED:
            return
        if self._now_s() - ack.at_s > _ACK_ARRIVES_S:
            del self._acks[reported.id]

    def _is_newest(self, seq: int) -> bool:
        return seq >= self._alerts_seq or not self.is_live  # each replay counts from 1

    def _keep_if_unresolved(self, alert: Alert, clearing: Alert) -> None:
        """Keep an unacknowledged alert ringing if it ended with no recovery, or was latched."""
        if alert.state is not AlertState.RAISED or not clearing.cleared_by:
            return
        if clearing.cleared_by is ClearedBy.RECOVERY:
            # A live station clears a high alert that nobody has acknowledged only when it stops.
            was_latched = self.is_live and alert.priority is Priority.HIGH
            if not (was_latched and alert.id in self.alerts):
                return
        ending = _ENDINGS.get(clearing.cleared_by, "It ended before recovery")
        message = alert.message if alert.id in self.alerts else kind_info(alert.kind).words
        self.unresolved[alert.id] = replace(
            alert,
            state=AlertState.CLEARED,
            cleared_by=clearing.cleared_by,
            message=f"{ending}: {message}",
        )
        if len(self.unresolved) > _MOST_ALERTS:
            del self.unresolved[next(iter(self.unresolved))]


class RemoteStation(RemoteSubject):
    """A station in one run, for the alerts about itself."""

    @property
    def staleness(self) -> str | None:
        is_dead = self.run.is_offline and not self.run.has_ended
        return f"{self.name} is offline" if is_dead else None
