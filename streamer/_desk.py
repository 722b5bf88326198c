"""The habits of a bedside monitor: acknowledging, reminding, rising, and staying until answered."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from streamer._subject import Subject
from streamer.events import Alert, AlertKind, AlertState, Priority

_REMIND_S = {Priority.HIGH: 60.0, Priority.MEDIUM: 300.0}
_RISE_S = 120.0


@dataclass
class _Open:
    owner: Subject
    alert: Alert
    raised_s: float
    told_s: float
    clearing: Alert | None = None
    """The condition has passed, but nobody has yet seen the alert."""


class Desk:
    """Stands between a live station's alerts and its outputs."""

    def __init__(self) -> None:
        self._open: dict[str, _Open] = {}
        self._now_s = 0.0

    def admit(self, owner: Subject, alert: Alert) -> bool:
        """False for the clearing of a high alert, which waits until that is acknowledged."""
        entry = self._open.get(alert.id)
        if alert.state is AlertState.RAISED:
            self._open[alert.id] = _Open(owner, alert, self._now_s, self._now_s)
        elif entry and (entry.alert.priority, entry.alert.state) == (
            Priority.HIGH,
            AlertState.RAISED,
        ):
            entry.clearing = alert
            return False
        else:
            self._open.pop(alert.id, None)
        return True

    def acknowledge(self, alert_id: str) -> list[tuple[Subject, Alert]]:
        """An id that is unknown, or was acknowledged before, changes nothing."""
        entry = self._open.get(alert_id)
        if not entry or entry.alert.state is AlertState.ACKNOWLEDGED:
            return []
        entry.alert = replace(entry.alert, state=AlertState.ACKNOWLEDGED, t=self._now_s, repeat=0)
        if entry.clearing:
            del self._open[alert_id]
        return [(entry.owner, alert) for alert in (entry.alert, entry.clearing) if alert]

    def remind(self, now_s: float) -> Iterator[tuple[Subject, Alert]]:
        self._now_s = now_s
        for entry in list(self._open.values()):
            alert, priority = entry.alert, self._priority(entry)
            is_due = now_s - entry.told_s >= _REMIND_S.get(priority, float("inf"))
            if alert.state is AlertState.RAISED and (is_due or priority is not alert.priority):
                message = alert.message
                if entry.clearing and entry.clearing.message not in message:
                    message += f". Since then: {entry.clearing.message}"
                changes = {"priority": priority, "repeat": alert.repeat + 1, "message": message}
                entry.alert, entry.told_s = replace(alert, t=now_s, **changes), now_s  # type: ignore[arg-type]
                yield entry.owner, entry.alert

    def release(self, owner: Subject) -> list[Alert]:
        """At the end, the clearings that still wait."""
        own = [
            self._open.pop(key) for key, entry in list(self._open.items()) if entry.owner is owner
        ]
        return [entry.clearing for entry in own if entry.clearing]

    def _priority(self, entry: _Open) -> Priority:
        """With no SpO2, nothing tells a lost signal from a wearer who is not breathing."""
        alert = entry.alert
        is_in_doubt = (
            alert.kind is AlertKind.SIGNAL_LOST
            and not alert.signal
            and entry.owner.vitals.spo2 is None
        )
        return (
            Priority.HIGH
            if is_in_doubt and self._now_s - entry.raised_s >= _RISE_S
            else alert.priority
        )
