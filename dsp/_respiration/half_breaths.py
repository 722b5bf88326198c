"""Find each half-breath, an inspiration or an expiration, in a smoothed volume signal.

The two directions are treated alike, so a belt of reversed polarity gives the same half-breaths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, Records, as_records, kernel
from dsp._respiration.smoothing import Smoothed

LONGEST_PAUSE_S = 90.0  # longer than any apnoea of a 140 s cycle: beyond it the signal is lost
_LONGEST_DROPOUT_S = 2.0
_BRIEF_DROPOUT_S = 0.25  # a longer one can hide a turning point, so it weighs more than its time
_STALL_S = 2.0  # a half-breath that gets no further for this long has ended
_CLEAR_REST_S = 0.05  # for each half-breath: a smaller excess of rest says nothing of polarity

# These are shares of the half-breath before.
_RIPPLE = 0.3  # a smaller reversal is part of that half-breath
_RIPPLE_FADE_S = 15.0
_RECOIL = 0.5  # a smaller movement, with stillness after it, is the sensor settling

# These are shares of the typical half-breath.
_SMALLEST = 0.1  # the fall in airflow that defines an apnoea is 90 %; a hypopnoea still has breaths
_CREEP_PER_S = 0.03  # slower is drift: breathing at 4 a minute is over four times as fast

_LEARNING_HALF_BREATHS = 10
_SETTLED_HALF_BREATHS = 60
# After a loss the typical size fades, so that the breaths in a slipped belt are found. It stops at
# a floor, so that the noise of a detached belt is not.
_RELEARN_S, _RELEARN_FLOOR = 120.0, 0.25


class HalfBreath(NamedTuple):
    """One inspiration or expiration or, if `change` is NaN, a notice that the signal is lost."""

    start_s: float
    end_s: float
    change: float
    """The volume at the end, less that at the start."""
    known_s: float
    """When it was found to have ended."""
    missing_before_s: float
    """How much signal had been missing by `start_s`, in all. Long dropouts weigh more."""
    missing_s: float
    """The same by `known_s`."""


_START_S, _END_S, _CHANGE, _KNOWN_S, _MISSING_BEFORE_S, _MISSING_S = range(len(HalfBreath._fields))


@dataclass
class _FinderState:
    """Carries the state of the half-breath finder from one chunk to the next."""

    samples: int = 0
    """How many samples have been taken, with the missing ones."""
    direction: int = 0
    """1 during a rising half-breath, -1 during a falling one, and 0 at rest."""
    typical_size: float = 0.0
    """The running mean size of a half-breath."""
    least_typical_size: float = 0.0
    """The floor to which `typical_size` may fade."""
    half_breaths: int = 0
    """How many have been found."""
    last_size: float = 0.0
    """The size of the last movement."""
    missing_s: float = 0.0
    """How much signal has been missing, in all. Long dropouts weigh more."""
    dropout_s: float = 0.0
    """The length of the present dropout, or 0."""
    noise_s: float = 0.0
    """For how long, since the last turn, there has been noise large enough to hide a breath."""
    is_lost: bool = False
    """Whether a long dropout or long noise has come since the last half-breath."""
    loss_reported_s: float = 0.0
    """When a loss was last reported. That is done once a second."""


@dataclass
class _Point:
    """A point on the signal, at which a half-breath may start or end."""

    time_s: float = 0.0
    """Its time, corrected for the smoother's delay."""
    volume: float = math.nan
    """The signal's value, or NaN before the first sample."""
    missing_s: float = 0.0
    """How much signal had been missing by then."""


# The points that are followed.
_START = 0  # where the present half-breath began
_END = 1  # the furthest that it has come
_LOW = 2  # where a rise would begin
_HIGH = 3  # where a fall would begin


class HalfBreathFinder:
    """Finds half-breaths between the signal's turning points, and ignores ripples and drift."""

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = as_records(_FinderState())
        self._points = as_records(_Point(), _Point(), _Point(), _Point())

    def push(self, smoothed: Smoothed) -> Floats:
        """Return a row for each new half-breath, with the fields of `HalfBreath` as columns."""
        found = np.empty((2 * len(smoothed.volume), len(HalfBreath._fields)))
        count = _find_half_breaths(self._state, self._points, self._step_s, *smoothed, found)
        return found[:count]


def as_half_breaths(rows: Floats) -> list[HalfBreath]:
    return list(map(HalfBreath._make, rows.tolist()))


def breaths_of(half_breaths: Sequence[HalfBreath]) -> list[HalfBreath]:
    """Return the inspirations among a whole recording's half-breaths.

    A rise is taken for an inspiration, unless the rests clearly come after the rises: people rest
    after breathing out.
    """
    rest_after_rises_s = rest_after_falls_s = 0.0
    for half_breath, following in pairwise(half_breaths):
        if half_breath.change * following.change < 0:
            rest_s = min(max(0.0, following.start_s - half_breath.end_s), _STALL_S)
            if half_breath.change > 0:
                rest_after_rises_s += rest_s
            else:
                rest_after_falls_s += rest_s
    if rest_after_rises_s > 3 * rest_after_falls_s + _CLEAR_REST_S * len(half_breaths):
        return [each for each in half_breaths if each.change < 0]
    return [each for each in half_breaths if each.change > 0]


