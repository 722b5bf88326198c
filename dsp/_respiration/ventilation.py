"""Ventilation and breathing rate, as knots for a spline, from strokes."""

import math
from typing import NamedTuple

import numpy as np

from dsp._base import Floats, State, kernel, new_state
from dsp._respiration.half_breaths import HalfBreath

# A rest is a pause once it exceeds the wearer's usual rest by this much. A slow breather's
# rests are long and vary, so there it must be several rests longer, or a whole breath.
PAUSE_MARGIN_S, _PAUSE_MARGIN_RESTS = 2.5, 3.0
_RECENT_HALF_BREATHS = 6
# A breath of the usual length, or a pause, survives the loss of this share of its signal.
_HARMLESS_SHARE = 0.25
_TAIL = 0.4  # of a stroke: less, in the same direction, is the rest of it


class Knot(NamedTuple):
    time_s: float
    ve: float
    breaths_per_min: float
    known_s: float


class Pause(NamedTuple):
    """From the end of one breath to the start of the next."""

    start_s: float
    end_s: float


class HalfBreathVentilation:
    """Tidal volume × rate over each stroke and the one before it, and zero through a pause.

    Stillness is a pause only once breathing resumes with little signal lost in between.
    Otherwise it is a gap.
    """

    def __init__(self) -> None:
        self._state = new_state(rest_s=math.nan, paused_s=0, in_gap=True)
        self._last = np.full(len(HalfBreath._fields), math.nan)
        self._recent = np.full((2, _RECENT_HALF_BREATHS), math.inf)  # rests, and breaths' lengths

    def push(self, half_breaths: Floats) -> tuple[Floats, Floats]:
        """Rows of `Stroke` in, and rows of `Knot` and of `Pause` out."""
        knots, pauses = np.empty((2 * len(half_breaths), 4)), np.empty((len(half_breaths), 2))
        counts = _ventilate(self._state, self._last, self._recent, half_breaths, knots, pauses)
        return knots[: counts[0]], pauses[: counts[1]]


@kernel
def _remember(recent: Floats, value: float) -> None:
    for k in range(len(recent) - 1):
        recent[k] = recent[k + 1]
    recent[-1] = value


@kernel
def _low_median(recent: Floats, otherwise: float) -> float:
    """Of those that are finite."""
    count, median = 0, math.inf
    for value in recent:
        count += value < math.inf
    for value in recent:
        no_larger = 0
        for other in recent:
            no_larger += other <= value
        median = min(median, value) if 2 * no_larger >= count else median
    return median if count else otherwise


@kernel
def _add(knots: Floats, count: int, time_s: float, ve: float, rate: float, known_s: float) -> int:
    knots[count, 0], knots[count, 1], knots[count, 2], knots[count, 3] = time_s, ve, rate, known_s
    return count + 1


@kernel
def _ventilate(
    state: State, last: Floats, recent: Floats, half_breaths: Floats, knots: Floats, pauses: Floats
) -> tuple[int, int]:
    s, rests_s, lengths_s = state[0], recent[0], recent[1]
    count = pause_count = 0
    for half_breath in half_breaths:
        start_s, end_s, change, known_s, missing_before_s, all_missing_s = half_breath
        last_start_s, last_end_s, last_change, _, last_missing_before_s, _ = last
        if 0 < change / last_change < _TAIL:
            continue
        for k in range(len(last)):
            last[k] = half_breath[k]
        if math.isnan(change):
            s.rest_s, s.in_gap = math.nan, True
            count = _add(knots, count, end_s, math.nan, math.nan, known_s)
        if math.isnan(change + last_change):
            continue
        rest_s = max(0.0, start_s - last_end_s)
        rest_before_s, s.rest_s = s.rest_s, rest_s
        paused_s, s.paused_s = s.paused_s, 0.0  # how much of the last rest was a pause
        if math.isnan(rest_before_s):
            continue

        missing_s, usual_rest_s = all_missing_s - last_missing_before_s, math.inf
        for each_s in rests_s:
            usual_rest_s = min(usual_rest_s, each_s)
        is_seen = missing_s < _HARMLESS_SHARE * (known_s - last_start_s)
        if is_seen:
            _remember(rests_s, rest_before_s + rest_s)
        middle_s = (last_start_s + end_s) / 2
        length_s = rest_before_s - paused_s + end_s - last_start_s
        usual_s = _low_median(lengths_s, length_s)

        margin_s = max(PAUSE_MARGIN_S, min(usual_s, _PAUSE_MARGIN_RESTS * usual_rest_s))
        is_pause = rest_s > usual_rest_s + margin_s
        if is_pause:
            s.paused_s = rest_s - usual_rest_s
            unseen_s = missing_before_s - last_missing_before_s
            is_lost = unseen_s > _HARMLESS_SHARE * (start_s - last_start_s)
        else:
            if is_seen:
                _remember(lengths_s, length_s)
            is_odd = abs(length_s - usual_s) > _HARMLESS_SHARE * usual_s
            is_lost = not is_seen or (missing_s != 0 and is_odd)

        if is_lost:
            s.in_gap = True
            count = _add(knots, count, middle_s, math.nan, math.nan, known_s)
        elif is_pause:
            pauses[pause_count, 0], pauses[pause_count, 1] = last_end_s, start_s
            pause_count += 1
            # Zero half a breath inside the pause, where a breath's knot would be.
            inset_s = min(usual_s / 2, 0.4 * rest_s)
            count = _add(knots, count, last_end_s + inset_s, 0.0, 0.0, known_s)
            count = _add(knots, count, start_s - inset_s, 0.0, 0.0, known_s)
        else:
            ve, rate = (abs(last_change) + abs(change)) / 2 * 60 / length_s, 60 / length_s
            if s.in_gap:  # a curve needs two knots, so this breath has one near its start too
                count = _add(knots, count, middle_s - length_s / 3, ve, rate, known_s)
            s.in_gap = False
            count = _add(knots, count, middle_s, ve, rate, known_s)
    return count, pause_count
