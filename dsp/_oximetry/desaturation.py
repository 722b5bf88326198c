"""Oxygen saturation: which readings are real, and how often it dips."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats

ROUNDING = 0.05  # a file's scaling turns whole percents into near misses
_LOWEST = 40.0  # real values reach 50 at altitude; 0, 127 and 255 are codes
_RECOVERY_POINTS = 2.0
LONGEST_FALL_S = 120


def is_saturation(values: Floats | float) -> NDArray[np.bool_]:
    return np.logical_and(values >= _LOWEST, values <= 100 + ROUNDING)


class DesaturationCounter:
    """Counts falls of `points` or more, from peak to trough, in a 1 Hz series.

    A baseline by median or a least duration would miss most dips of a 20 s cycle.
    """

    def __init__(self, points: float = 4.0) -> None:
        self._points = points
        self.dips = 0
        self.usable_s = 0
        self._peaks: deque[tuple[int, float]] = deque()  # falling: the first is the highest
        self._trough: float | None = None

    def push(self, spo2: float) -> int:
        """If this reading makes a dip, how many seconds ago its peak was; otherwise 0."""
        if math.isnan(spo2):
            self._peaks.clear()
            self._trough = None
            return 0
        self.usable_s += 1
        if self._trough is not None:
            self._trough = min(self._trough, spo2)
            if spo2 < self._trough + _RECOVERY_POINTS - ROUNDING:
                return 0
            self._trough = None
        while self._peaks and self._peaks[-1][1] <= spo2:
            self._peaks.pop()
        self._peaks.append((self.usable_s, spo2))
        if self._peaks[0][0] < self.usable_s - LONGEST_FALL_S:
            self._peaks.popleft()
        peak_s, peak = self._peaks[0]
        if peak - spo2 < self._points - ROUNDING:
            return 0
        self.dips += 1
        self._peaks.clear()
        self._trough = spo2
        return self.usable_s - peak_s
