"""Compute the features of one window, for `dsp.window` and for the sliding window of a stream."""

import math
from dataclasses import dataclass

import numpy as np

from dsp import ar, coherence
from dsp._base import Floats, standardised
from dsp.entropy import entropies

_PEAK_SEARCH_HZ = (0.01, 0.4)
_PEAK_HALF_WIDTH_HZ = 0.05
_BANDS_HZ = {"vlf": (0.0, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# Coherence is bounded by 1, so unlike a spectrum it hides no area between grid points.
_COHERENCE_STEP_HZ = 0.001
_GRID_HZ = np.arange(_COHERENCE_STEP_HZ / 2, 0.5, _COHERENCE_STEP_HZ)
_GRID_WAVES = coherence._waves(_GRID_HZ)
_BAND_EDGES = np.searchsorted(_GRID_HZ, [0, *(high for _, high in _BANDS_HZ.values())])


@dataclass(frozen=True)
class WindowFeatures:
    """The spectral, entropy and coherence features of one window of ventilation and heart rate.

    A feature is NaN where its series is absent, constant or incomplete.
    """

    ve_fp_hz: float = math.nan
    """Frequency of the ventilation spectrum's maximum in 0.01–0.4 Hz."""
    ve_p: float = math.nan
    """Share of the power within 0.05 Hz of that peak."""
    ve_slope: float = math.nan
    """The spectrum's fall from the peak to 0.05 Hz above it, per Hz."""
    ve_apen: float = math.nan
    """Approximate entropy of ventilation; `ve_sampen` is its sample entropy."""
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


def features_and_spectrum(
    ve: Floats | None, hr: Floats | None
) -> tuple[WindowFeatures, ar.ArSpectrum | None]:
    """Return the features of two series of equal length, and the AR spectrum of ventilation."""
    found: dict[str, float] = {}
    scaled_ve, scaled_hr = (None if each is None else standardised(each) for each in (ve, hr))
    ve_spectrum, hr_spectrum = ar._fit(scaled_ve), ar._fit(scaled_hr)
    if ve_spectrum and ve is not None:
        peak_hz = found["ve_fp_hz"] = ve_spectrum.peak(*_PEAK_SEARCH_HZ)
        above_hz = peak_hz + _PEAK_HALF_WIDTH_HZ
        at_peak, above = ve_spectrum.density([peak_hz, above_hz]).tolist()
        found["ve_p"] = ve_spectrum.band_power(peak_hz - _PEAK_HALF_WIDTH_HZ, above_hz)
        found["ve_slope"] = (at_peak - above) / _PEAK_HALF_WIDTH_HZ
        found["ve_apen"], found["ve_sampen"] = entropies(ve)
    if hr_spectrum and hr is not None:
        for band, edges_hz in _BANDS_HZ.items():
            found[f"hr_{band}"] = hr_spectrum.band_power(*edges_hz)
        found["hr_apen"], found["hr_sampen"] = entropies(hr)
    if model := coherence._fit(scaled_ve, scaled_hr):
        *areas, rest = np.add.reduceat(model._at(_GRID_WAVES), _BAND_EDGES).tolist()
        for band, area in zip(_BANDS_HZ, areas, strict=True):
            found[f"coh_{band}"] = area / (sum(areas) + rest)
        found["coh_at_fp"] = model.magnitude(found["ve_fp_hz"]).item()
    return WindowFeatures(**found), ve_spectrum
