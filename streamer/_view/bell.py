"""When the terminal's bell rings."""

import math
from collections.abc import Iterable

from streamer.events import Alert, AlertState, Priority

_RING_EVERY_S = {Priority.HIGH: 3.0, Priority.MEDIUM: 30.0}
_SILENCE_S = 120.0


class Bell:
    """It rings until each alert above low is acknowledged. PB is normal, and wakes nobody."""

    def __init__(self) -> None:
        self._rang_s = self._silent_until_s = -math.inf
        self._known: set[tuple[str, Priority]] = set()

    def toggle_silence(self, now_s: float) -> None:
        self._silent_until_s = -math.inf if self.silence_left_s(now_s) else now_s + _SILENCE_S

    def silence_left_s(self, now_s: float) -> float:
        return max(0.0, self._silent_until_s - now_s)

    def is_due(self, alerts: Iterable[Alert], now_s: float) -> bool:
        unanswered = {
            (alert.id, alert.priority)
            for alert in alerts
            if alert.state is AlertState.RAISED and alert.priority in _RING_EVERY_S
        }
        new, self._known = unanswered - self._known, unanswered
        if any(priority is Priority.HIGH for _, priority in new):
            self._silent_until_s = (
                -math.inf
            )  # a silence was not meant for what had not yet happened
        every_s = min((_RING_EVERY_S[priority] for _, priority in unanswered), default=math.inf)
        if (
            self.silence_left_s(now_s)
            or not unanswered
            or not (new or now_s >= self._rang_s + every_s)
        ):
            return False
        self._rang_s = now_s
        return True
