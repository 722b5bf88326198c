"""Measure how fast a device's clock runs, from the times at which its samples arrive."""

import math
import statistics
from collections import deque
from typing import NamedTuple

_STRETCH_S = 2.0
_MOST_SLOPES = 60
_FEWEST_SLOPES = 4
_LOWEST_RATIO, _HIGHEST_RATIO = 0.1, 10.0
_MEDIAN_ERROR = 1.86  # a median's standard error is this times the MAD, over the root of the count


class _Point(NamedTuple):
    """The end of a block on the device's clock, and its arrival on the host's."""

    device_s: float
    arrival_s: float


class ClockDrift:
    """Estimates the drift of a device's clock. The estimate is kept across connections.

    In each stretch of 2 s it finds the arrival with the least delay. Each two neighbouring
    arrivals give a slope. It takes the median slope, which a loss or a burst does not move, and
    accepts only the part of the drift that exceeds twice the median's standard error.
    """

    def __init__(self) -> None:
        self.ratio = 1.0
        """The host's seconds that pass in one second of the device."""
        self._slopes: deque[float] = deque(maxlen=_MOST_SLOPES)
        self.restart()

    @property
    def is_settled(self) -> bool:
        """Whether there are enough slopes to report a wrong rate."""
        return len(self._slopes) >= 2 * _FEWEST_SLOPES

    def restart(self) -> None:
        """Forget the last arrivals, so that no slope spans a break. Keep the slopes."""
        self._stretch_end_s = -math.inf
        self._least_delayed: _Point | None = None  # in this stretch
        self._before: _Point | None = None  # the same, in the stretch before

    def note(self, device_s: float, arrival_s: float, after_silence: bool) -> None:
        """Take account of one block's arrival.

        Samples that were lost in a silence would look like a slow clock, so no slope spans one.
        """
        if after_silence:
            self.restart()
        if arrival_s >= self._stretch_end_s:
            self._close_stretch()
            self._stretch_end_s = arrival_s + _STRETCH_S
        best = self._least_delayed
        if best is None or arrival_s - best.arrival_s <= (device_s - best.device_s) * self.ratio:
            self._least_delayed = _Point(device_s, arrival_s)

    def _close_stretch(self) -> None:
        """Add the slope between the last two stretches, and update the ratio."""
        first, last = self._before, self._least_delayed
        self._least_delayed = None
        if first and last and last.arrival_s - first.arrival_s < _STRETCH_S / 2:
            return  # too close for a slope, so the next stretch is measured from the first
        self._before = last
        if first and last and last.device_s > first.device_s:
            slope = (last.arrival_s - first.arrival_s) / (last.device_s - first.device_s)
            self._slopes.append(slope)
        if len(self._slopes) >= _FEWEST_SLOPES:
            median = statistics.median(self._slopes)
            mad = statistics.median(abs(slope - median) for slope in self._slopes)
            uncertainty = 2 * _MEDIAN_ERROR * mad / math.sqrt(len(self._slopes))
            ratio = 1 + math.copysign(max(0.0, abs(median - 1) - uncertainty), median - 1)
            self.ratio = min(max(ratio, _LOWEST_RATIO), _HIGHEST_RATIO)
