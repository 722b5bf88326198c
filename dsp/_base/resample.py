"""Resample timed samples of any rate to a regular grid."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base.arrays import Floats
from dsp._base.jit import Records, as_records, fusing_kernel

_NUDGE = 1e-6  # of a cell: a sample on an edge must not miss it by a rounding error


@dataclass
class _ResamplerState:
    """Carries the state of the resampler from one chunk to the next."""

    last_s: float = -math.inf
    """The time of the previous sample."""
    last: float = 0.0
    """Its value."""
    base: float = 0.0
    """The signal's value at the start of the unfinished cell."""
    area: float = math.nan
    """The area above `base` in that cell so far, or NaN if part of the cell is missing."""


class Resampler:
    """Resamples a signal by taking the mean, in each cell of time, of the line through its samples.

    Cell k lasts from k / rate to (k + 1) / rate. This interpolates a slow signal and averages a
    fast one. Samples more than `bridge_s` apart leave NaN between them, so a cell is final
    `bridge_s` after it ends.
    """

    def __init__(self, rate_hz: float, bridge_s: float) -> None:
        self._rate_hz = float(rate_hz)
        self._bridge_s = float(bridge_s)
        self._next_cell = 0
        self._early = np.empty(0)  # cells that are complete before they are due
        self._state = as_records(_ResamplerState())

    def push(self, times_s: Floats, values: Floats, until_s: float) -> Floats:
        """Take every remaining sample before `until_s`, and return the cells now final."""
        rate_hz, first = self._rate_hz, self._next_cell
        due = max(0, math.ceil((until_s - self._bridge_s) * rate_hz) - 1 - first)
        reach = int(times_s[-1] * rate_hz) + 2 - first if len(times_s) else 0
        cells = np.empty(max(due, reach, len(self._early)))
        _average(self._state, times_s, values, first, rate_hz, self._bridge_s, self._early, cells)
        self._next_cell = first + due
        self._early = cells[due:].copy()
        return cells[:due]


@fusing_kernel
def _average(
    state: Records[_ResamplerState],
    times_s: Floats,
    values: Floats,
    first_cell: int,
    rate_hz: float,
    bridge_s: float,
    early: Floats,
    cells: Floats,
) -> None:
    """Fill `cells`, which begin at `first_cell`, with the `early` ones and the new means.

    Areas are taken above a cell's first value, so that a constant stays exactly constant.
    """
    for k in range(len(cells)):
        cells[k] = early[k] if k < len(early) else math.nan
    s = state[0]
    last_s, last, base, area = s.last_s, s.last, s.base, s.area
    for i in range(len(times_s)):
        now_s, value = times_s[i], values[i]
        if not math.isfinite(value):
            continue
        start, end = last_s * rate_hz, now_s * rate_hz  # in cells
        edge = np.rint(end)
        is_on_edge = abs(end - edge) < _NUDGE
        if is_on_edge and abs(start + 1 - edge) < _NUDGE and now_s - last_s <= bridge_s:
            if edge > first_cell:  # the samples are on the grid, as they often are
                cells[int(edge) - 1 - first_cell] = (last + value) / 2
            base, area = value, 0.0
        elif now_s - last_s > bridge_s:  # a gap
            base = value
            area = 0.0 if is_on_edge else math.nan
        elif end > start:
            cell, level = math.floor(start + _NUDGE), last
            if cell + 1 <= end + _NUDGE:
                slope = (value - last) / (end - start)
                while cell + 1 <= end + _NUDGE:
                    ahead = level + slope * (cell + 1 - start)
                    if cell >= first_cell:
                        area += ((level + ahead) / 2 - base) * (cell + 1 - start)
                        cells[cell - first_cell] = base + area
                    cell += 1
                    start, level = cell, ahead
                    base, area = ahead, 0.0
            area += ((level + value) / 2 - base) * (end - start)
        last_s, last = now_s, value
    s.last_s, s.last, s.base, s.area = last_s, last, base, area
