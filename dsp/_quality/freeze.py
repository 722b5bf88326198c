"""Tell a link that repeats its last value from a wearer who lies still."""

import math

import numpy as np

from dsp._base import Floats, State, kernel, new_state

SHORTEST_FREEZE_S = 0.5
LONGEST_CLIP_S = 5.0  # no breath holds a sensor at its limit for longer
LONGEST_FLAT_S = 55.0  # a living chest moves a sensor by one step within this time
_FEWEST_REPEATS = 3
_STEP_MEMORY_S = 10.0
_BLANK_S = 2.5  # a gap this long keeps the stillness before it from passing for a pause
# In mean steps between samples.
_GENTLE_STEPS, _CLEAN_GENTLE_STEPS, _ROUGH_STEPS, _JUMP_STEPS = 0.02, 0.6, 0.1, 8.0


class FreezeGuard:
    """Turns runs of one value into NaN, unless the signal settled there or is clipped.

    A pause is entered and left gently. A freeze begins in mid-movement, or ends with a jump.
    Clipping is brief and comes back to the same values.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step_weight = min(1.0, 1 / (_STEP_MEMORY_S * rate_hz))
        self._state = new_state(
            value=math.nan,
            since_s=0,
            repeats=0,
            allowed_s=0,
            change=0,
            bend=0,
            jumped=False,
            mean_step=0,
            roughness=0,
            steps=0,
            resolution=math.inf,
            rail=math.nan,
            other_rail=math.nan,
            blank_until_s=-math.inf,
        )

    def push(self, times_s: Floats, values: Floats) -> Floats:
        guarded = np.empty_like(values)
        _blank_freezes(self._state, self._step_weight, times_s, values, guarded)
        return guarded


@kernel
def _blank_freezes(state: State, weight: float, times: Floats, values: Floats, out: Floats) -> None:
    s = state[0]
    for i in range(len(values)):
        now, value = times[i], values[i]
        out[i] = math.nan
        if not math.isfinite(value):
            continue
        was_flat = s.repeats >= _FEWEST_REPEATS and now - s.since_s > SHORTEST_FREEZE_S
        if value == s.value:
            s.repeats += 1
            if was_flat and now - s.since_s > s.allowed_s:
                continue
        elif math.isnan(s.value):
            s.value, s.since_s = value, now
        else:
            change = value - s.value
            step, bend = abs(change), change - s.change
            s.resolution = min(s.resolution, step)
            jump = step > _JUMP_STEPS * s.mean_step
            if was_flat and s.value != s.rail and now - s.since_s <= LONGEST_CLIP_S:
                s.rail, s.other_rail = s.value, s.rail
            if was_flat and jump and s.allowed_s == LONGEST_FLAT_S:
                s.blank_until_s = now + _BLANK_S
            # Noise keeps a signal off any one value, so only a clean one may stop less gently.
            is_clean = s.roughness < _ROUGH_STEPS * s.mean_step
            gentle = (_CLEAN_GENTLE_STEPS if is_clean else _GENTLE_STEPS) * s.mean_step
            if not jump and step < max(gentle, 1.5 * s.resolution):
                s.allowed_s = LONGEST_FLAT_S
            elif not jump and (value == s.rail or value == s.other_rail):
                s.allowed_s = LONGEST_CLIP_S
            else:
                s.allowed_s = 0.0
            s.steps += 1
            s.mean_step += max(weight, 1 / s.steps) * (step - s.mean_step)
            s.roughness += max(weight, 1 / s.steps) * (abs(bend - s.bend) - s.roughness)
            s.value, s.change, s.bend, s.jumped = value, change, bend, jump
            s.since_s, s.repeats = now, 0
        # A jump to zero, or to a value that then stays, is a recorder filling in for a dropout.
        is_filler = s.jumped and (s.repeats or value == 0)
        if now >= s.blank_until_s and not is_filler:
            out[i] = value
