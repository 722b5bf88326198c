"""Timed samples of any rate onto a regular grid."""

import math

import numpy as np

from dsp._base.arrays import Floats
from dsp._base.jit import State, fusing_kernel, new_state

_NUDGE = 1e-6  # of a cell: a sample on an edge must not miss it by a rounding error


class Resampler:
    """Cell k is the mean, from k / rate to (k + 1) / rate, of the line through the samples.

    That interpolates a slow signal and averages a fast one. Samples more than `bridge_s`
    apart leave NaN between them, so a cell is final `bridge_s` after it ends.
    """

    def __init__(self, rate_hz: float, bridge_s: float) -> None:
        self._rate_hz = float(rate_hz)
        self._bridge_s = float(bridge_s)
        self._next_cell = 0
        self._early = np.empty(0)  # cells that are complete before they are due
        self._state = new_state(time_s=-math.inf, value=0, base=0, area=math.nan)

    def push(self, times_s: Floats, values: Floats, until_s: float) -> Floats:
        """Take every remaining sample before `until_s`, and return the cells now final."""
        rate_hz, first = self._rate_hz, self._next_cell
        due = max(0, math.ceil((until_s - self._bridge_s) * rate_hz) - 1 - first)
        reach = int(times_s[-1] * rate_hz) + 2 - first if len(times_s) else 0
        cells = np.empty(max(due, reach, len(self._early)))
        _average(self._state, times_s, values, first, rate_hz, self._bridge_s, self._early, cells)
        self._next_cell, self._early = first + due, cells[due:].copy()
        return cells[:due]


@fusing_kernel
def _average(
    state: State,
    times: Floats,
    values: Floats,
    first_cell: int,
    rate: float,
    bridge: float,
    early: Floats,
    cells: Floats,
) -> None:
    """Areas are taken above a cell's first value, so that a constant stays exactly constant."""
    for k in range(len(cells)):
        cells[k] = early[k] if k < len(early) else math.nan
    s = state[0]
    last_s, last, base, area = s.time_s, s.value, s.base, s.area
    for i in range(len(times)):
        now_s, value = times[i], values[i]
        if not abs(value) < math.inf:
            continue
        start, end = last_s * rate, now_s * rate
        edge = np.rint(end)
        is_on_edge = abs(end - edge) < _NUDGE
        if is_on_edge and abs(start + 1 - edge) < _NUDGE and now_s - last_s <= bridge:
            if edge > first_cell:  # the samples are on the grid, as they often are
                cells[int(edge) - 1 - first_cell] = (last + value) / 2
            base, area = value, 0.0
        elif now_s - last_s > bridge:
            base, area = value, 0.0 if is_on_edge else math.nan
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
                    start, level, base, area = cell, ahead, ahead, 0.0
            area += ((level + value) / 2 - base) * (end - start)
        last_s, last = now_s, value
    s.time_s, s.value, s.base, s.area = last_s, last, base, area
