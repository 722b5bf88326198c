"""Tell real readings of SpO2 from a device's codes, and count desaturations in a stream."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats

ROUNDING = 0.05  # a file's scaling turns whole percents into near misses
_LOWEST = 40.0  # real values reach 50 at altitude; 0, 127 and 255 are codes
_RECOVERY_POINTS = 2.0  # a desaturation is over when SpO2 has risen this far from its nadir
LONGEST_FALL_S = 120


def is_saturation(values: Floats | float) -> NDArray[np.bool_]:
    """Return whether each value is a real SpO2, and not NaN or a device's code for no reading."""
    return np.logical_and(values >= _LOWEST, values <= 100 + ROUNDING)


@dataclass(slots=True)
class _Reading:
    """One value of SpO2, and when it was read."""

    second: int
    spo2: float


class DesaturationCounter:
    """Counts desaturations in a 1 Hz series: falls of `points` or more, from peak to nadir.

    A median baseline or a minimum duration would miss most desaturations of a 20 s cycle.
    """

    def __init__(self, points: float = 4.0) -> None:
        self._points = points
        self.dips = 0
        self.usable_s = 0
        # Each recent reading that no later one reaches, highest first.
        self._peaks: deque[_Reading] = deque()
        self._nadir: float | None = None  # during a desaturation, its lowest value so far

    def push(self, spo2: float) -> int:
        """Take a reading. If it completes a fall, return the seconds since the peak; else 0."""
        if math.isnan(spo2):
            self._peaks.clear()
            self._nadir = None
            return 0
        self.usable_s += 1
        if self._nadir is not None:
            self._nadir = min(self._nadir, spo2)
            if spo2 < self._nadir + _RECOVERY_POINTS - ROUNDING:
                return 0
            self._nadir = None
        while self._peaks and self._peaks[-1].spo2 <= spo2:
            self._peaks.pop()
        self._peaks.append(_Reading(self.usable_s, spo2))
        if self._peaks[0].second < self.usable_s - LONGEST_FALL_S:
            self._peaks.popleft()
        peak = self._peaks[0]
        if peak.spo2 - spo2 < self._points - ROUNDING:
            return 0
        self.dips += 1
        self._peaks.clear()
        self._nadir = spo2
        return self.usable_s - peak.second
