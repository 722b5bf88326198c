"""Find each half-breath, an inspiration or an expiration, in a smoothed volume signal.

The two directions are treated alike, so a belt of reversed polarity gives the same half-breaths.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, Records, as_records, kernel
from dsp._respiration.smoothing import Smoothed

LONGEST_PAUSE_S = 90.0  # longer than any apnoea of a 140 s cycle: beyond it the signal is lost
_LONGEST_DROPOUT_S = 2.0
_BRIEF_DROPOUT_S = 0.25  # a longer one can hide a turning point, so it weighs more than its time
STALL_S = 2.0  # a half-breath that gets no further for this long has ended

# These are shares of the half-breath before.
_RIPPLE = 0.3  # a smaller reversal is part of that half-breath
_RIPPLE_FADE_S = 15.0
_RECOIL = 0.5  # a smaller movement, with stillness after it, is the sensor settling

# These are shares of the typical half-breath.
_SMALLEST = 0.1  # the fall in airflow that defines an apnoea is 90 %; a hypopnoea still has breaths
_CREEP_PER_S = 0.03  # slower is drift: breathing at 4 a minute is over four times as fast
# After a rest, a breath covers this share within this time. Whatever came before was drift.
_ONSET, _LONGEST_ONSET_S = 0.3, 1.5

# Handling a sensor gives movements of any size. Breathing gives runs of half-breaths of like size.
_LIKE_RATIO, _REGULAR_RUN = 1.5, 4
_REGULAR_RISE, _REGULAR_FALL = 0.2, 0.02  # so the regular size follows the large ones among them
# These are multiples of the regular size. An arousal's breaths can be ten times an obstructed one.
_LARGEST_TYPICAL, _LARGEST_BREATH = 3.0, 40.0
_LARGEST_EARLY_BREATH = 12.0  # while few half-breaths have been regular, more is handling
# A recording may begin in an apnoea, so a jump in size this early is no sign of handling.
_FIRST_S = 45.0
_LEARNING_HALF_BREATHS = 10
_SETTLED_HALF_BREATHS = 30
# The typical size fades in a long stillness, so that the breaths in a sensor that was handled, or
# has slipped, are found. After regular breathing, the stillness must be too long for any pause.
_EARLY_PATIENCE_S = 30.0
_EARLY_S = 80.0  # handling a sensor, or a body movement, is over within this time
_EARLY_RELEARN_S, _RELEARN_S = 2.0, 120.0
# The size of regular breaths fades only to this share, or a heartbeat would pass for breaths.
_RELEARN_FLOOR = 0.25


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
    is_doubtful: float
    """1 if it may be a body movement: it is far too large, or the sensor is being handled."""


_START_S, _END_S, _CHANGE, _KNOWN_S, _MISSING_BEFORE_S, _MISSING_S, _IS_DOUBTFUL = range(
    len(HalfBreath._fields)
)


@dataclass
class _FinderState:
    """Carries the state of the half-breath finder from one chunk to the next."""

    samples: int = 0
    """How many samples have been taken, with the missing ones."""
    direction: int = 0
    """1 during a rising half-breath, -1 during a falling one, and 0 at rest."""
    typical_size: float = 0.0
    """The running mean size of a half-breath."""
    typical_s: float = 0.0
    """When a half-breath last came near that size."""
    least_typical_size: float = 0.0
    """The floor to which `typical_size` may fade."""
    given_up_size: float = 0.0
    """What `typical_size` was before it was given up in the present stillness, or 0."""
    given_up_s: float = 0.0
    """When that stillness began."""
    has_given_up_breaths: bool = False
    """Whether a size that had come in a regular run has ever been forgotten."""
    follows_rest: bool = False
    """Whether the present half-breath began after a rest."""
    half_breaths: int = 0
    """How many have been found since the sizes were last learnt afresh."""
    regular_half_breaths: int = 0
    """How many of those came in a run of like sizes."""
    regular_size: float = 0.0
    """The size of the larger ones among those, or 0 before the first."""
    regular_s: float = 0.0
    """When one of them was last not far above that size, or the signal was last lost."""
    run: int = 0
    """How many half-breaths in a row have been of like size."""
    worn_since_s: float = math.inf
    """When regular breathing began. Until then it is infinity."""
    doubtful_left: int = 0
    """How many more half-breaths of a usual size are doubtful, unless a regular run comes first."""
    last_size: float = 0.0
    """The size of the last movement."""
    missing_s: float = 0.0
    """How much signal has been missing, in all. Long dropouts weigh more."""
    dropout_s: float = 0.0
    """The length of the present dropout, or 0."""
    last_dropout_s: float = -math.inf
    """When a long dropout last ended."""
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
        found = np.empty((3 * len(smoothed.volume), len(HalfBreath._fields)))
        count = _find_half_breaths(self._state, self._points, self._step_s, *smoothed, found)
        return found[:count]


def as_half_breaths(rows: Floats) -> list[HalfBreath]:
    return list(map(HalfBreath._make, rows.tolist()))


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
    row[_IS_DOUBTFUL] = 0


@kernel
def _is_settled(s: _FinderState, now_s: float) -> bool:
    """Return whether regular breathing has gone on for longer than a sensor is handled."""
    return now_s > s.worn_since_s + _EARLY_S and s.regular_half_breaths > _SETTLED_HALF_BREATHS


@kernel
def _has_breathed(s: _FinderState) -> bool:
    """Return whether there have been regular breaths, so that a stillness may be an apnoea."""
    return s.regular_half_breaths >= _REGULAR_RUN


@kernel
def _patience_s(s: _FinderState) -> float:
    """Return how long the typical size is kept, if no half-breath comes near it."""
    # If regular breathing was given up once, and has stopped again, these are apnoeas.
    if _has_breathed(s) or s.has_given_up_breaths:
        return LONGEST_PAUSE_S
    return _EARLY_PATIENCE_S


@kernel
def _learn_regular_size(s: _FinderState, size: float, now_s: float) -> None:
    """Take a half-breath that came in a run of like sizes."""
    s.doubtful_left = 0
    s.worn_since_s = min(s.worn_since_s, now_s)
    if size < _LARGEST_TYPICAL * s.regular_size:
        s.regular_s = now_s
    elif _is_settled(s, now_s) and now_s < s.regular_s + _EARLY_S:
        return  # a body movement can be regular too, but it does not last
    before = s.regular_size or size
    rise = 1 + _REGULAR_RISE * (1 + s.run - _REGULAR_RUN)  # a long run is no chance
    s.regular_size = min(max(size, (1 - _REGULAR_FALL) * before), rise * before)
    s.regular_half_breaths += 1
    if _has_breathed(s):
        s.least_typical_size = _RELEARN_FLOOR * min(s.typical_size, s.regular_size)


@kernel
def _learn_size(s: _FinderState, size: float, now_s: float) -> bool:
    """Update the typical and the regular size, and return whether this may be a body movement.

    A small half-breath moves the typical size little, and a large one by a limit.
    """
    is_learning = s.regular_half_breaths < _LEARNING_HALF_BREATHS
    is_jump = size > _LARGEST_EARLY_BREATH * (s.regular_size or s.typical_size) > 0
    if is_jump and (s.regular_half_breaths <= _REGULAR_RUN or now_s < _FIRST_S):
        _start_afresh(s)
        if now_s < _FIRST_S:
            s.doubtful_left = 0
    if size > _RIPPLE * s.typical_size:
        s.typical_s = now_s
    s.half_breaths += 1
    if is_learning or now_s > s.typical_s + _patience_s(s):
        s.typical_size += (size - s.typical_size) / min(s.half_breaths, 3)
    else:
        weight = min(1.0, size / s.typical_size) / _LEARNING_HALF_BREATHS
        s.typical_size += weight * (min(size, 2 * s.typical_size) - s.typical_size)
    s.run = s.run + 1 if s.last_size / _LIKE_RATIO < size < s.last_size * _LIKE_RATIO else 1
    s.last_size = size
    s.is_lost = False

    if s.run >= _REGULAR_RUN:
        _learn_regular_size(s, size, now_s)
    if s.regular_size:
        s.typical_size = min(s.typical_size, _LARGEST_TYPICAL * s.regular_size)
    s.typical_size = max(s.typical_size, s.least_typical_size)
    if size > _LARGEST_BREATH * s.regular_size > 0 and s.run < _REGULAR_RUN:
        s.doubtful_left = max(s.doubtful_left, _REGULAR_RUN)
    if not s.doubtful_left:
        return False
    if size < _LARGEST_TYPICAL * s.regular_size or not s.regular_size:
        s.doubtful_left -= 1
    return True


@kernel
def _fade_size(s: _FinderState, still_since_s: float, still_s: float, step_s: float) -> None:
    """Let the typical size fade, if the stillness is too long for the breathing before it."""
    if not s.given_up_size and still_s > _patience_s(s):
        s.given_up_size, s.given_up_s = s.typical_size, still_since_s
    if s.given_up_size:
        relearn_s = _RELEARN_S if _has_breathed(s) else _EARLY_RELEARN_S
        s.typical_size = max(s.typical_size * (1 - step_s / relearn_s), s.least_typical_size)


@kernel
def _start_afresh(s: _FinderState) -> None:
    """Forget the sizes, which came from handling the sensor."""
    s.half_breaths = s.regular_half_breaths = s.run = 0
    s.regular_size = 0.0
    s.worn_since_s = math.inf
    s.doubtful_left = _LEARNING_HALF_BREATHS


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
        if s.dropout_s > _LONGEST_DROPOUT_S:
            s.last_dropout_s = t
        seen_still_s = min(still_s, t - s.last_dropout_s)  # a link that is down shows no stillness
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
                if s.follows_rest and abs(x - start.volume) < _ONSET * s.typical_size:
                    start.time_s = max(start.time_s, t - _LONGEST_ONSET_S)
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
            elif s.direction == 0:
                _fade_size(s, end.time_s, seen_still_s, step_s)

        if s.direction != 0 and (turn != 0 or still_s > STALL_S):  # the half-breath has ended
            change = end.volume - start.volume
            if turn != 0 or abs(change) > _RECOIL * s.last_size:
                # A stillness that held far smaller breaths was no pause.
                if abs(change) < _RIPPLE * s.given_up_size:
                    if s.regular_half_breaths:
                        s.has_given_up_breaths = True
                    _start_afresh(s)
                    if s.loss_reported_s < s.given_up_s:
                        _fill_row(found[count], start, s.given_up_s, math.nan, now_s, s.missing_s)
                        found[count, _IS_DOUBTFUL] = True
                        count += 1
                s.given_up_size = 0.0
                _fill_row(found[count], start, end.time_s, change, now_s, s.missing_s)
                found[count, _IS_DOUBTFUL] = _learn_size(s, abs(change), now_s)
                count += 1
            else:
                s.last_size = abs(change)
            s.direction = 0
        if turn != 0:
            origin = low if turn > 0 else high
            s.follows_rest = origin.time_s - end.time_s > STALL_S
            _move(start, origin.time_s, origin.volume, origin.missing_s)
            _move(end, t, x, s.missing_s)
            _move(low, t, x, s.missing_s)
            _move(high, t, x, s.missing_s)
            s.direction = turn
        elif s.is_lost or still_s > LONGEST_PAUSE_S:
            if seen_still_s > LONGEST_PAUSE_S:  # the sensor was taken off
                s.doubtful_left, s.run, s.regular_s = _LEARNING_HALF_BREATHS, 0, now_s
            is_due = now_s >= s.loss_reported_s + 1
            if is_due and s.direction == 0:
                _fill_row(found[count], end, t, math.nan, now_s, s.missing_s)
                count += 1
                s.loss_reported_s = now_s
    return count
