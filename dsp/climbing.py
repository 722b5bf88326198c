"""Cut an ascent into steps of altitude, and measure their cost (Wesfreid and Billat 2011)."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, bridged, finite_mean

__all__ = ["AltitudeStep", "ClimbingCost", "altitude_steps", "climbing_cost", "pressure_altitude"]

_SEA_LEVEL_HPA, _SCALE_M, _EXPONENT = 1013.25, 44_330.8, 0.190263
_SMOOTHING_S = 61
_LEAST_GAIN = 0.2  # of a step


@dataclass(frozen=True)
class AltitudeStep:
    """The seconds from first reaching `low_m` until first reaching `high_m`."""

    low_m: float
    high_m: float
    start: int
    end: int


@dataclass(frozen=True)
class ClimbingCost:
    """The speed of a climb, and its heartbeats and breaths per vertical metre, rests included."""

    vertical_m_per_h: float
    beats_per_m: float
    breaths_per_m: float


def pressure_altitude(pressure_hpa: ArrayLike) -> Floats:
    """Convert air pressure in hPa to altitude in metres, by the standard atmosphere.

    Near the tropics, a summit reads a few percent too low.
    """
    pressure = as_series(np.atleast_1d(pressure_hpa), "pressure_hpa")
    ratio = np.where(pressure > 0, pressure, np.nan) / _SEA_LEVEL_HPA
    return _SCALE_M * (1 - ratio**_EXPONENT)


def altitude_steps(altitude_m: ArrayLike, step_m: float = 250.0) -> list[AltitudeStep]:
    """Cut the greatest ascent in a 1 Hz altitude at each multiple of `step_m`.

    A running median of a minute removes an altimeter's spikes, and gaps are bridged. Time at
    the foot and on the summit is left out, and so is a first or last step of under a fifth of
    `step_m`. With no ascent, there are no steps.
    """
    if not 0 < step_m < math.inf:
        raise ValueError(f"step_m must be a positive number of metres, not {step_m}")
    series = as_series(altitude_m, "altitude_m")
    if not np.isfinite(series).any():
        return []
    smooth = scipy.ndimage.median_filter(bridged(series), _SMOOTHING_S, mode="nearest")
    summit = int(np.argmax(smooth - np.minimum.accumulate(smooth)))
    smooth = smooth[: summit + 1]
    # The weather moves an altimeter at rest, so the climb is timed from just above its foot.
    margin_m = step_m / 50
    foot = int(np.flatnonzero(smooth <= smooth.min() + margin_m)[-1])
    reached = np.maximum.accumulate(smooth[foot:])
    low_m, high_m = float(reached[0]), float(reached[-1] - margin_m)
    marks_m = step_m * np.arange(math.floor(low_m / step_m) + 1, math.ceil(high_m / step_m))
    edges_m = [low_m, *marks_m.tolist(), high_m]
    edges = (foot + np.searchsorted(reached, edges_m)).tolist()
    return [
        AltitudeStep(low, high, start, end)
        for (low, high), (start, end) in zip(pairwise(edges_m), pairwise(edges), strict=True)
        if high - low >= _LEAST_GAIN * step_m and end > start
    ]


def climbing_cost(
    gain_m: float, duration_s: float, hr_bpm: ArrayLike = (), breaths_per_min: ArrayLike = ()
) -> ClimbingCost:
    """Return the cost of climbing `gain_m` in `duration_s` (Wesfreid and Billat 2011).

    The two rates must be sampled at even times. A cost is NaN if its rate is not given.
    """
    if not (gain_m > 0 and duration_s > 0):
        raise ValueError(f"a climb needs a gain and a time, got {gain_m} m in {duration_s} s")
    minutes_per_m = duration_s / 60 / gain_m
    return ClimbingCost(
        vertical_m_per_h=60 / minutes_per_m,
        beats_per_m=finite_mean(as_series(hr_bpm, "hr_bpm")) * minutes_per_m,
        breaths_per_m=finite_mean(as_series(breaths_per_min, "breaths_per_min")) * minutes_per_m,
    )
