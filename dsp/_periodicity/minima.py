"""Find the troughs of a smoothed series, and how deep they are."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, kernel

Places = NDArray[np.int64]
"""Indices into a series."""

_OPEN, _KEPT, _DROPPED = range(3)  # what has been decided about a minimum


def spaced_minima(x: Floats, distance: float) -> Places:
    """Return the local minima that are at least `distance` samples apart.

    Of two that are closer, the lower is kept, as in scipy's `find_peaks`.
    """
    places = np.empty(len(x) // 2 + 1, np.int64)
    return places[: _spaced_minima(x, math.ceil(distance), places, np.empty(len(places), np.int8))]


def prominences(x: Floats, places: Places) -> Floats:
    """Return how far each minimum lies under the lower of the two peaks that enclose it."""
    falls = np.empty(len(places))
    _fill_prominences(x, places, falls)
    return falls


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
def _fill_prominences(x: Floats, places: Places, out: Floats) -> None:
    for k, place in enumerate(places):
        out[k] = math.inf
        for step in (-1, 1):
            i, top = place, x[place]
            while 0 <= i < len(x) and x[i] >= x[place]:
                top = max(top, x[i])
                i += step
            out[k] = min(out[k], top - x[place])
