"""The habits of a bedside monitor: acknowledging, reminding, rising, and staying until answered."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from streamer._alarms import kind_info
from streamer._messages import Subject, explained
from streamer._text import number
from streamer.events import Alert, AlertState, ClearedBy, Priority

RING_AGAIN_S = 600.0
"""An acknowledged high alert that is still open after this long is raised again."""

_REMIND_S = {Priority.HIGH: 60.0, Priority.MEDIUM: 300.0, Priority.LOW: math.inf}
_RISE_S, _RISE_AFTER_SPO2_S = 120.0, 30.0
_RECONNECT_S = 60.0  # after a gap in monitoring, sensors get this long to come back
_SAME_TIME_S = 0.002  # JSON keeps a time to the millisecond


@dataclass
class _Open:
    owner: Subject
    alert: Alert
    """As it was last published."""
    message: str
    """As its rule last worded it."""
    told_s: float
    raised_s: float
    spo2_seen_s: float = -math.inf
    is_blamed_on_gap: bool = False
    clearing: Alert | None = None
    """The condition has passed, but nobody has yet seen the alert."""


class AlarmManager:
    """Stands between a live station's alerts and its outputs."""

    def __init__(self) -> None:
        self._open: dict[str, _Open] = {}
        self._now_s = 0.0

    def admit(self, owner: Subject, alert: Alert) -> Alert | None:
        """Return the alert as it is to be published, or None for a clearing that must wait."""
        if alert.state is AlertState.RAISED:
            told, now_s = explained(alert, owner.gaps), self._now_s
            self._open[alert.id] = _Open(
                owner, told, alert.message, now_s, now_s, is_blamed_on_gap=told is not alert
            )
            return told
        entry = self._open.get(alert.id)
        if entry and _is_latching(entry.alert) and alert.cleared_by is ClearedBy.RECOVERY:
            entry.clearing = alert
            return None
        self._open.pop(alert.id, None)
        return alert

    def acknowledge(
        self, alert_id: str, raised_t: float | None = None
    ) -> list[tuple[Subject, Alert]]:
        """Acknowledge an alert, unless it was raised again after the `raised_t` that was seen.

        An id that is unknown, or was acknowledged before, changes nothing.
        """
        entry = self._open.get(alert_id)
        if not entry or entry.alert.state is AlertState.ACKNOWLEDGED:
            return []
        if not is_same_raising(entry.alert, raised_t):
            return []
        entry.alert = replace(entry.alert, state=AlertState.ACKNOWLEDGED, t=self._now_s, repeat=0)
        entry.told_s = self._now_s
        if entry.clearing:
            del self._open[alert_id]
        return [(entry.owner, alert) for alert in (entry.alert, entry.clearing) if alert]

    def remind(self, now_s: float) -> Iterator[tuple[Subject, Alert]]:
        """Yield the alerts that are due to be repeated, or to be raised again."""
        self._now_s = now_s
        for entry in list(self._open.values()):
            alert = entry.alert
            if self._must_rise(entry):
                alert = replace(alert, priority=Priority.HIGH, raised_t=now_s)
            elif self._must_ring_again(entry):
                alert = replace(alert, raised_t=now_s)
            elif (
                alert.state is AlertState.ACKNOWLEDGED
                or now_s - entry.told_s < _REMIND_S[alert.priority]
            ):
                continue
            entry.alert = replace(
                alert,
                state=AlertState.RAISED,
                t=now_s,
                repeat=alert.repeat + 1,
                message=_present_message(entry),
            )
            entry.told_s, entry.is_blamed_on_gap = now_s, False
            yield entry.owner, entry.alert

    def release(self, owner: Subject) -> list[Alert]:
        """Return the clearings that still wait, at the end of monitoring."""
        own = [
            self._open.pop(key) for key, entry in list(self._open.items()) if entry.owner is owner
        ]
        return [entry.clearing for entry in own if entry.clearing]

    def _must_rise(self, entry: _Open) -> bool:
        """Say whether a lost signal becomes high. With no SpO2, it may be an apnoea."""
        alert = entry.alert
        if not kind_info(alert.kind).escalates_without_spo2:
            return False
        if alert.priority is not Priority.MEDIUM:
            return False
        if entry.owner.vitals.spo2 is not None:
            entry.spo2_seen_s = self._now_s
            return False
        if alert.state is AlertState.RAISED:
            return self._now_s - entry.raised_s >= _RISE_S
        # It was acknowledged while the oximeter still showed that the wearer breathed.
        return entry.told_s <= entry.spo2_seen_s <= self._now_s - _RISE_AFTER_SPO2_S

    def _must_ring_again(self, entry: _Open) -> bool:
        if entry.is_blamed_on_gap and self._now_s - entry.raised_s >= _RECONNECT_S:
            return True
        return (
            entry.alert.state is AlertState.ACKNOWLEDGED
            and entry.alert.priority is Priority.HIGH
            and self._now_s - entry.told_s >= RING_AGAIN_S
        )


def is_same_raising(alert: Alert, raised_t: float | None) -> bool:
    """Say whether an acknowledgement is for the alert as it is now. One with no time is."""
    if raised_t is None or alert.raised_t is None:
        return True
    return abs(alert.raised_t - raised_t) < _SAME_TIME_S


def _is_latching(alert: Alert) -> bool:
    """Say whether the alert stays until it is acknowledged, even if its cause passes."""
    is_kept = alert.priority is Priority.HIGH or kind_info(alert.kind).always_latches
    return is_kept and alert.state is AlertState.RAISED


def _present_message(entry: _Open) -> str:
    if entry.clearing:
        return f"{entry.message}. Since then: {entry.clearing.message}"
    sign = kind_info(entry.alert.kind).vital_sign
    if sign is None:
        return entry.message
    value = number(getattr(entry.owner.vitals, sign.field), 0, sign.unit)
    return f"Now {sign.name} {value}. Earlier: {entry.message}"
