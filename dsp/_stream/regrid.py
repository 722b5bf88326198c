"""Timed samples of any rate onto a regular grid."""

import math

import numpy as np

from dsp._arrays import Floats
from dsp._jit import kernel


class Regridder:
    """Cell k is the mean, from k / rate to (k + 1) / rate, of the line through the samples.

    That interpolates a slow signal and averages a fast one. Samples more than `bridge_s`
    apart leave NaN between them, so a cell is final `bridge_s` after it ends.
    """

    def __init__(self, rate_hz: float, bridge_s: float) -> None:
        self._rate_hz = float(rate_hz)
        self._bridge_s = float(bridge_s)
        self._next_cell = 0
        self._times_s = self._values = np.empty(0)

    def push(self, times_s: Floats, values: Floats, until_s: float) -> Floats:
        """Take every remaining sample before `until_s`, and return the cells now final."""
        present = np.isfinite(values)
        if not present.all():
            times_s, values = times_s[present], values[present]
        times_s = np.concatenate([self._times_s, times_s])
        values = np.concatenate([self._values, values])

        final_cells = math.ceil((until_s - self._bridge_s) * self._rate_hz) - 1
        cells = np.empty(max(0, final_cells - self._next_cell))
        used = _average(times_s, values, self._next_cell, self._rate_hz, self._bridge_s, cells)
        self._next_cell += len(cells)
        self._times_s, self._values = times_s[used:], values[used:]
        return cells


@kernel
def _average(
    times: Floats, values: Floats, first_cell: int, rate: float, bridge: float, cells: Floats
) -> int:
    """Fill `cells`, and return how many samples later cells will not need."""
    i = 0
    for cell in range(len(cells)):
        start, end = (first_cell + cell) / rate, (first_cell + cell + 1) / rate
        while i + 1 < len(times) and times[i + 1] <= start:
            i += 1
        # Areas are taken above the first value, so a constant stays exactly constant.
        area, reached, j = 0.0, start, i
        while reached < end and j + 1 < len(times) and times[j] <= reached:
            span = times[j + 1] - times[j]
            if span > bridge:
                break
            if span > 0:
                stop = min(end, times[j + 1])
                rise = (values[j + 1] - values[j]) * ((reached + stop) / 2 - times[j]) / span
                area += (values[j] - values[i] + rise) * (stop - reached)
                reached = stop
            j += 1
        cells[cell] = values[i] + area * rate if reached >= end else math.nan
    return i
