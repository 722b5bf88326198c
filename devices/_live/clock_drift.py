"""How fast a device's clock runs, from when its samples arrive."""

import math
import statistics
from collections import deque

_STRETCH_S = 2.0
_REMEMBERED = 60
_FEWEST = 4
_LIMITS = (0.1, 10.0)
_MEDIAN_ERROR = 1.86  # the standard error of a median, in MADs over the root of the count


class ClockDrift:
    """The host's seconds to one of the device's. It outlasts a connection.

    Each stretch gives its promptest arrival, and each two neighbours a slope. Their median is
    not moved by a loss or a burst. Only as much of it is believed as lies beyond its own error.
    """

    def __init__(self) -> None:
        self.ratio = 1.0
        self._slopes: deque[float] = deque(maxlen=_REMEMBERED)
        self.restart()

    @property
    def is_settled(self) -> bool:
        return len(self._slopes) >= 2 * _FEWEST

    def restart(self) -> None:
        self._stretch_end_s = -math.inf
        self._promptest: tuple[float, float] | None = None
        self._before: tuple[float, float] | None = None

    def note(self, device_s: float, arrival_s: float, after_silence: bool) -> None:
        """What was lost in a silence would pass for a slow clock, so no slope spans one."""
        if after_silence:
            self.restart()
        if arrival_s >= self._stretch_end_s:
            self._close_stretch()
            self._stretch_end_s = arrival_s + _STRETCH_S
        best = self._promptest
        if best is None or arrival_s - best[1] <= (device_s - best[0]) * self.ratio:
            self._promptest = device_s, arrival_s

    def _close_stretch(self) -> None:
        first, last = self._before, self._promptest
        self._promptest = None
        if first and last and last[1] - first[1] < _STRETCH_S / 2:
            return  # too near for a slope, so the next stretch is measured from the first
        self._before = last
        if first and last and last[0] > first[0]:
            self._slopes.append((last[1] - first[1]) / (last[0] - first[0]))
        if len(self._slopes) >= _FEWEST:
            median = statistics.median(self._slopes)
            scatter = statistics.median(abs(slope - median) for slope in self._slopes)
            doubt = 2 * _MEDIAN_ERROR * scatter / math.sqrt(len(self._slopes))
            ratio = 1 + math.copysign(max(0.0, abs(median - 1) - doubt), median - 1)
            self.ratio = min(max(ratio, _LIMITS[0]), _LIMITS[1])