@kernel
def _move(point: _Point, time_s: float, volume: float, missing_s: float) -> None:
    point.time_s = time_s
    point.volume = volume
    point.missing_s = missing_s


@kernel
def _fill_row(
    row: Floats, start: _Point, end_s: float, change: float, known_s: float, missing_s: float
) -> None:
    row[_START_S] = start.time_s
    row[_END_S] = end_s
    row[_CHANGE] = change
    row[_KNOWN_S] = known_s
    row[_MISSING_BEFORE_S] = start.missing_s
    row[_MISSING_S] = missing_s


@kernel
def _learn_size(s: _FinderState, size: float) -> None:
    """Update the typical size. A small half-breath moves it little, and a large one by a limit."""
    s.half_breaths += 1
    if s.half_breaths < _LEARNING_HALF_BREATHS:
        s.typical_size += (size - s.typical_size) / min(s.half_breaths, 3)
    else:
        weight = min(1.0, size / s.typical_size) / _LEARNING_HALF_BREATHS
        s.typical_size += weight * (min(size, 2 * s.typical_size) - s.typical_size)
    if s.half_breaths > _SETTLED_HALF_BREATHS:
        s.least_typical_size = _RELEARN_FLOOR * s.typical_size
    s.last_size = size
    s.is_lost = False


@kernel
def _find_half_breaths(
    state: Records[_FinderState],
    points: Records[_Point],
    step_s: float,
    volume: Floats,
    delay_s: Floats,
    is_noise: NDArray[np.bool_],
    found: Floats,
) -> int:
    """Fill the first rows of `found`, and return how many there are."""
    s = state[0]
    start, end, low, high = points[_START], points[_END], points[_LOW], points[_HIGH]
    count = 0
    for i in range(len(volume)):
        s.samples += 1
        now_s = s.samples * step_s
        x, t = volume[i], now_s - step_s / 2 - delay_s[i]
        still_s = t - end.time_s

        turn = 0  # the direction of a half-breath that this sample shows to have begun
        s.dropout_s = s.dropout_s + step_s if math.isnan(x) else 0.0
        if max(s.dropout_s, s.noise_s) > _LONGEST_DROPOUT_S:
            s.is_lost = True
        if math.isnan(x):
            s.missing_s += step_s * max(1.0, s.dropout_s / _BRIEF_DROPOUT_S)
        else:
            # The lowest and highest points follow the signal while it only drifts.
            creep = _CREEP_PER_S * s.typical_size
            has_risen = x > low.volume + creep * (t - low.time_s)
            has_fallen = x < high.volume - creep * (t - high.time_s)
            if not has_risen:
                _move(low, t, x, s.missing_s)
            if not has_fallen:
                _move(high, t, x, s.missing_s)
            if s.direction != 0 and s.direction * (x - end.volume) > creep * still_s:
                _move(end, t, x, s.missing_s)  # the half-breath goes on
                _move(low, t, x, s.missing_s)
                _move(high, t, x, s.missing_s)
                continue

            # A reversal begins a new half-breath if it is more than a ripple.
            size = abs(end.volume - start.volume) if s.direction != 0 else s.last_size
            ripple = _RIPPLE * min(size, s.typical_size) * math.exp(-still_s / _RIPPLE_FADE_S)
            threshold = max(ripple, _SMALLEST * s.typical_size)
            if s.direction <= 0 and x - low.volume > threshold:
                turn = 1
            elif s.direction >= 0 and high.volume - x > threshold:
                turn = -1

            if is_noise[i]:
                if max(x - low.volume, high.volume - x) > s.typical_size / 2:
                    s.noise_s += step_s
                if s.noise_s > _LONGEST_DROPOUT_S:
                    s.missing_s += step_s
                turn = 0
            elif turn != 0:
                s.noise_s = 0.0
            elif s.half_breaths < _LEARNING_HALF_BREATHS and still_s > 5 * _STALL_S:
                s.typical_size *= 1 - step_s / _STALL_S  # the first sizes came from handling a belt
            elif still_s > LONGEST_PAUSE_S:
                faded = s.typical_size * (1 - step_s / _RELEARN_S)
                s.typical_size = max(faded, s.least_typical_size)

        if s.direction != 0 and (turn != 0 or still_s > _STALL_S):  # the half-breath has ended
            change = end.volume - start.volume
            if turn != 0 or abs(change) > _RECOIL * s.last_size:
                _fill_row(found[count], start, end.time_s, change, now_s, s.missing_s)
                _learn_size(s, abs(change))
                count += 1
            else:
                s.last_size = abs(change)
            s.direction = 0
        if turn != 0:
            origin = low if turn > 0 else high
            _move(start, origin.time_s, origin.volume, origin.missing_s)
            _move(end, t, x, s.missing_s)
            _move(low, t, x, s.missing_s)
            _move(high, t, x, s.missing_s)
            s.direction = turn
        elif s.is_lost or still_s > LONGEST_PAUSE_S:
            is_due = now_s >= s.loss_reported_s + 1
            if is_due and s.direction == 0:
                _fill_row(found[count], end, t, math.nan, now_s, s.missing_s)
                count += 1
                s.loss_reported_s = now_s
    return count
