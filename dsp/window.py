"""Compute the features of one window of ventilation and heart rate (Garde et al. 2015)."""

from numpy.typing import ArrayLike

from dsp._base import as_series
from dsp._window_features import WindowFeatures, features_and_spectrum

__all__ = ["WindowFeatures", "window_features"]


def window_features(ve: ArrayLike | None, hr: ArrayLike | None = None) -> WindowFeatures:
    """Compute the features of one window of high-passed ventilation and heart rate at 1 Hz.

    After Garde et al. 2015 (doi:10.1007/s11517-015-1275-x), whose windows last 360 s.
    Either series may be None. The result depends on neither one's gain or mean.
    """
    ve_series = None if ve is None else as_series(ve, "ve")
    hr_series = None if hr is None else as_series(hr, "hr")
    if ve_series is not None and hr_series is not None and len(ve_series) != len(hr_series):
        raise ValueError(f"the series differ in length: {len(ve_series)} and {len(hr_series)}")
    return features_and_spectrum(ve_series, hr_series)[0]
