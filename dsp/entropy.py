"""Approximate and sample entropy, from one count of matching templates."""

import math
import operator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp._arrays import Floats, as_series, standardised
from dsp._jit import kernel

__all__ = ["approximate_entropy", "sample_entropy"]

_Counts = NDArray[np.int32]


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.15) -> float:
    """Pincus's approximate entropy, ``Φ_m − Φ_(m+1)``.

    Φ_m is the mean log share of the length-m templates that lie within `r` standard
    deviations of each one, by Chebyshev distance, the template itself included. A regular
    series gives a value near 0, and an unpredictable one a higher value.

    NaN for a series that is constant, not all finite, or shorter than m + 2.
    """
    return _entropies(as_series(x, "x"), m, r)[0]


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.15) -> float:
    """Richman and Moorman's sample entropy, ``−ln(A / B)``.

    B counts the pairs among the first N − m templates of length m that lie within `r`
    standard deviations of each other, by Chebyshev distance, and A those that still do at
    length m + 1. No template matches itself. A regular series gives a value near 0; white
    noise gives about 2.47 at the default r.

    NaN, never infinite, where nothing matches, and for a series that is constant, not all
    finite, or shorter than m + 2.
    """
    return _entropies(as_series(x, "x"), m, r)[1]


def _entropies(series: Floats, m: int = 2, r: float = 0.15) -> tuple[float, float]:
    """Approximate and sample entropy together."""
    m = operator.index(m)
    if m < 1:
        raise ValueError(f"m must be 1 or more, not {m}")
    if not 0 < r < math.inf:
        raise ValueError(f"r must be a positive number of standard deviations, not {r}")
    if len(series) < m + 2 or standardised(series) is None:
        return math.nan, math.nan

    short = np.zeros(len(series) - m + 1, np.int32)
    long = np.zeros(len(series) - m, np.int32)
    _count_matches(series, m, float(r * series.std()), short, long)

    approximate = np.log((short + 1) / len(short)).mean() - np.log((long + 1) / len(long)).mean()
    # The last short template has no longer form, so sample entropy leaves its pairs out.
    short_pairs = int(short.sum(dtype=np.int64)) - 2 * int(short[-1])
    long_pairs = int(long.sum(dtype=np.int64))
    return float(approximate), math.log(short_pairs / long_pairs) if long_pairs else math.nan


@kernel
def _count_matches(x: Floats, m: int, tolerance: float, short: _Counts, long: _Counts) -> None:
    """Count, for each template of length m and m + 1, the others that match it."""
    for lag in range(1, len(short)):
        run = 0  # how many samples in a row, up to this one, match at this lag
        for last in range(len(x) - lag):
            run = (run + 1) * (abs(x[last] - x[last + lag]) <= tolerance)
            if run >= m:
                short[last - m + 1] += 1
                short[last - m + 1 + lag] += 1
                if run > m:
                    long[last - m] += 1
                    long[last - m + lag] += 1
