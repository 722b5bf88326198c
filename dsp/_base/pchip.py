"""Interpolate irregular values at whole seconds, by a shape-preserving cubic (PCHIP)."""

import math
from typing import NamedTuple

import numpy as np

from dsp._base.arrays import Floats
from dsp._base.jit import kernel

# The rows of an array of knots, which has a column for each knot.
_TIME, _VALUE, _KNOWN = range(3)
_KEPT_KNOTS = 3  # from one push to the next


class Timed(NamedTuple):
    """Values, each with the time of the last sample that it depends on."""

    values: Floats
    known_s: Floats


class Pchip:
    """Interpolates a stream of knots at 0, 1, 2… s. A second is final two knots later.

    A NaN knot makes a gap of the time on both sides of it. The curve is level at the edges of a
    gap. It never overshoots its knots, so ventilation cannot fall below zero.
    """

    def __init__(self) -> None:
        self._knots = np.zeros((3, _KEPT_KNOTS))  # a gap comes before the stream
        self._knots[_TIME] = np.arange(-_KEPT_KNOTS, 0)
        self._knots[_VALUE] = math.nan
        self._next_second = 0

    def push(self, times_s: Floats, values: Floats, known_s: Floats) -> Timed:
        """Add knots, and return the seconds now final. A knot that does not advance is dropped."""
        knots = np.empty((3, _KEPT_KNOTS + len(times_s)))
        end, last_s = _append(self._knots, times_s, values, known_s, knots)
        room = max(0, math.ceil(last_s) - self._next_second)
        out, out_known_s = np.empty(room), np.empty(room)
        count = _interpolate(knots, end, self._next_second, out, out_known_s)
        self._next_second += count
        return Timed(out[:count], out_known_s[:count])


class SampledSeries:
    """Interpolates readings that may stop. A silence longer than `timeout_s` is a gap.

    `lag_s` is how long after its own time a reading arrives, at most.
    """

    def __init__(self, timeout_s: float, lag_s: float = 0.0) -> None:
        self._timeout_s = timeout_s
        self._lag_s = lag_s
        self._spline = Pchip()
        self._deadline_s = 0.0  # from this second on, silence is a gap

    def push(self, times_s: Floats, values: Floats, until_s: float) -> Timed:
        """Take readings, none of them NaN, and mark each second of silence up to `until_s`."""
        end_s = max(until_s - self._lag_s, times_s[-1] if len(times_s) else 0)
        room = len(times_s) + max(0, math.ceil(end_s - self._deadline_s)) + 1
        knots_s, knots = np.empty(room), np.empty(room)
        due_s = until_s - self._lag_s
        count, self._deadline_s = _mark_silences(
            times_s, values, due_s, self._deadline_s, self._timeout_s, knots_s, knots
        )
        knots_s = knots_s[:count]
        return self._spline.push(knots_s, knots[:count], knots_s + self._lag_s)


@kernel
def _mark_silences(
    times_s: Floats,
    values: Floats,
    until_s: float,
    deadline_s: float,
    timeout_s: float,
    out_times_s: Floats,
    out: Floats,
) -> tuple[int, float]:
    """Copy the readings, with a NaN for each overdue second. Return the count and next deadline."""
    count = 0
    for i in range(len(times_s) + 1):
        while deadline_s < (times_s[i] if i < len(times_s) else until_s):
            out_times_s[count], out[count] = deadline_s, math.nan
            count += 1
            deadline_s += 1
        if i < len(times_s):
            out_times_s[count], out[count] = times_s[i], values[i]
            count += 1
            deadline_s = max(deadline_s, np.ceil(times_s[i] + timeout_s))
    return count, deadline_s


@kernel
def _append(
    kept: Floats, times_s: Floats, values: Floats, known_s: Floats, knots: Floats
) -> tuple[int, float]:
    """Fill `knots` with the `kept` ones and the new ones, and keep the last for the next call.

    Return their count and the time of the last.
    """
    for row in range(3):
        for k in range(_KEPT_KNOTS):
            knots[row, k] = kept[row, k]
    end = _KEPT_KNOTS
    for i in range(len(times_s)):
        if times_s[i] > knots[_TIME, end - 1]:
            knots[_TIME, end] = times_s[i]
            knots[_VALUE, end] = values[i]
            knots[_KNOWN, end] = known_s[i]
            end += 1
    for row in range(3):
        for k in range(_KEPT_KNOTS):
            kept[row, k] = knots[row, end - _KEPT_KNOTS + k]
    return end, knots[_TIME, end - 1]


@kernel
def _slope(knots: Floats, k: int) -> float:
    """Return the slope at knot `k`, as Fritsch and Butland's weighted harmonic mean.

    It is 0 at a maximum, at a minimum and beside a gap.
    """
    before = knots[_TIME, k] - knots[_TIME, k - 1]
    after = knots[_TIME, k + 1] - knots[_TIME, k]
    left = (knots[_VALUE, k] - knots[_VALUE, k - 1]) / before
    right = (knots[_VALUE, k + 1] - knots[_VALUE, k]) / after
    if left * right > 0:
        return 3 * (before + after) / ((2 * after + before) / left + (after + 2 * before) / right)
    return 0.0


@kernel
def _interpolate(
    knots: Floats, knot_count: int, first_second: int, out: Floats, out_known_s: Floats
) -> int:
    """Fill in each second from `first_second` on that is final, and return how many are."""
    count = 0
    for k in range(1, knot_count - 1):
        start, end = knots[_TIME, k], knots[_TIME, k + 1]
        rise = knots[_VALUE, k + 1] - knots[_VALUE, k]
        if first_second + count >= end:
            continue
        if math.isnan(rise):
            leaving, arriving, known = 0.0, 0.0, knots[_KNOWN, k + 1]
        elif k + 2 < knot_count:
            leaving = _slope(knots, k) * (end - start)
            arriving = _slope(knots, k + 1) * (end - start)
            known = knots[_KNOWN, k + 2]
        else:
            break
        while first_second + count < end:
            u = (first_second + count - start) / (end - start)
            bend = (1 - u) * (leaving - rise) + u * (rise - arriving)
            out[count] = knots[_VALUE, k] + u * (rise + (1 - u) * bend)
            out_known_s[count] = known
            count += 1
    return count
