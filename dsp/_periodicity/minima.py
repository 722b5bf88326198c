"""The troughs of a smoothed series, and the regular runs among them."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, fusing_kernel, kernel

Places = NDArray[np.int64]
_OPEN, _KEPT, _DROPPED = range(3)


def spaced_minima(x: Floats, distance: float) -> Places:
    """Local minima at least `distance` apart, the lowest taken first, as scipy's find_peaks."""
    places = np.empty(len(x) // 2 + 1, np.int64)
    return places[: _spaced_minima(x, math.ceil(distance), places, np.empty(len(places), np.int8))]


@kernel
def _spaced_minima(x: Floats, distance: int, places: Places, fates: NDArray[np.int8]) -> int:
    count, i = 0, 1
    while i < len(x) - 1:
        ahead = i + 1
        if x[i] < x[i - 1]:
            while ahead < len(x) - 1 and x[ahead] == x[i]:
                ahead += 1
            if x[ahead] > x[i]:
                places[count], fates[count] = (i + ahead - 1) // 2, _OPEN
                count += 1
        i = ahead
    while True:
        lowest = -1
        for k in range(count):
            if fates[k] == _OPEN and (lowest < 0 or x[places[k]] <= x[places[lowest]]):
                lowest = k
        if lowest < 0:
            break
        for k in range(count):
            if abs(places[k] - places[lowest]) < distance:
                fates[k] = _KEPT if k == lowest else _DROPPED
    kept = 0
    for k in range(count):
        places[kept] = places[k]
        kept += fates[k] == _KEPT
    return kept


@kernel
def keep_prominent(x: Floats, places: Places, least_share: float) -> int:
    """Move to the front those whose fall is over a share of their mean level, and count them."""
    kept = 0
    for place in places:
        fall = math.inf
        for step in (-1, 1):
            i, top = place, x[place]
            while 0 <= i < len(x) and x[i] >= x[place]:
                i, top = i + step, max(top, x[i])
            fall = min(fall, top - x[place])
        places[kept] = place
        kept += fall > least_share * (x[place] + fall / 2)
    return kept


@kernel
def longest_run(
    troughs: Places, present: NDArray[np.bool_], cycle: float, tolerance: float
) -> tuple[int, int]:
    """The bounds of the most troughs in a row that are a cycle apart, with little gap between."""
    first = best_first = best_end = 0
    for k in range(len(troughs)):
        if k:
            hidden = 0
            for is_there in present[troughs[k - 1] : troughs[k]]:
                hidden += not is_there
            if hidden > cycle / 4 or abs(troughs[k] - troughs[k - 1] - cycle) > tolerance * cycle:
                first = k
        if k + 1 - first >= best_end - best_first:
            best_first, best_end = first, k + 1
    return best_first, best_end


@fusing_kernel
def _product(a: complex, b: complex) -> complex:
    """Multiply complex numbers. Only a fusing kernel may do so.

    numba compiles its complex product once in a process, with the rounding of the first kernel
    that needs it. If that could be a plain kernel, the last digits of every AR spectrum would
    depend on the order in which the kernels happened to be compiled.
    """
    return a * b


@kernel
def measure_cycles(x: Floats, troughs: Places, ordered: Floats, out: Floats) -> None:
    """A row of swings and a row of balances, for the cycles from each trough to the next."""
    for k in range(len(troughs) - 1):
        cycle = x[troughs[k] : troughs[k + 1] + 1]
        length = len(cycle) - 1
        # A sine fitted to the cycle: its extremes alone would count noise as swing.
        step = complex(math.cos(2 * math.pi / length), math.sin(2 * math.pi / length))
        turn, sine, total, tilt = 1 + 0j, 0j, 0.0, (cycle[length] - cycle[0]) / length
        for i in range(length):
            sine += _product(complex(cycle[i] - cycle[0] - i * tilt), turn)
            turn, total = _product(turn, step), total + cycle[i]
        for i in range(length + 1):
            j = i
            while j and ordered[j - 1] > cycle[i]:
                ordered[j], j = ordered[j - 1], j - 1
            ordered[j] = cycle[i]
        floor = (cycle[0] + cycle[length]) / 2
        out[0, k] = 4 * abs(sine) / total
        out[1, k] = (ordered[len(cycle) // 2] - floor) / (ordered[length] - floor)
