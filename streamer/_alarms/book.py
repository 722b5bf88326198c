"""Raise and clear alerts. An alert keeps one id from its raising to its clearing."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from streamer._alarms.kinds import kind_info
from streamer.events import Alert, AlertKind, AlertState, ClearedBy, Priority

_Key = tuple[AlertKind, str | None]  # an alert's kind and signal


class Raising(NamedTuple):
    """Identifies one raising of an alert. A reminder keeps it, and raising again changes it."""

    id: str
    raised_t: float | None
    priority: Priority


def raising(alert: Alert) -> Raising:
    return Raising(alert.id, alert.raised_t, alert.priority)


def cut_off(alert: Alert, message: str) -> Alert:
    """Return a clearing for an alert that was still open when its station stopped."""
    return replace(
        alert,
        state=AlertState.CLEARED,
        cleared_by=ClearedBy.END_OF_MONITORING,
        repeat=0,
        message=message,
    )


def higher(one: Priority, other: Priority) -> Priority:
    return max(one, other, key=list(Priority).index)


class AlertBook:
    """Keeps the open alerts of a wearer or a device: at most one of each kind and signal.

    Each change is passed to `emit`, or kept for `take_changes` if there is no `emit`.
    """

    def __init__(
        self,
        recording_id: str,
        subject: str,
        emit: Callable[[Alert], None] | None = None,
        device: str | None = None,
    ) -> None:
        self._owner = [recording_id, subject] + ([device] if device else [])
        self._device = device
        self._changes: list[Alert] = []
        self._emit = emit or self._changes.append
        self._open: dict[_Key, Alert] = {}
        self._raised_severity: dict[_Key, float] = {}
        self.now_s = 0.0
        """The time that each change is stamped with. The owner keeps it up to date."""

    def __contains__(self, kind: AlertKind) -> bool:
        """Say whether an alert of this kind is open, apart from those that name a signal."""
        return (kind, None) in self._open

    def open_alert(
        self,
        kind: AlertKind,
        onset_s: float,
        message: str,
        priority: Priority | None = None,
        signal: str | None = None,
        severity: float = 0.0,
    ) -> None:
        """Raise an alert. If one of its kind is open, raise that again only if it is now worse.

        Scale `severity` so that 1 is one step. An alert is worse if its priority rises, if it is
        one step worse than when it was last raised, or two steps worse than its best since then.
        """
        key = (kind, signal)
        priority = priority or kind_info(kind).priority
        alert = self._open.get(key)
        if alert is None:
            self._raised_severity[key] = severity
            self._open[key] = self._new_alert(key, float(onset_s), message, priority)
            self._emit(self._open[key])
            return
        priority = higher(priority, alert.priority)
        is_worse = round(severity - self._raised_severity[key], 6) >= 1
        if is_worse or priority is not alert.priority:
            self._raised_severity[key] = severity
            self._open[key] = replace(alert, priority=priority)
            self.raise_again(kind, f"Worse: {message}", signal)
        else:
            self._raised_severity[key] = min(self._raised_severity[key], severity + 1)

    def raise_again(self, kind: AlertKind, message: str, signal: str | None = None) -> None:
        """Raise an open alert again under its id, so that it needs a new acknowledgement."""
        alert = replace(
            self._open[kind, signal], t=self.now_s, raised_t=self.now_s, message=message
        )
        self._open[kind, signal] = alert
        self._emit(alert)

    def take_changes(self) -> list[Alert]:
        """Return the changes since the last call, for a book that has no `emit`."""
        changes = self._changes.copy()
        self._changes.clear()
        return changes

    def clear(
        self,
        kind: AlertKind,
        message: str,
        signal: str | None = None,
        by: ClearedBy = ClearedBy.RECOVERY,
    ) -> None:
        """Clear the open alert of a kind, if there is one."""
        if alert := self._open.pop((kind, signal), None):
            self._emit(
                replace(
                    alert, state=AlertState.CLEARED, t=self.now_s, message=message, cleared_by=by
                )
            )

    def finish(self, message: str) -> None:
        """Clear every open alert because monitoring has ended, which is no recovery."""
        for kind, signal in list(self._open):
            self.clear(kind, message, signal, ClearedBy.END_OF_MONITORING)

    def _new_alert(self, key: _Key, onset_s: float, message: str, priority: Priority) -> Alert:
        """Make an alert whose id comes from its owner, kind and onset, so a replay repeats it."""
        kind, signal = key
        name = json.dumps([*self._owner, *filter(None, [signal]), kind, onset_s])
        return Alert(
            id=hashlib.sha256(name.encode()).hexdigest()[:12],
            kind=kind,
            state=AlertState.RAISED,
            priority=priority,
            t=self.now_s,
            onset=onset_s,
            message=message,
            device=self._device,
            signal=signal,
            raised_t=self.now_s,
        )
