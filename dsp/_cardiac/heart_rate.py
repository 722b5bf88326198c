"""Remove false, missed and ectopic beats from a heart rate, and keep its real variation."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, as_records, finite_mean, kernel, median

_POSSIBLE_BPM = (24.0, 254.0)  # a margin round 30–240; 0 and 255 are sensors' codes
_NEIGHBOURS = 5
# A step is the logarithm of the ratio of two rates. A missed beat halves the rate, and a false one
# at least doubles it once. Periodic breathing moves it by less than the largest step in one beat.
_LARGEST_STEP = math.log(1.3)
_LARGEST_FALL = math.log(1.65)  # the pulse slows more abruptly than it quickens
# An ectopic beat may be only a little early. It stands out from the wearer's own usual step.
_SMALLEST_JUMP, _JUMP_IN_USUAL_STEPS = 0.06, 4.0
_USUAL_STEP_GAIN = 0.03  # the share by which each beat moves the usual step
_LONGEST_BEAT_S = 2.5  # between readings that are further apart, the pulse may really jump
_ERRATIC_STEP = 0.06  # of the mean, from one second to the next
_BREATH_LENGTHS_S = range(2, 13)
_LEAST_REPETITION = 0.15  # the steps' autocorrelation one breath later, in sinus arrhythmia
_SHORT_CYCLES_S = range(10, 41)  # longer cycles do not make large steps
# The rise of the autocorrelation from half a cycle to a whole one. In simulated atrial fibrillation
# it is under 0.3 in 19 windows of 20.
_LEAST_CYCLE_CONTRAST = 0.35


@dataclass
class _CleanerState:
    """Carries the state of the cleaning from one chunk to the next."""

    last_s: float = -math.inf
    """The time of the last rate, whether it was kept or not."""
    kept_bpm: float = math.nan
    """The last rate that was kept."""
    jump: float = _LARGEST_STEP
    """The least step that is a jump. It follows a multiple of the median step."""


class RateCleaner:
    """Drops each rate that jumps away from those before it, unless it confirms the last jump.

    An ectopic beat jumps up and the next one down, so both are dropped. The swing at the end of an
    apnoea goes on in one direction, so it keeps its shape. No later beat is waited for.
    """

    def __init__(self) -> None:
        self._state = as_records(_CleanerState())
        self._recent = np.full(_NEIGHBOURS, np.inf)

    def push(self, times_s: Floats, bpm: Floats) -> tuple[Floats, Floats]:
        """Return the times and the rates that are kept."""
        kept_s, kept_bpm = np.empty(len(bpm)), np.empty(len(bpm))
        count = _clean(self._state, self._recent, times_s, bpm, kept_s, kept_bpm)
        return kept_s[:count], kept_bpm[:count]


def is_erratic(bpm: Floats) -> bool:
    """Return whether a 1 Hz heart rate jumps about at random, as in atrial fibrillation.

    Respiratory sinus arrhythmia may be as large, but it repeats with each breath. So may the swings
    of periodic breathing, which repeat with each cycle.
    """
    present = bpm[np.isfinite(bpm)]
    steps = present[1:] - present[:-1]
    has_large_steps = median(abs(steps)) > _ERRATIC_STEP * finite_mean(present)
    if not has_large_steps:
        return False
    repeats = [steps[lag:] @ steps[:-lag] for lag in _BREATH_LENGTHS_S]
    if max(repeats) >= _LEAST_REPETITION * (steps @ steps):
        return False
    swing = present - present.mean()
    products = [swing[lag:] @ swing[: len(swing) - lag] for lag in range(_SHORT_CYCLES_S.stop)]
    contrast = max(products[lag] - products[lag // 2] for lag in _SHORT_CYCLES_S)
    return bool(contrast < _LEAST_CYCLE_CONTRAST * products[0])


@kernel
def _is_near_median(recent: Floats, bpm: float, jump: float) -> bool:
    """Say whether neither the far lower nor the far higher of the recent rates are a majority."""
    ratio = math.exp(jump)
    lower = higher = 0
    for other in recent:
        lower += bpm >= other * ratio
        higher += bpm * ratio <= other
    return max(lower, higher) <= len(recent) // 2


@kernel
def _clean(
    state: Records[_CleanerState],
    recent: Floats,
    times_s: Floats,
    bpm: Floats,
    kept_s: Floats,
    kept_bpm: Floats,
) -> int:
    """Copy the rates that are kept, and return how many there are."""
    s, count = state[0], 0
    for i in range(len(bpm)):
        if not _POSSIBLE_BPM[0] <= bpm[i] <= _POSSIBLE_BPM[1]:
            continue
        last_bpm = recent[-1]
        for k in range(_NEIGHBOURS):
            recent[k] = recent[k + 1] if k + 1 < _NEIGHBOURS else bpm[i]
        step = abs(math.log(last_bpm / bpm[i]))
        change, last_change = math.log(bpm[i] / s.kept_bpm), math.log(last_bpm / s.kept_bpm)
        jump = s.jump if times_s[i] - s.last_s <= _LONGEST_BEAT_S else _LARGEST_STEP
        s.last_s = times_s[i]

        # A change is from the last rate that was kept, so `last_change` is 0 after such a one.
        if last_change > 0 > change:
            jump /= 2  # it may be the compensatory pause of an early beat
        lowest_change = -_LARGEST_STEP if last_change == 0 else -jump
        confirms = (
            change * last_change > 0
            and step < _LARGEST_STEP
            and -_LARGEST_FALL < last_change < _LARGEST_STEP
            and abs(change) > abs(last_change) - jump
        )
        if lowest_change < change < jump or confirms or _is_near_median(recent, bpm[i], jump):
            kept_s[count], kept_bpm[count] = times_s[i], bpm[i]
            s.kept_bpm = bpm[i]
            count += 1

        is_larger = _JUMP_IN_USUAL_STEPS * step > s.jump
        s.jump *= 1 + _USUAL_STEP_GAIN if is_larger else 1 - _USUAL_STEP_GAIN
        s.jump = min(max(s.jump, _SMALLEST_JUMP), _LARGEST_STEP)
    return count
