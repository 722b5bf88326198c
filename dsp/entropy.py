"""Approximate and sample entropy, from one count of matching templates."""

import math
import operator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp._base import Floats, as_series, kernel, spread

__all__ = ["approximate_entropy", "entropies", "sample_entropy"]

_Counts = NDArray[np.int64]
_BITS = 64
_SHIFTS = 4  # one word of neighbours, shifted, serves for this many values of each template
_TEMPLATES = _BITS - _SHIFTS + 1


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.15) -> float:
    """Pincus's approximate entropy, ``Φ_m − Φ_(m+1)``.

    Φ_m is the mean log share of the length-m templates that lie within `r` standard
    deviations of each one, by Chebyshev distance, the template itself included. A regular
    series gives a value near 0, and an unpredictable one a higher value.

    NaN for a series that is constant, not all finite, or shorter than m + 2.
    """
    return entropies(x, m, r)[0]


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.15) -> float:
    """Richman and Moorman's sample entropy, ``−ln(A / B)``.

    B counts the pairs among the first N − m templates of length m that lie within `r`
    standard deviations of each other, by Chebyshev distance, and A those that still do at
    length m + 1. No template matches itself. A regular series gives a value near 0; white
    noise gives about 2.47 at the default r.

    NaN, never infinite, where nothing matches, and for a series that is constant, not all
    finite, or shorter than m + 2.
    """
    return entropies(x, m, r)[1]


def entropies(x: ArrayLike, m: int = 2, r: float = 0.15) -> tuple[float, float]:
    """Return approximate and sample entropy together, in the time that one of them takes.

    `m` is the length of a template, and `r` the tolerance in standard deviations. The defaults are
    those of Garde et al. 2015 (doi:10.1007/s11517-015-1275-x).
    """
    m = operator.index(m)
    if m < 1:
        raise ValueError(f"m must be 1 or more, not {m}")
    if not 0 < r < math.inf:
        raise ValueError(f"r must be a positive number of standard deviations, not {r}")
    series = as_series(x, "x")
    if len(series) < m + 2 or not (sd := spread(series)[1]):
        return math.nan, math.nan
    return _entropies(series, series.argsort(), m, r * sd, np.zeros((7, len(series) + 1), np.int64))


@kernel
def _entropies(
    x: Floats, order: _Counts, m: int, limit: float, work: _Counts
) -> tuple[float, float]:
    """Count the matching templates, and return both entropies. `order` sorts `x`."""
    first, end, short, long = work[0], work[1], work[2][: len(x) - m + 1], work[3][: len(x) - m]
    _find_neighbours(x, order, limit, first, end)
    lower, near, matches = work[4], work[5], work[6]
    for start in range(0, len(short), _TEMPLATES):
        matches[:] = (1 << _TEMPLATES) - 1  # bit b of matches[i]: template start + b is like i
        for k in range(m + 1):
            shift = k % _SHIFTS
            if shift == 0:
                _mark_neighbours(order, first, end, start + k, lower, near)
            _narrow(matches, near[k : len(x)], shift)
            if k >= m - 1:
                _add_counts(short if k < m else long, matches)

    approximate = _mean_log(short) - math.log(len(short)) - _mean_log(long) + math.log(len(long))
    # The last short template has no longer form, so sample entropy leaves its pairs out.
    short_pairs = short.sum() - len(short) - 2 * (short[-1] - 1)
    long_pairs = long.sum() - len(long)
    return approximate, math.log(short_pairs / long_pairs) if long_pairs else math.nan


@kernel
def _find_neighbours(x: Floats, order: _Counts, limit: float, first: _Counts, end: _Counts) -> None:
    """Find the values within `limit` of x[i]: in sorted order, from first[i] up to end[i]."""
    low = high = 0
    for i in order:
        while x[i] - x[order[low]] > limit:
            low += 1
        while high < len(x) and x[order[high]] - x[i] <= limit:
            high += 1
        first[i], end[i] = low, high


@kernel
def _mark_neighbours(
    order: _Counts, first: _Counts, end: _Counts, start: int, lower: _Counts, near: _Counts
) -> None:
    """Bit b of near[i] says whether x[start + b] is within the limit of x[i]."""
    word = 0
    for n in range(len(order)):  # lower[n] marks the n lowest values
        bit = order[n] - start
        word |= (1 << (bit & 63)) * (0 <= bit < _BITS)
        lower[n + 1] = word
    for i in range(len(order)):
        near[i] = lower[np.uint64(end[i])] ^ lower[np.uint64(first[i])]


@kernel
def _narrow(matches: _Counts, near: _Counts, shift: int) -> None:
    for i in range(len(near)):
        matches[i] &= near[i] >> shift


@kernel
def _add_counts(counts: _Counts, matches: _Counts) -> None:
    for i in range(len(counts)):
        counts[i] += _set_bits(matches[i])


@kernel
def _set_bits(word: int) -> int:
    count = 0
    while word:  # the compiler knows this loop, and makes one instruction of it
        word &= word - 1
        count += 1
    return count


@kernel
def _mean_log(counts: _Counts) -> float:
    total, product = 0.0, 1.0
    for count in counts:
        product *= count
        if product > 1e250:  # one logarithm serves for many
            total, product = total + math.log(product), 1.0
    return (total + math.log(product)) / len(counts)
