"""Tell a frozen signal, which repeats its last value, from an apnoea and from clipping."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, as_records, kernel

SHORTEST_FREEZE_S = 0.5
LONGEST_CLIP_S = 5.0  # no breath holds a sensor at its limit for longer
LONGEST_FLAT_S = 55.0  # a living chest moves a sensor by one step within this time
_FEWEST_REPEATS = 3
_STEP_MEMORY_S = 10.0
_SETTLING_S = 0.25  # a sensor that has just been switched on may still be rising to its level
_BLANK_S = 2.5  # a gap this long keeps the stillness before it from being taken for an apnoea

# These are in mean steps between samples.
_GENTLE_STEPS = 0.02  # a signal that stops after a smaller step has come to rest
_CLEAN_GENTLE_STEPS = 0.6  # the same for a signal without noise
_ROUGH_STEPS = 0.1  # a signal with less roughness has no noise
_JUMP_STEPS = 8.0  # a larger step is a jump


@dataclass
class _FreezeState:
    """Carries the state of the freeze guard from one chunk to the next."""

    value: float = math.nan
    """The previous sample."""
    since_s: float = 0.0
    """When the signal took that value."""
    repeats: int = 0
    """How often it has repeated the value since."""
    allowed_s: float = 0.0
    """For how long it may hold the value before it counts as frozen."""
    change: float = 0.0
    """The step that led to the value: the first difference."""
    bend: float = 0.0
    """That step less the one before: the second difference."""
    jumped: bool = False
    """Whether that step was a jump."""
    mean_step: float = 0.0
    """The running mean size of a step."""
    roughness: float = 0.0
    """The running mean size of the third difference, which measures noise."""
    steps: int = 0
    """How many steps there have been."""
    resolution: float = math.inf
    """The smallest step so far."""
    rail: float = math.nan
    """The last value that was held briefly. It may be a limit at which the sensor clips."""
    other_rail: float = math.nan
    """The one before that, which may be the other limit."""
    blank_until_s: float = -math.inf
    """Until this time the output is NaN."""


class FreezeGuard:
    """Turns runs of one value into NaN, unless the signal came to rest there or is clipped.

    An apnoea begins and ends gently. A freeze begins in mid-movement, or ends with a jump.
    Clipping is brief and comes back to the same values.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step_weight = min(1.0, 1 / (_STEP_MEMORY_S * rate_hz))
        self._state = as_records(_FreezeState())

    def push(self, times_s: Floats, values: Floats) -> Floats:
        guarded = np.empty_like(values)
        _blank_freezes(self._state, self._step_weight, times_s, values, guarded)
        return guarded


@kernel
def _blank_freezes(
    state: Records[_FreezeState], weight: float, times_s: Floats, values: Floats, out: Floats
) -> None:
    """Copy the values to `out`, with NaN wherever the signal is frozen."""
    s = state[0]
    for i in range(len(values)):
        now_s, value = times_s[i], values[i]
        out[i] = math.nan
        if not math.isfinite(value):
            continue
        held_s = now_s - s.since_s
        was_flat = s.repeats >= _FEWEST_REPEATS and held_s > SHORTEST_FREEZE_S
        if value == s.value:
            s.repeats += 1
            if was_flat and held_s > s.allowed_s:
                continue
        elif math.isnan(s.value):
            s.value, s.since_s = value, now_s
            s.blank_until_s = now_s + _SETTLING_S
        else:
            change = value - s.value
            step = abs(change)
            bend = change - s.change
            s.resolution = min(s.resolution, step)
            is_jump = step > _JUMP_STEPS * s.mean_step
            if was_flat and s.value != s.rail and held_s <= LONGEST_CLIP_S:
                s.rail, s.other_rail = s.value, s.rail
            if was_flat and is_jump and s.allowed_s == LONGEST_FLAT_S:
                s.blank_until_s = now_s + _BLANK_S  # what looked like rest was a freeze
            # Noise keeps a signal off any one value, so only a clean one may stop less gently.
            is_clean = s.roughness < _ROUGH_STEPS * s.mean_step
            gentle = (_CLEAN_GENTLE_STEPS if is_clean else _GENTLE_STEPS) * s.mean_step
            if not is_jump and step < max(gentle, 1.5 * s.resolution):
                s.allowed_s = LONGEST_FLAT_S
            elif not is_jump and (value == s.rail or value == s.other_rail):
                s.allowed_s = LONGEST_CLIP_S
            else:
                s.allowed_s = 0.0
            s.steps += 1
            s.mean_step += max(weight, 1 / s.steps) * (step - s.mean_step)
            s.roughness += max(weight, 1 / s.steps) * (abs(bend - s.bend) - s.roughness)
            s.value, s.since_s = value, now_s
            s.change, s.bend = change, bend
            s.jumped = is_jump
            s.repeats = 0
        # A jump to zero, or to a value that then stays, is a recorder filling in for a dropout.
        is_filler = s.jumped and (s.repeats > 0 or value == 0)
        if now_s >= s.blank_until_s and not is_filler:
            out[i] = value
