"""Remove false and missed beats from a heart rate, and keep its swing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp._arrays import Floats

_POSSIBLE_BPM = (24.0, 254.0)  # a margin round 30–240; 0 and 255 are sensors' codes
_NEIGHBOURS = 5
# A missed beat halves the rate, and a false one at least doubles it once. Periodic breathing
# moves it by far less from beat to beat, however far it moves it over a cycle.
_LARGEST_RATIO = 1.3
_ERRATIC_STEP = 0.06  # of the mean, from one second to the next
_BREATH_LENGTHS_S, _LEAST_REPETITION = range(3, 13), 0.15


class RateCleaner:
    """Keeps the rates that lie near the median of the last few."""

    def __init__(self) -> None:
        self._recent = np.full(_NEIGHBOURS - 1, np.inf)

    def push(self, times_s: Floats, bpm: Floats) -> tuple[Floats, Floats]:
        possible = (bpm >= _POSSIBLE_BPM[0]) & (bpm <= _POSSIBLE_BPM[1])
        times_s, bpm = times_s[possible], bpm[possible]
        if not len(bpm):
            return times_s, bpm
        rates = np.concatenate([self._recent, bpm])
        self._recent = rates[1 - _NEIGHBOURS :]
        ratio = bpm / np.sort(sliding_window_view(rates, _NEIGHBOURS))[:, _NEIGHBOURS // 2]
        kept = (ratio < _LARGEST_RATIO) & (ratio > 1 / _LARGEST_RATIO)
        return times_s[kept], bpm[kept]


def is_erratic(bpm: Floats) -> bool:
    """Does a 1 Hz pulse jump about at random, as in atrial fibrillation?

    Sinus arrhythmia may be as large, but it swings back half a breath later.
    """
    steps = np.diff(bpm[np.isfinite(bpm)])
    if not np.median(abs(steps)) > _ERRATIC_STEP * np.nanmean(bpm):
        return False
    repeats = [steps[lag:] @ steps[:-lag] for lag in _BREATH_LENGTHS_S]
    return bool(max(repeats) < _LEAST_REPETITION * (steps @ steps))
