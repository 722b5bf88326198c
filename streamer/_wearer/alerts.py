"""Raising and clearing alerts, each under one lasting id."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace

from streamer.events import Alert, AlertKind, AlertState, Priority

# Periodic breathing is normal at altitude. A lost signal may be a wearer who is not breathing.
_PRIORITIES = {
    AlertKind.PB: Priority.LOW,
    AlertKind.SIGNAL_LOST: Priority.MEDIUM,
    AlertKind.DEVICE_LOST: Priority.MEDIUM,
    AlertKind.LOW_BATTERY: Priority.LOW,
}


class AlertBook:
    """The open alerts of a wearer or of one of their devices, one at most of each kind and signal.

    Each change is stamped `now_s`.
    """

    def __init__(
        self,
        recording_id: str,
        subject: str,
        emit: Callable[[Alert], None],
        device: str | None = None,
    ) -> None:
        self._owner = [recording_id, subject] + ([device] if device else [])
        self._device = device
        self._emit = emit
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
        """Raise an alert, unless one of its kind is open."""
        if (kind, signal) in self._open:
            return
        name = json.dumps([*self._owner, *filter(None, [signal]), kind, float(onset_s)])
        self._open[kind, signal] = Alert(
            id=hashlib.sha256(name.encode()).hexdigest()[:12],
            kind=kind,
            state=AlertState.RAISED,
            priority=priority or _PRIORITIES[kind],
            t=self.now_s,
            onset=float(onset_s),
            message=message,
            device=self._device,
            signal=signal,
        )
        self._emit(self._open[kind, signal])

    def clear_all(self, kind: AlertKind, message: str) -> None:
        for signal in [signal for each, signal in self._open if each is kind]:
            self.clear(kind, message, signal)

    def clear(self, kind: AlertKind, message: str, signal: str | None = None) -> None:
        """Clear the open alert of a kind, if there is one."""
        if alert := self._open.pop((kind, signal), None):
            self._emit(replace(alert, state=AlertState.CLEARED, t=self.now_s, message=message))
