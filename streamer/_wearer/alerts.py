"""Raising and clearing alerts, each under one lasting id."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace

from streamer.events import Alert, AlertKind, AlertState, Priority

# The rest are medium. Periodic breathing is normal at altitude.
_PRIORITIES = {
    AlertKind.PB: Priority.LOW,
    AlertKind.LOW_BATTERY: Priority.LOW,
    AlertKind.LONG_PAUSE: Priority.HIGH,
}
ABOUT_THE_WEARER = (
    AlertKind.PB,
    AlertKind.LOW_SPO2,
    AlertKind.LONG_PAUSE,
    AlertKind.HIGH_PULSE,
    AlertKind.FAST_BREATHING,
)
ABOUT_THE_STATION = (AlertKind.BROKER_LOST, AlertKind.STORAGE)


class AlertBook:
    """The open alerts of a wearer or of one of their devices, one at most of each kind and signal.

    Each change is stamped `now_s`.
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
        self._open: dict[tuple[AlertKind, str | None], Alert] = {}
        self.now_s = 0.0

    def __contains__(self, kind: AlertKind) -> bool:
        return (kind, None) in self._open

    def open_alert(
        self,
        kind: AlertKind,
        onset_s: float,
        message: str,
        priority: Priority | None = None,
        signal: str | None = None,
    ) -> None:
        """Raise an alert, unless one of its kind is open: that may only rise to high."""
        if alert := self._open.get((kind, signal)):
            if priority is Priority.HIGH and alert.priority is not priority:
                self._open[kind, signal] = replace(
                    alert, priority=priority, t=self.now_s, message=message
                )
                self._emit(self._open[kind, signal])
            return
        name = json.dumps([*self._owner, *filter(None, [signal]), kind, float(onset_s)])
        self._open[kind, signal] = Alert(
            id=hashlib.sha256(name.encode()).hexdigest()[:12],
            kind=kind,
            state=AlertState.RAISED,
            priority=priority or _PRIORITIES.get(kind, Priority.MEDIUM),
            t=self.now_s,
            onset=float(onset_s),
            message=message,
            device=self._device,
            signal=signal,
        )
        self._emit(self._open[kind, signal])

    def take_changes(self) -> list[Alert]:
        """Where there is no `emit`."""
        changes = self._changes.copy()
        self._changes.clear()
        return changes

    def clear_all(self, kind: AlertKind, message: str) -> None:
        for signal in [signal for each, signal in self._open if each is kind]:
            self.clear(kind, message, signal)

    def clear(self, kind: AlertKind, message: str, signal: str | None = None) -> None:
        """Clear the open alert of a kind, if there is one."""
        if alert := self._open.pop((kind, signal), None):
            self._emit(replace(alert, state=AlertState.CLEARED, t=self.now_s, message=message))
