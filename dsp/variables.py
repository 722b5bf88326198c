"""Compute the 18 variables of a period of breathing, and condition its series.

After Garde et al. 2015 (doi:10.1007/s11517-015-1275-x), which is "the paper" below.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, bridged, finite_mean, runs_of
from dsp.window import WindowFeatures

__all__ = ["PeriodVariables", "cubic_series", "high_passed", "period_variables"]

_HIGH_PASS_HZ = 0.008


@dataclass(frozen=True)
class PeriodVariables:
    """The 18 variables: means of `WindowFeatures` over the windows, or SDs where so named."""

    ve_p_mean: float
    ve_p_sd: float
    ve_fp_hz_mean: float
    ve_fp_hz_sd: float
    ve_slope_mean: float
    ve_slope_sd: float
    hr_vlf: float
    hr_lf: float
    hr_hf: float
    hr_mean_hz: float
    """The mean of the heart rate itself, in beats a second. `hr_sd_hz` is its SD."""
    hr_sd_hz: float
    ve_apen: float
    ve_sampen: float
    hr_apen: float
    hr_sampen: float
    coh_vlf: float
    coh_lf: float
    coh_hf: float


def period_variables(
    windows: Sequence[WindowFeatures], hr_bpm: ArrayLike | None = None
) -> PeriodVariables:
    """Sum up a period from its windows' features and its unfiltered heart rate.

    NaN among them is left out. A variable is NaN where nothing is left, and an SD needs two values.
    """

    def over_windows(name: str) -> Floats:
        return np.array([getattr(window, name) for window in windows], np.float64)

    hr_hz = as_series([] if hr_bpm is None else hr_bpm, "hr_bpm") / 60
    found = {"hr_mean_hz": finite_mean(hr_hz), "hr_sd_hz": _finite_sd(hr_hz)}
    for name in ("ve_p", "ve_fp_hz", "ve_slope"):
        values = over_windows(name)
        found |= {f"{name}_mean": finite_mean(values), f"{name}_sd": _finite_sd(values)}
    for name in PeriodVariables.__dataclass_fields__.keys() - found.keys():
        found[name] = finite_mean(over_windows(name))
    return PeriodVariables(**found)


def cubic_series(times_s: ArrayLike, values: ArrayLike, seconds: int) -> Floats:
    """Resample one value for each breath or beat at 0, 1, 2… s, by the paper's cubic spline.

    A NaN value ends one spline and begins another, and the time between them is NaN. The curve
    is cut off at zero, under which it would swing beside an apnoea.
    """
    knots_s, heights = as_series(times_s, "times_s"), as_series(values, "values")
    if len(knots_s) != len(heights):
        raise ValueError(f"there are {len(heights)} values and {len(knots_s)} times")
    advances = knots_s > np.maximum.accumulate(np.append(-np.inf, knots_s))[:-1]
    knots_s, heights = knots_s[advances], heights[advances]
    series = np.full(seconds, np.nan)
    for run in runs_of(np.isfinite(heights)):
        if run.stop - run.start > 1:
            first_s, last_s = knots_s[run][[0, -1]]
            grid = np.arange(max(0, math.ceil(first_s)), min(seconds, math.floor(last_s) + 1))
            series[grid] = scipy.interpolate.CubicSpline(knots_s[run], heights[run])(grid)
    return np.maximum(series, 0)


def high_passed(x: ArrayLike, fs: float = 1.0, *, zero_phase: bool = True) -> Floats:
    """Apply the paper's second-order high-pass at 0.008 Hz, run forwards and backwards.

    Without `zero_phase` it is run twice forwards from its steady state, as on a stream. Gaps are
    bridged by straight lines. A series that has no value at all stays NaN.
    """
    series = as_series(x, "x")
    if not np.isfinite(series).any():
        return np.full(len(series), np.nan)
    whole = bridged(series)
    whole -= whole[0]
    sections = scipy.signal.butter(2, _HIGH_PASS_HZ, "highpass", fs=fs, output="sos")
    if not zero_phase:
        return scipy.signal.sosfilt(np.tile(sections, (2, 1)), whole)
    # A mirror as long as the filter's memory: the default would make a step of the last breath.
    padding = min(len(series) - 1, round(2 * fs / _HIGH_PASS_HZ))
    return scipy.signal.sosfiltfilt(sections, whole, padtype="even", padlen=padding)


def _finite_sd(values: Floats) -> float:
    present = values[np.isfinite(values)]
    return float(present.std(ddof=1)) if len(present) > 1 else math.nan
