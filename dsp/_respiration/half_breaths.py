"""Find each movement of air, in or out, in a smoothed volume signal.

The two directions are treated alike, so a belt worn upside down gives the same strokes.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, State, kernel, new_state
from dsp._respiration.smoothing import Smoothed

LONGEST_PAUSE_S = 90.0  # longer than any pause of a 140 s cycle: beyond it the signal is lost
_LONGEST_DROPOUT_S = 2.0
_BRIEF_DROPOUT_S = 0.25  # a longer one can hide a turning point, so it weighs more than its time
_STALL_S = 2.0
_PLAIN_REST_S = 0.05  # a stroke

# Sizes are shares of the typical stroke.
_RIPPLE = 0.3  # of the stroke before: less is part of that stroke
_RIPPLE_FADE_S = 15.0
_RECOIL = 0.5  # of the stroke before: less, with stillness after it, is a sensor settling
_SMALLEST = 0.1  # the fall in airflow that defines an apnoea is 90 %
_CREEP_PER_S = 0.03  # slower is drift: breathing at 4 a minute is over four times as fast
_LEARNING_HALF_BREATHS = 10
# After a loss the typical size fades, to find a belt that has slipped; but not so far as to
# find the noise of one that has come off.
_RELEARN_S, _RELEARN_FLOOR = 120.0, 0.25
_SETTLED_HALF_BREATHS = 60


class HalfBreath(NamedTuple):
    """One inspiration or expiration. A NaN `change` says instead that the signal is lost."""

    start_s: float
    end_s: float
    change: float
    known_s: float
    missing_before_s: float
    """How much signal had been missing by the start, in all, with long dropouts weighing more."""
    missing_s: float
    """The same by the time the stroke was known."""


class HalfBreathFinder:
    """Follows the signal's turning points, ignoring ripples and drift."""

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = new_state(
            samples=0,
            direction=0,
            typical=0,
            least_typical=0,
            half_breaths=0,
            last_size=0,
            missing_s=0,
            dropout_s=0,
            is_lost=False,
            reported_s=0,
            drowned_s=0,
        )
        # Where the stroke began and has got to, and where a rise or a fall would begin.
        self._marks = np.repeat(new_state(time_s=0, volume=math.nan, missing_s=0), 4)

    def push(self, smoothed: Smoothed) -> Floats:
        """A row for each stroke, with the fields of `Stroke`."""
        found = np.empty((2 * len(smoothed.volume), len(HalfBreath._fields)))
        return found[: _follow(self._state, self._marks, self._step_s, *smoothed, found)]


def as_half_breaths(rows: Floats) -> list[HalfBreath]:
    return list(map(HalfBreath._make, rows.tolist()))


@kernel
def _mark(mark: State, time_s: float, volume: float, missing_s: float) -> None:
    mark.time_s, mark.volume, mark.missing_s = time_s, volume, missing_s


@kernel
def _report(row: Floats, start: State, end_s: float, change: float, now: float, s: State) -> None:
    row[0], row[1], row[2], row[3] = start.time_s, end_s, change, now
    row[4], row[5] = start.missing_s, s.missing_s


@kernel
def _learn(s: State, size: float) -> None:
    """Move the typical size: little for small strokes, and by a bounded step for large ones."""
    s.half_breaths += 1
    if s.half_breaths < _LEARNING_HALF_BREATHS:
        s.typical += (size - s.typical) / min(s.half_breaths, 3)
    else:
        weight = min(1.0, size / s.typical) / _LEARNING_HALF_BREATHS
        s.typical += weight * (min(size, 2 * s.typical) - s.typical)
    if s.half_breaths > _SETTLED_HALF_BREATHS:
        s.least_typical = _RELEARN_FLOOR * s.typical
    s.last_size, s.is_lost = size, False


