"""Measure how a series' fluctuations grow with scale, by DFA and by wavelet leaders."""

import math
import operator
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, standardised

__all__ = ["dfa", "leader_exponent", "wavelet_leaders"]

_FEWEST_BOXES = 2
_FEWEST_LEADERS = 3
_WAVELET, _TAPS = "db5", 10
_NEGLIGIBLE = 1e-20  # of the variance: rounding error


def dfa(x: ArrayLike, sizes: Iterable[int]) -> float:
    """Return the exponent α of detrended fluctuation analysis (DFA), over boxes of these `sizes`.

    The running sum of the centred series is cut into boxes that do not overlap, and a straight
    line is fitted in each. α is the slope of the log of what is left, as a root mean square, on
    the log of the size. White noise gives 0.5 (more in small boxes), and its running sum 1.5.
    Wesfreid and Billat 2011 take α1 over sizes 4–10, and α2 over 11–180.

    NaN for a series that is constant, not all finite, or shorter than two of the largest box.
    """
    lengths = sorted({operator.index(size) for size in sizes})
    if len(lengths) < 2 or lengths[0] < 3:
        raise ValueError(f"need two sizes or more, each of at least 3, got {lengths}")
    series = standardised(as_series(x, "x"))
    if series is None or len(series) < _FEWEST_BOXES * lengths[-1]:
        return math.nan
    walk, squares = np.cumsum(series), []
    for size in lengths:
        boxes = walk[: len(walk) // size * size].reshape(-1, size)
        boxes = boxes - boxes.mean(axis=1, keepdims=True)
        ramp = np.arange(size) - (size - 1) / 2
        squares.append(np.mean((boxes - np.outer(boxes @ ramp / (ramp @ ramp), ramp)) ** 2))
    return _log_slope(np.log2(lengths), np.array(squares)) / 2


def wavelet_leaders(x: ArrayLike, levels: int = 7) -> list[Floats]:
    """Return the leaders at each level from 1, the finest, for Daubechies' wavelet with 5 moments.

    A leader is the largest L1-normalised |coefficient| in a cell, its two neighbours, and all
    finer levels under them. Cells that reach past an end of the series are left out, so the
    coarse levels of a short series are empty.
    """
    import pywt

    approximation, largest, leaders = as_series(x, "x"), None, []
    for level in range(1, levels + 1):
        if len(approximation) < _TAPS:
            leaders.append(np.empty(0))
            continue
        inside = slice(_TAPS // 2 - 1, len(approximation) // 2)
        approximation, detail = (part[inside] for part in pywt.dwt(approximation, _WAVELET, "zero"))
        sizes = abs(detail) / 2 ** (level / 2)
        if largest is not None:  # the two finer cells under the middle of each of these
            under = largest[inside.start : inside.start + 2 * len(sizes)]
            sizes = np.maximum(sizes, under.reshape(-1, 2).max(axis=1))
        largest = sizes
        leaders.append(np.maximum(sizes[1:-1], np.maximum(sizes[:-2], sizes[2:])))
    return leaders


def leader_exponent(x: ArrayLike, levels: Iterable[int]) -> float:
    """Return τ, the slope of ``log2 mean(leader²)`` on the level, over these `levels`.

    Fractional Brownian motion gives about 2H at coarse levels, and noise nearly 0. Wesfreid and
    Billat 2011 take τ1 over levels 1–3, and τ2 over 4–7.

    NaN for a series that is constant, not all finite, or too short for three leaders at the
    coarsest level: level 3 needs 96 values, and level 7 needs 1,656.
    """
    wanted = sorted({operator.index(level) for level in levels})
    if len(wanted) < 2 or wanted[0] < 1:
        raise ValueError(f"need two levels or more, each of at least 1, got {wanted}")
    if (series := standardised(as_series(x, "x"))) is None:
        return math.nan
    leaders = wavelet_leaders(series, wanted[-1])
    if len(leaders[-1]) < _FEWEST_LEADERS:
        return math.nan
    return _log_slope(np.array(wanted), np.array([np.mean(leaders[j - 1] ** 2) for j in wanted]))


def _log_slope(scales: Floats, squares: Floats) -> float:
    if squares.min() < _NEGLIGIBLE:
        return math.nan
    return float(np.polyfit(scales, np.log2(squares), 1)[0])
