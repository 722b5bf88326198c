"""Irregular values onto whole seconds, by a shape-preserving cubic (PCHIP)."""

import math
from typing import NamedTuple

import numpy as np

from dsp._base.arrays import Floats
from dsp._base.jit import kernel

_TIME, _VALUE, _KNOWN = range(3)


class Timed(NamedTuple):
    """Values, each with the time of the last sample that it depends on."""

    values: Floats
    known_s: Floats


class Pchip:
    """Interpolates knots at 0, 1, 2… s. A second is final two knots later.

    A NaN knot makes a gap of the time on both sides of it. The curve leaves and meets a gap
    level, and never overshoots its knots, so ventilation cannot fall below zero.
    """

    def __init__(self) -> None:
        self._knots = np.array([[-3.0, -2.0, -1.0], [math.nan] * 3, [0.0] * 3])
        self._next_second = 0

    def push(self, times_s: Floats, values: Floats, known_s: Floats) -> Timed:
        """Add knots; one that is no later than the knot before it is dropped."""
        knots = np.empty((3, 3 + len(times_s)))
        end, last_s = _append(self._knots, times_s, values, known_s, knots)
        out = np.empty((2, max(0, math.ceil(last_s) - self._next_second)))
        count = _interpolate(knots, end, self._next_second, out)
        self._next_second += count
        return Timed(out[0, :count], out[1, :count])


class SampledSeries:
    """A spline through readings that may stop: a longer silence than `timeout_s` is a gap.

    `lag_s` is how long after its own time a reading arrives, at most.
    """

    def __init__(self, timeout_s: float, lag_s: float = 0.0) -> None:
        self._timeout_s = timeout_s
        self._lag_s = lag_s
        self._spline = Pchip()
        self._deadline_s = 0.0

    def push(self, times_s: Floats, values: Floats, until_s: float) -> Timed:
        """Take readings, none of them NaN, and mark each second of silence up to `until_s`."""
        end_s = max(until_s - self._lag_s, times_s[-1] if len(times_s) else 0)
        marked = np.empty((2, len(times_s) + max(0, math.ceil(end_s - self._deadline_s)) + 1))
        count, self._deadline_s = _mark_silences(
            times_s, values, until_s - self._lag_s, self._deadline_s, self._timeout_s, marked
        )
        times_s = marked[0, :count]
        return self._spline.push(times_s, marked[1, :count], times_s + self._lag_s)


@kernel
def _mark_silences(
    times: Floats, values: Floats, until: float, deadline: float, timeout: float, out: Floats
) -> tuple[int, float]:
    """Copy the readings, with a NaN for each overdue second. Returns a count and a deadline."""
    count = 0
    for i in range(len(times) + 1):
        while deadline < (times[i] if i < len(times) else until):
            out[0, count], out[1, count] = deadline, math.nan
            count, deadline = count + 1, deadline + 1
        if i < len(times):
            out[0, count], out[1, count] = times[i], values[i]
            count, deadline = count + 1, max(deadline, np.ceil(times[i] + timeout))
    return count, deadline


@kernel
def _append(
    kept: Floats, times: Floats, values: Floats, known: Floats, knots: Floats
) -> tuple[int, float]:
    """Fill `knots`, and keep the last three for next time. Returns their count and last time."""
    end = 3
    for row in range(3):
        for k in range(3):
            knots[row, k] = kept[row, k]
    for i in range(len(times)):
        if times[i] > knots[_TIME, end - 1]:
            knots[_TIME, end], knots[_VALUE, end], knots[_KNOWN, end] = (
                times[i],
                values[i],
                known[i],
            )
            end += 1
    for row in range(3):
        for k in range(3):
            kept[row, k] = knots[row, end - 3 + k]
    return end, knots[_TIME, end - 1]


@kernel
def _slope(knots: Floats, k: int) -> float:
    """Fritsch and Butland's weighted harmonic mean; level at an extreme or beside a gap."""
    before = knots[_TIME, k] - knots[_TIME, k - 1]
    after = knots[_TIME, k + 1] - knots[_TIME, k]
    left = (knots[_VALUE, k] - knots[_VALUE, k - 1]) / before
    right = (knots[_VALUE, k + 1] - knots[_VALUE, k]) / after
    if not left * right > 0:
        return 0.0
    slope: float = (
        3 * (before + after) / ((2 * after + before) / left + (after + 2 * before) / right)
    )
    return slope


@kernel
def _interpolate(knots: Floats, knot_count: int, first_second: int, out: Floats) -> int:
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
            out[0, count] = knots[_VALUE, k] + u * (rise + (1 - u) * bend)
            out[1, count] = known
            count += 1
    return count
