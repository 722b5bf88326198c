"""Irregular values onto whole seconds, by a shape-preserving cubic (PCHIP)."""

import math
from typing import NamedTuple

import numpy as np

from dsp._arrays import Floats
from dsp._jit import kernel

_TIME, _VALUE, _KNOWN = range(3)


class Timed(NamedTuple):
    """Values, each with the time of the last sample that it depends on."""

    values: Floats
    known_s: Floats


class Spline:
    """Interpolates knots at 0, 1, 2… s. A second is final two knots later.

    A NaN knot makes a gap of the time on both sides of it. The curve leaves and meets a gap
    level, and never overshoots its knots, so ventilation cannot fall below zero.
    """

    def __init__(self) -> None:
        self._knots = np.array([[-2.0, -1.0], [math.nan, math.nan], [0.0, 0.0]])
        self._next_second = 0

    def push(self, times_s: Floats, values: Floats, known_s: Floats) -> Timed:
        """Add knots; one that is no later than the knot before it is dropped."""
        knots = np.concatenate([self._knots, [times_s, values, known_s]], axis=1)
        keep = np.ones(knots.shape[1], bool)
        keep[1:] = knots[_TIME, 1:] > np.maximum.accumulate(knots[_TIME])[:-1]
        knots = np.ascontiguousarray(knots[:, keep])

        room = max(0, math.ceil(knots[_TIME, -1]) - self._next_second)
        out = np.empty((2, room))
        count = _interpolate(knots, self._next_second, out)
        self._next_second += count
        self._knots = knots[:, -3:]
        return Timed(out[0, :count], out[1, :count])


class SampledSeries:
    """A spline through readings that may stop: a longer silence than `timeout_s` is a gap.

    `lag_s` is how long after its own time a reading arrives, at most.
    """

    def __init__(self, timeout_s: float, lag_s: float = 0.0) -> None:
        self._timeout_s = timeout_s
        self._lag_s = lag_s
        self._spline = Spline()
        self._deadline_s = 0.0

    def push(self, times_s: Floats, values: Floats, until_s: float) -> Timed:
        """Take readings, none of them NaN, and mark each second of silence up to `until_s`."""
        deadlines = np.append(self._deadline_s, np.ceil(times_s + self._timeout_s))
        arrivals = np.append(times_s, until_s - self._lag_s)
        silences = [np.arange(deadlines[i], arrivals[i]) for i in np.where(arrivals > deadlines)[0]]
        self._deadline_s = max(deadlines[-1], math.ceil(arrivals[-1]))
        if silences:
            times_s = np.concatenate([times_s, *silences])
            values = np.concatenate([values, np.full(len(times_s) - len(values), math.nan)])
            order = np.argsort(times_s, kind="stable")
            times_s, values = times_s[order], values[order]
        return self._spline.push(times_s, values, times_s + self._lag_s)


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
def _interpolate(knots: Floats, first_second: int, out: Floats) -> int:
    count = 0
    for k in range(1, knots.shape[1] - 1):
        start, end = knots[_TIME, k], knots[_TIME, k + 1]
        rise = knots[_VALUE, k + 1] - knots[_VALUE, k]
        if first_second + count >= end:
            continue
        if math.isnan(rise):
            leaving, arriving, known = 0.0, 0.0, knots[_KNOWN, k + 1]
        elif k + 2 < knots.shape[1]:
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
