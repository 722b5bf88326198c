"""Remove false and missed beats from a heart rate, and keep its real variation."""

import numpy as np

from dsp._base import Floats, finite_mean, kernel, median

_POSSIBLE_BPM = (24.0, 254.0)  # a margin round 30–240; 0 and 255 are sensors' codes
_NEIGHBOURS = 5
# A missed beat halves the rate, and a false one at least doubles it once. Periodic breathing
# moves it by far less from beat to beat, however far it moves it over a cycle.
_LARGEST_RATIO = 1.3
_ERRATIC_STEP = 0.06  # of the mean, from one second to the next
_BREATH_LENGTHS_S = range(3, 13)
_LEAST_REPETITION = 0.15  # the steps' autocorrelation one breath later, in sinus arrhythmia


class RateCleaner:
    """Keeps the rates that lie near the median of the last few."""

    def __init__(self) -> None:
        self._recent = np.full(_NEIGHBOURS, np.inf)

    def push(self, times_s: Floats, bpm: Floats) -> tuple[Floats, Floats]:
        """Return the times and the rates that are kept."""
        kept_s, kept_bpm = np.empty(len(bpm)), np.empty(len(bpm))
        count = _clean(self._recent, times_s, bpm, kept_s, kept_bpm)
        return kept_s[:count], kept_bpm[:count]


def is_erratic(bpm: Floats) -> bool:
    """Return whether a 1 Hz heart rate jumps about at random, as in atrial fibrillation.

    Respiratory sinus arrhythmia may be as large, but it repeats with each breath.
    """
    present = bpm[np.isfinite(bpm)]
    steps = present[1:] - present[:-1]
    has_large_steps = median(abs(steps)) > _ERRATIC_STEP * finite_mean(present)
    if not has_large_steps:
        return False
    repeats = [steps[lag:] @ steps[:-lag] for lag in _BREATH_LENGTHS_S]
    return bool(max(repeats) < _LEAST_REPETITION * (steps @ steps))


@kernel
def _clean(recent: Floats, times_s: Floats, bpm: Floats, kept_s: Floats, kept_bpm: Floats) -> int:
    """Copy the rates that are near the median of the last few, and return how many there are."""
    count = 0
    for i in range(len(bpm)):
        if not _POSSIBLE_BPM[0] <= bpm[i] <= _POSSIBLE_BPM[1]:
            continue
        # It is near the median if neither the far lower nor the far higher are a majority.
        lower = higher = 0
        for k in range(_NEIGHBOURS):
            recent[k] = recent[k + 1] if k + 1 < _NEIGHBOURS else bpm[i]
            lower += bpm[i] / recent[k] >= _LARGEST_RATIO
            higher += bpm[i] / recent[k] <= 1 / _LARGEST_RATIO
        if max(lower, higher) <= _NEIGHBOURS // 2:
            kept_s[count], kept_bpm[count] = times_s[i], bpm[i]
            count += 1
    return count
