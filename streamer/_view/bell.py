"""Decide when the terminal's bell rings."""

import math
from collections.abc import Collection

from streamer._alarms import About, Raising, kind_info, raising
from streamer.events import Alert, Priority

SILENCE_S = 120.0

_RING_EVERY_S = {Priority.HIGH: 3.0, Priority.MEDIUM: 30.0}


class Bell:
    """Rings at once for an alert that is new or raised again, and then at intervals."""

    def __init__(self) -> None:
        self._rang_s = self._silent_until_s = -math.inf
        self._known: set[Raising] = set()

    def toggle_silence(self, now_s: float) -> None:
        self._silent_until_s = -math.inf if self.silence_left_s(now_s) else now_s + SILENCE_S

    def silence_left_s(self, now_s: float) -> float:
        return max(0.0, self._silent_until_s - now_s)

    def is_due(self, ringing: Collection[Alert], now_s: float) -> bool:
        """Say whether the bell must ring now, and if so take it to have rung."""
        new = [alert for alert in ringing if raising(alert) not in self._known]
        self._known = set(map(raising, ringing))
        if any(map(_ends_a_silence, new)):
            self._silent_until_s = -math.inf
        if self.silence_left_s(now_s) or not ringing:
            return False
        every_s = min(_RING_EVERY_S[alert.priority] for alert in ringing)
        if not new and now_s < self._rang_s + every_s:
            return False
        self._rang_s = now_s
        return True


def _ends_a_silence(new: Alert) -> bool:
    """Say whether a new alert is too serious for a silence that was asked for before it came."""
    return new.priority is Priority.HIGH or kind_info(new.kind).about is About.WEARER
