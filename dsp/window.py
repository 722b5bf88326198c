"""The features of one window of ventilation and heart rate (Garde et al. 2015)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp._arrays import Floats, as_series
from dsp.ar import ArSpectrum, ar_spectrum
from dsp.coherence import Coherence, ar_coherence
from dsp.entropy import _entropies

__all__ = ["WindowFeatures", "window_features"]

_PEAK_SEARCH_HZ = (0.01, 0.4)
_PEAK_HALF_WIDTH_HZ = 0.05
_BANDS_HZ = {"vlf": (0.0, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# Coherence is bounded by 1, so unlike a spectrum it hides no area between grid points.
_COHERENCE_STEP_HZ = 0.001
_COHERENCE_GRID_HZ = np.arange(_COHERENCE_STEP_HZ / 2, 0.5, _COHERENCE_STEP_HZ)


@dataclass(frozen=True)
class WindowFeatures:
    """A feature is NaN where its series is absent, constant or incomplete."""

    ve_fp_hz: float = math.nan
    """Frequency of the ventilation spectrum's maximum in 0.01–0.4 Hz."""
    ve_p: float = math.nan
    """Share of the power within 0.05 Hz of that peak."""
    ve_slope: float = math.nan
    """The spectrum's fall from the peak to 0.05 Hz above it, per Hz."""
    ve_apen: float = math.nan
    ve_sampen: float = math.nan
    hr_vlf: float = math.nan
    """Share of the heart rate's power under 0.04 Hz; LF is 0.04–0.15, and HF 0.15–0.4 Hz."""
    hr_lf: float = math.nan
    hr_hf: float = math.nan
    hr_apen: float = math.nan
    hr_sampen: float = math.nan
    coh_vlf: float = math.nan
    """Share of the area under the coherence in the same bands."""
    coh_lf: float = math.nan
    coh_hf: float = math.nan
    coh_at_fp: float = math.nan
    """The coherence itself at the ventilation's peak: the shares say nothing of strength."""


def window_features(ve: ArrayLike | None, hr: ArrayLike | None = None) -> WindowFeatures:
    """Compute the features of one window of high-passed ventilation and heart rate at 1 Hz.

    Either series may be None. The result depends on neither one's gain or mean.
    """
    ve_series = None if ve is None else as_series(ve, "ve")
    hr_series = None if hr is None else as_series(hr, "hr")
    coherence = None
    if ve_series is not None and hr_series is not None:
        coherence = ar_coherence(ve_series, hr_series)
    return _describe(ve_series, hr_series, coherence)[0]


def _describe(
    ve: Floats | None, hr: Floats | None, coherence: Coherence | None
) -> tuple[WindowFeatures, ArSpectrum | None]:
    """The features, given a coherence from either scratch or running sums, and VE's spectrum."""
    found: dict[str, float] = {}
    ve_spectrum = None
    if ve is not None and (ve_spectrum := ar_spectrum(ve)):
        peak_hz = found["ve_fp_hz"] = ve_spectrum.peak(*_PEAK_SEARCH_HZ)
        above_hz = peak_hz + _PEAK_HALF_WIDTH_HZ
        at_peak, above = ve_spectrum.density([peak_hz, above_hz]).tolist()
        found["ve_p"] = ve_spectrum.band_power(peak_hz - _PEAK_HALF_WIDTH_HZ, above_hz)
        found["ve_slope"] = (at_peak - above) / _PEAK_HALF_WIDTH_HZ
        found["ve_apen"], found["ve_sampen"] = _entropies(ve)
    if hr is not None and (hr_spectrum := ar_spectrum(hr)):
        for band, edges_hz in _BANDS_HZ.items():
            found[f"hr_{band}"] = hr_spectrum.band_power(*edges_hz)
        found["hr_apen"], found["hr_sampen"] = _entropies(hr)
    if coherence and ve_spectrum:
        magnitude = coherence.magnitude(_COHERENCE_GRID_HZ)
        for band, edges_hz in _BANDS_HZ.items():
            first, last = np.searchsorted(_COHERENCE_GRID_HZ, edges_hz)
            found[f"coh_{band}"] = float(magnitude[first:last].sum() / magnitude.sum())
        found["coh_at_fp"] = coherence.magnitude(found["ve_fp_hz"]).item()
    return WindowFeatures(**found), ve_spectrum
