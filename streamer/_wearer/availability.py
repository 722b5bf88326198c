"""How much of the breathing signal can be used, and the alert when none can."""

import math
from collections import deque

from streamer._wearer.alerts import AlertBook
from streamer._wearer.verdict import WINDOW_S
from streamer.events import AlertKind

# A brief dropout spoils the breaths beside it, but costs only the samples that it lacks.
_LONGEST_BRIDGE_S = 20
_LOST_AFTER_S, _BACK_AFTER_S = 30, 10


class Availability:
    """Follows the breathing signal second by second."""

    def __init__(self, alerts: AlertBook) -> None:
        self._alerts = alerts
        self.usable_s = 0.0
        self._window: deque[float] = deque(maxlen=WINDOW_S)
        self._lost_s = self._back_s = 0

    @property
    def window_share(self) -> float:
        return sum(self._window) / WINDOW_S

    @property
    def is_lost(self) -> bool:
        return self._lost_s >= _LOST_AFTER_S

    def push(self, second: int, ve: float, present: float) -> None:
        if math.isnan(ve):
            self._lost_s, self._back_s = self._lost_s + 1, 0
        else:
            self._lost_s, self._back_s = 0, self._back_s + 1
        if self._lost_s == _LONGEST_BRIDGE_S:
            self._disown_noise()
        usable = present if self._lost_s < _LONGEST_BRIDGE_S else 0.0
        self._window.append(usable)
        self.usable_s += usable

        if self._lost_s == _LOST_AFTER_S:
            message = "No breathing signal: check the wearer, then the sensor"
            self._alerts.open_alert(AlertKind.SIGNAL_LOST, second + 1 - _LOST_AFTER_S, message)
        elif self._back_s == _BACK_AFTER_S:
            self._alerts.clear(AlertKind.SIGNAL_LOST, "The breathing signal is back")

    def _disown_noise(self) -> None:
        """Samples that held no breath, with no dropout to blame, were not usable after all."""
        places = range(1 - _LONGEST_BRIDGE_S, 0)
        if len(self._window) == len(places) or all(self._window[place] for place in places):
            for place in places:
                self.usable_s -= self._window[place]
                self._window[place] = 0.0
