"""The alerts of a wearer or a station, as a subscriber keeps and answers them."""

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
_ANSWER_ARRIVES_S = 5.0
_ENDINGS = {
    ClearedBy.RECOVERY: "It passed unanswered",
    ClearedBy.SIGNAL_LOST: "Signal lost before recovery",
    ClearedBy.END_OF_MONITORING: "Monitoring ended before recovery",
}


class _Answer(NamedTuple):
    alert: Alert
    at_s: float


class RemoteSubject(Subject):
    """An acknowledgement holds here at once, so the bell can be stopped with the station gone."""

    def __init__(self, name: str, run: Run, now_s: Callable[[], float]) -> None:
        super().__init__(name, run.start, run.is_live)
        self.name, self.run = name, run
        """`subject` is for showing, and may say more than the name."""
        self.heard_s = now_s()
        self._now_s = now_s
        self._alerts_seq = 0
        self._answers: dict[str, _Answer] = {}
        self._earlier_runs: dict[str, Run] = {}  # by the id of an alert that was inherited

    def instant(self, seconds: float, alert: Alert | None = None) -> datetime | None:
        run = self._earlier_runs.get(alert.id, self.run) if alert else self.run
        return run.instant(seconds)

    def hear_alert(self, alert: Alert, seq: int) -> None:
        """Take an alert's event. One that a later state has overtaken is only history."""
        known = self.alerts.get(alert.id)
        if alert.state is AlertState.CLEARED:
            if known or not self._has_cleared(alert):
                self._keep_if_unresolved(known or replace(alert, state=AlertState.RAISED), alert)
            self.note(alert)
        elif not self._is_newest(seq):
            self._add_to_history(alert)
        elif known or len(self.alerts) < _MOST_ALERTS:
            self.unresolved.pop(alert.id, None)
            self._drop_lost_answer(alert)
            self.note(alert)
        self._alerts_seq = max(self._alerts_seq, seq)
        self.apply_answers()

    def hear_open_alerts(self, alerts: Iterable[Alert], seq: int) -> None:
        """Take all that a state says is open, whatever events were missed."""
        if self._is_newest(seq):
            self._alerts_seq = seq
            self.alerts = {alert.id: alert for alert in list(alerts)[:_MOST_ALERTS]}
            for alert in self.alerts.values():
                self.unresolved.pop(alert.id, None)
                self._drop_lost_answer(alert)
            self.apply_answers()

    def end_alerts(self) -> None:
        """End the open alerts of a run that is over, though their clearing never came."""
        for alert in list(self.alerts.values()):
            self.hear_alert(cut_off(alert, "Monitoring ended"), 0)

    def acknowledge(self, alert_id: str, raised_t: float | None) -> None:
        self.unresolved.pop(alert_id, None)
        alert = self.alerts.get(alert_id)
        if alert and alert.state is AlertState.RAISED and is_same_raising(alert, raised_t):
            self._answers[alert_id] = _Answer(alert, self._now_s())
            self.apply_answers()

    def apply_answers(self) -> None:
        """Show an alert as acknowledged until it is raised again or, if high, its time is up."""
        self._answers = {key: each for key, each in self._answers.items() if key in self.alerts}
        for key, alert in self.alerts.items():
            answer = self._answers.get(key)
            if answer and raising(answer.alert) == raising(alert):
                is_due = self._now_s() - answer.at_s >= RING_AGAIN_S
                rings = is_due and self._may_ring_again() and alert.priority is Priority.HIGH
                state = AlertState.RAISED if rings else AlertState.ACKNOWLEDGED
                self.alerts[key] = replace(alert, state=state)
            elif alert.state is AlertState.ACKNOWLEDGED:
                self._answers[key] = _Answer(alert, self._now_s())

    def inherit(self, earlier: "RemoteSubject") -> None:
        """Take over the alerts of the same name in an earlier run, each with its own times."""
        earlier.end_alerts()
        known = {alert.id for alert in (*self.history, *self.unresolved.values())}
        self.unresolved |= {k: alert for k, alert in earlier.unresolved.items() if k not in known}
        past = [*earlier.history, *self.history]
        self.history.clear()
        self.history.extend(past)
        runs = {
            alert.id: earlier._earlier_runs.get(alert.id, earlier.run)
            for alert in (*earlier.history, *earlier.unresolved.values())
        }
        kept = {alert.id for alert in (*self.history, *self.unresolved.values())}
        self._earlier_runs = {k: run for k, run in (runs | self._earlier_runs).items() if k in kept}

    def _may_ring_again(self) -> bool:
        return self.is_live

    def _drop_lost_answer(self, reported: Alert) -> None:
        """Ring again for an alert whose station shows that the acknowledgement never reached it."""
        answer = self._answers.get(reported.id)
        is_unanswered = self.is_live and reported.state is AlertState.RAISED
        if answer and is_unanswered and self._now_s() - answer.at_s > _ANSWER_ARRIVES_S:
            del self._answers[reported.id]

    def _is_newest(self, seq: int) -> bool:
        return seq >= self._alerts_seq or not self.is_live  # each replay counts from 1

    def _keep_if_unresolved(self, alert: Alert, clearing: Alert) -> None:
        if alert.state is not AlertState.RAISED or not clearing.cleared_by:
            return
        if clearing.cleared_by is ClearedBy.RECOVERY:
            # A live station clears a high alert that nobody has answered only when it stops.
            is_unheard = self.is_live and alert.priority is Priority.HIGH
            if not (is_unheard and alert.id in self.alerts):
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