@kernel
def _follow(
    state: State,
    marks: State,
    step_s: float,
    volume: Floats,
    delay_s: Floats,
    is_noise: NDArray[np.bool_],
    found: Floats,
) -> int:
    s, start, end, low, high = state[0], marks[0], marks[1], marks[2], marks[3]
    count = 0
    for i in range(len(volume)):
        s.samples += 1
        now = s.samples * step_s
        x, t = volume[i], now - step_s / 2 - delay_s[i]
        still_s = t - end.time_s

        turn = 0
        s.dropout_s = s.dropout_s + step_s if math.isnan(x) else 0.0
        if max(s.dropout_s, s.drowned_s) > _LONGEST_DROPOUT_S:
            s.is_lost = True
        if math.isnan(x):
            s.missing_s += step_s * max(1.0, s.dropout_s / _BRIEF_DROPOUT_S)
        else:
            creep = _CREEP_PER_S * s.typical
            if not x > low.volume + creep * (t - low.time_s):
                _mark(low, t, x, s.missing_s)
            if not x < high.volume - creep * (t - high.time_s):
                _mark(high, t, x, s.missing_s)
            if s.direction != 0 and s.direction * (x - end.volume) > creep * still_s:
                _mark(end, t, x, s.missing_s)
                _mark(low, t, x, s.missing_s)
                _mark(high, t, x, s.missing_s)
                continue

            size = abs(end.volume - start.volume) if s.direction != 0 else s.last_size
            ripple = _RIPPLE * min(size, s.typical) * math.exp(-still_s / _RIPPLE_FADE_S)
            threshold = max(ripple, _SMALLEST * s.typical)
            if s.direction <= 0 and x - low.volume > threshold:
                turn = 1
            elif s.direction >= 0 and high.volume - x > threshold:
                turn = -1

            if is_noise[i]:
                if max(x - low.volume, high.volume - x) > s.typical / 2:
                    s.drowned_s += step_s
                if s.drowned_s > _LONGEST_DROPOUT_S:
                    s.missing_s += step_s
                turn = 0
            elif turn != 0:
                s.drowned_s = 0.0
            elif s.half_breaths < _LEARNING_HALF_BREATHS and still_s > 5 * _STALL_S:
                s.typical *= 1 - step_s / _STALL_S  # the first sizes were of handling the belt
            elif still_s > LONGEST_PAUSE_S:
                s.typical = max(s.typical * (1 - step_s / _RELEARN_S), s.least_typical)

        if s.direction != 0 and (turn != 0 or still_s > _STALL_S):
            change = end.volume - start.volume
            if turn != 0 or abs(change) > _RECOIL * s.last_size:
                _report(found[count], start, end.time_s, change, now, s)
                _learn(s, abs(change))
                count += 1
            else:
                s.last_size = abs(change)
            s.direction = 0
        if turn != 0:
            origin = low if turn > 0 else high
            _mark(start, origin.time_s, origin.volume, origin.missing_s)
            _mark(end, t, x, s.missing_s)
            _mark(low, t, x, s.missing_s)
            _mark(high, t, x, s.missing_s)
            s.direction = turn
        elif (
            (s.is_lost or still_s > LONGEST_PAUSE_S) and not s.direction and now >= s.reported_s + 1
        ):
            _report(found[count], end, t, math.nan, now, s)
            count += 1
            s.reported_s = now
    return count


def breaths_of(half_breaths: Sequence[HalfBreath]) -> list[HalfBreath]:
    """The inspirations among a whole recording's strokes.

    A rising signal is taken for breathing in, unless the rests plainly come at its top.
    """
    after_rise = after_fall = 0.0
    for half_breath, following in pairwise(half_breaths):
        if half_breath.change * following.change < 0:
            rest_s = min(max(0.0, following.start_s - half_breath.end_s), _STALL_S)
            after_rise += rest_s * (half_breath.change > 0)
            after_fall += rest_s * (half_breath.change < 0)
    is_upside_down = after_rise > 3 * after_fall + _PLAIN_REST_S * len(half_breaths)
    return [
        half_breath
        for half_breath in half_breaths
        if half_breath.change * (-1 if is_upside_down else 1) > 0
    ]
