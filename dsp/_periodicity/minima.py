"""Find the troughs of a smoothed series, and the regular runs among them."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, fusing_kernel, kernel

Places = NDArray[np.int64]
"""Indices into a series."""

_OPEN, _KEPT, _DROPPED = range(3)  # what has been decided about a minimum
_SWING, _SHARE_BELOW = range(2)  # the rows that `measure_cycles` fills


def spaced_minima(x: Floats, distance: float) -> Places:
    """Return the local minima that are at least `distance` samples apart.

    Of two that are closer, the lower is kept, as in scipy's `find_peaks`.
    """
    places = np.empty(len(x) // 2 + 1, np.int64)
    return places[: _spaced_minima(x, math.ceil(distance), places, np.empty(len(places), np.int8))]


@kernel
def _spaced_minima(x: Floats, distance: int, places: Places, fates: NDArray[np.int8]) -> int:
    """Fill the front of `places`, and return how many there are. `fates` is work space."""
    count, i = 0, 1
    while i < len(x) - 1:  # find each minimum; a flat one counts at its middle
        ahead = i + 1
        if x[i] < x[i - 1]:
            while ahead < len(x) - 1 and x[ahead] == x[i]:
                ahead += 1
            if x[ahead] > x[i]:
                places[count], fates[count] = (i + ahead - 1) // 2, _OPEN
                count += 1
        i = ahead
    while True:  # keep the lowest that is still open, and drop its neighbours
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
        if fates[k] == _KEPT:
            places[kept] = places[k]
            kept += 1
    return kept


@kernel
def keep_prominent(x: Floats, places: Places, least_share: float) -> int:
    """Move the prominent minima to the front of `places`, and return how many there are.

    A minimum is prominent if the fall to it exceeds `least_share` of the level halfway down.
    """
    kept = 0
    for place in places:
        fall = math.inf
        for step in (-1, 1):
            i, top = place, x[place]
            while 0 <= i < len(x) and x[i] >= x[place]:
                top = max(top, x[i])
                i += step
            fall = min(fall, top - x[place])
        if fall > least_share * (x[place] + fall / 2):
            places[kept] = place
            kept += 1
    return kept


@kernel
def longest_run(
    troughs: Places, present: NDArray[np.bool_], cycle: float, tolerance: float, gap_share: float
) -> tuple[int, int]:
    """Return the start and end, in `troughs`, of the longest run of troughs one cycle apart.

    A run also breaks where over `gap_share` of a cycle is missing. Of equal runs, the last wins.
    """
    first = best_first = best_end = 0
    for k in range(len(troughs)):
        if k:
            hidden = 0
            for is_there in present[troughs[k - 1] : troughs[k]]:
                hidden += not is_there
            is_out_of_step = abs(troughs[k] - troughs[k - 1] - cycle) > tolerance * cycle
            if is_out_of_step or hidden > gap_share * cycle:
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
    """Fill the two rows of `out` with the swing and the balance of each cycle between troughs.

    The swing is from peak to trough, over the mean. The balance is the share of that range which
    lies below the cycle's median. `ordered` is work space, as long as `x`.
    """
    for k in range(len(troughs) - 1):
        cycle = x[troughs[k] : troughs[k + 1] + 1]
        length = len(cycle) - 1
        # Fit a sine to the cycle, since its extremes alone would count noise as swing.
        step = complex(math.cos(2 * math.pi / length), math.sin(2 * math.pi / length))
        tilt = (cycle[length] - cycle[0]) / length
        turn, sine = 1 + 0j, 0j
        total = 0.0
        for i in range(length):
            sine += _product(complex(cycle[i] - cycle[0] - i * tilt), turn)
            turn = _product(turn, step)
            total += cycle[i]
        for i in range(length + 1):  # an insertion sort
            j = i
            while j and ordered[j - 1] > cycle[i]:
                ordered[j] = ordered[j - 1]
                j -= 1
            ordered[j] = cycle[i]
        floor = (cycle[0] + cycle[length]) / 2
        out[_SWING, k] = 4 * abs(sine) / total
        out[_SHARE_BELOW, k] = (ordered[len(cycle) // 2] - floor) / (ordered[length] - floor)
