"""Manage alarms as a bedside monitor does: acknowledgement, reminders, escalation and latching."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from streamer._alarms import kind_info
from streamer._messages import Subject, explained
from streamer._text import number
from streamer.events import Alert, AlertState, ClearedBy, Priority

RING_AGAIN_S = 600.0
"""An acknowledged high alert that is still open after this long is raised again."""

_REMIND_EVERY_S = {Priority.HIGH: 60.0, Priority.MEDIUM: 300.0, Priority.LOW: math.inf}
_ESCALATE_UNACKNOWLEDGED_S = 120.0
_ESCALATE_AFTER_SPO2_LOSS_S = 30.0
_RECONNECT_S = 60.0  # after a gap in monitoring, sensors get this long to come back
_SAME_TIME_S = 0.002  # JSON keeps a time to the millisecond


@dataclass
class _OpenAlert:
    """An alert that has been raised, and whose clearing has not been published."""

    owner: Subject
    alert: Alert
    """The alert as it was last published."""
    message: str
    """The message as its rule last worded it."""
    published_s: float
    """When it was last raised, repeated or acknowledged."""
    raised_s: float
    """When its rule last raised it."""
    spo2_seen_s: float = -math.inf
    """When the wearer last had an SpO2 reading. Only escalation needs this."""
    is_blamed_on_gap: bool = False
    """Whether the published message names a monitoring gap as the cause."""
    clearing: Alert | None = None
    """The clearing of a latched alert, which waits for the acknowledgement."""


class AlarmManager:
    """Decides when a live station's alerts are published, repeated and escalated."""

    def __init__(self) -> None:
        self._open: dict[str, _OpenAlert] = {}
        self._now_s = 0.0

    def admit(self, owner: Subject, alert: Alert) -> Alert | None:
        """Return the alert as it is to be published, or None for a clearing that must wait."""
        if alert.state is AlertState.RAISED:
            published = explained(alert, owner.gaps)
            self._open[alert.id] = _OpenAlert(
                owner=owner,
                alert=published,
                message=alert.message,
                published_s=self._now_s,
                raised_s=self._now_s,
                is_blamed_on_gap=published is not alert,
            )
            return published
        entry = self._open.get(alert.id)
        if entry and _is_latching(entry.alert) and alert.cleared_by is ClearedBy.RECOVERY:
            entry.clearing = alert
            return None
        self._open.pop(alert.id, None)
        return alert

    def acknowledge(
        self, alert_id: str, raised_t: float | None = None
    ) -> list[tuple[Subject, Alert]]:
        """Acknowledge an alert, and return the events to publish with their owner.

        Nothing changes if the id is unknown, if the alert is already acknowledged, or if it was
        raised again after the `raised_t` that the user saw.
        """
        entry = self._open.get(alert_id)
        if not entry or entry.alert.state is AlertState.ACKNOWLEDGED:
            return []
        if not is_same_raising(entry.alert, raised_t):
            return []
        entry.alert = replace(entry.alert, state=AlertState.ACKNOWLEDGED, t=self._now_s, repeat=0)
        entry.published_s = self._now_s
        if entry.clearing:
            del self._open[alert_id]
        return [(entry.owner, alert) for alert in (entry.alert, entry.clearing) if alert]

    def remind(self, now_s: float) -> Iterator[tuple[Subject, Alert]]:
        """Yield the alerts that are due to be repeated, or to be raised again."""
        self._now_s = now_s
        for entry in list(self._open.values()):
            alert = entry.alert
            if self._must_escalate(entry):
                alert = replace(alert, priority=Priority.HIGH, raised_t=now_s)
            elif self._must_ring_again(entry):
                alert = replace(alert, raised_t=now_s)
            elif not self._is_reminder_due(entry):
                continue
            entry.alert = replace(
                alert,
                state=AlertState.RAISED,
                t=now_s,
                repeat=alert.repeat + 1,
                message=_reminder_message(entry),
            )
            entry.published_s = now_s
            entry.is_blamed_on_gap = False
            yield entry.owner, entry.alert

    def release(self, owner: Subject) -> list[Alert]:
        """Forget an owner's alerts as monitoring ends, and return the latched clearings."""
        own = [
            self._open.pop(key) for key, entry in list(self._open.items()) if entry.owner is owner
        ]
        return [entry.clearing for entry in own if entry.clearing]

    def _is_reminder_due(self, entry: _OpenAlert) -> bool:
        if entry.alert.state is AlertState.ACKNOWLEDGED:
            return False
        return self._now_s - entry.published_s >= _REMIND_EVERY_S[entry.alert.priority]

    def _must_escalate(self, entry: _OpenAlert) -> bool:
        """Say whether a lost signal becomes a high alert. With no SpO2, it may be an apnoea."""
        alert = entry.alert
        if not kind_info(alert.kind).escalates_without_spo2:
            return False
        if alert.priority is not Priority.MEDIUM:
            return False
        if entry.owner.vitals.spo2 is not None:
            entry.spo2_seen_s = self._now_s
            return False
        if alert.state is AlertState.RAISED:
            return self._now_s - entry.raised_s >= _ESCALATE_UNACKNOWLEDGED_S
        # It was acknowledged while the oximeter still showed that the wearer breathed.
        return entry.published_s <= entry.spo2_seen_s <= self._now_s - _ESCALATE_AFTER_SPO2_LOSS_S

    def _must_ring_again(self, entry: _OpenAlert) -> bool:
        """Say whether an alert needs a new acknowledgement.

        A loss that was blamed on a gap does if its sensor has not come back. An acknowledged high
        alert does after `RING_AGAIN_S`.
        """
        if entry.is_blamed_on_gap and self._now_s - entry.raised_s >= _RECONNECT_S:
            return True
        return (
            entry.alert.state is AlertState.ACKNOWLEDGED
            and entry.alert.priority is Priority.HIGH
            and self._now_s - entry.published_s >= RING_AGAIN_S
        )


def is_same_raising(alert: Alert, raised_t: float | None) -> bool:
    """Say whether an acknowledgement is for the alert's latest raising.

    An acknowledgement without a time is for any raising.
    """
    if raised_t is None or alert.raised_t is None:
        return True
    return abs(alert.raised_t - raised_t) < _SAME_TIME_S


def _is_latching(alert: Alert) -> bool:
    """Say whether the alert stays until it is acknowledged, even if its cause passes."""
    latches = alert.priority is Priority.HIGH or kind_info(alert.kind).always_latches
    return latches and alert.state is AlertState.RAISED


def _reminder_message(entry: _OpenAlert) -> str:
    """Return an alert's message, with its clearing or the present value of its vital sign."""
    if entry.clearing:
        return f"{entry.message}. Since then: {entry.clearing.message}"
    sign = kind_info(entry.alert.kind).vital_sign
    if sign is None:
        return entry.message
    value = number(getattr(entry.owner.vitals, sign.field), 0, sign.unit)
    return f"Now {sign.name} {value}. Earlier: {entry.message}"
