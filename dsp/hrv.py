"""Measure heart rate variability (HRV) by the index LF/HFn (García-González et al. 2000)."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dsp._base import as_series, standardised

__all__ = ["lf_hf_n", "rate_variability"]

_RATE_HZ = 4
_LF_HZ, _HF_HZ = (0.03, 0.09), (0.09, 0.4)
_HIGH_PASS_HZ = 0.05
_SHORTEST_S = 2 / _LF_HZ[0]


def lf_hf_n(
    rr_ms: ArrayLike, high_pass: bool = False, *, times_s: ArrayLike | None = None
) -> float:
    """LF/HFn: the mean power density of RR intervals in 0.03–0.09 Hz over that in 0.09–0.4 Hz.

    The intervals are resampled at 4 Hz by a cubic spline. White noise gives 1, and pure sinus
    arrhythmia nearly 0. A breathing rate that varies raises the index by itself, so read it
    beside `rate_variability`. `high_pass` removes what is under 0.05 Hz first.

    García-González et al. 2000 name no window, and call their filter "fourth order, bidirectional".
    A Hann window, and a second-order filter run both ways, reproduce their table.

    An interval that is NaN or not positive is left out. Give each beat's `times_s` to keep the
    others in place. NaN for intervals that are constant, or that span under 67 s.
    """
    intervals = as_series(rr_ms, "rr_ms")
    is_real = np.isfinite(intervals) & (intervals > 0)
    if times_s is None:
        beats_s = np.cumsum(intervals[is_real]) / 1000
    elif len(beats_s := as_series(times_s, "times_s")) == len(intervals):
        beats_s = beats_s[is_real]
    else:
        raise ValueError(f"there are {len(intervals)} intervals and {len(beats_s)} times")
    scaled = standardised(intervals[is_real])
    if scaled is None or beats_s[-1] - beats_s[0] < _SHORTEST_S:
        return math.nan

    grid_s = np.arange(beats_s[0], beats_s[-1], 1 / _RATE_HZ)
    series = scipy.interpolate.CubicSpline(beats_s, scaled)(grid_s)
    if high_pass:
        sections = scipy.signal.butter(2, _HIGH_PASS_HZ, "highpass", fs=_RATE_HZ, output="sos")
        series = scipy.signal.sosfiltfilt(sections, series)
    frequencies_hz, power = scipy.signal.periodogram(series, _RATE_HZ, "hann")
    lf, hf = (
        power[(frequencies_hz >= low) & (frequencies_hz < high)].sum() / (high - low)
        for low, high in (_LF_HZ, _HF_HZ)
    )
    return float(lf / hf)


def rate_variability(breaths_per_min: ArrayLike) -> float:
    """Return the SD of a breath-by-breath rate over its mean, or NaN with under three breaths."""
    rates = as_series(breaths_per_min, "breaths_per_min")
    rates = rates[np.isfinite(rates) & (rates > 0)]
    return float(rates.std(ddof=1) / rates.mean()) if len(rates) >= 3 else math.nan
