"""Describe the volume waveform's spectrum (Garde et al., on ascents to extreme altitude)."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dsp._base import as_series, standardised
from dsp.ar import ArSpectrum, ar_spectrum
from dsp.variables import high_passed

__all__ = ["VolumeSpectrum", "volume_spectrum"]

_RATE_HZ = 4
_MODULATION_HZ, _MODULATION_WIDTH_HZ = (0.01, 0.2), 0.1
_RESPIRATION_HZ, _RESPIRATION_WIDTH_HZ = (0.2, 1.0), 0.2
_SHORTEST_S = 1 / _MODULATION_HZ[0]


@dataclass(frozen=True)
class VolumeSpectrum:
    """The measures of the modulation band (m) and of the respiration band (r).

    f is the band's peak, p the share of the power around it, and s the spectrum's fall per Hz from
    the peak to the band's upper edge.
    """

    fm_hz: float
    pm: float
    sm: float
    fr_hz: float
    pr: float
    sr: float
    r: float
    """Pm / Pr."""


def volume_spectrum(volume: ArrayLike, fs: float) -> VolumeSpectrum | None:
    """Describe the AR spectrum of a volume signal that was sampled at `fs` Hz.

    The modulation band is 0.1 Hz wide, about the peak in 0.01–0.2 Hz. The respiration band is
    0.2 Hz wide, about the peak in 0.2–1 Hz. PB raises Pm and R. So does breathing at under 12 a
    minute, whose own peak lies in the modulation band.

    The signal is resampled to 4 Hz. Unlike in the paper it is also high-passed at 0.008 Hz,
    since a belt's drift would fill the modulation band; and the flank of the breathing's peak is
    not taken for a peak of modulation.

    Returns None for a signal that is constant, not all finite, or under 100 s long.
    """
    if not 0 < fs < math.inf:
        raise ValueError(f"fs must be a positive number of Hz, not {fs}")
    series = standardised(as_series(volume, "volume"))
    if series is None or len(series) < _SHORTEST_S * fs:
        return None
    ratio = Fraction(_RATE_HZ / fs).limit_denominator(max(1000, math.ceil(fs)))
    resampled = scipy.signal.resample_poly(series, *ratio.as_integer_ratio(), padtype="line")
    spectrum = ar_spectrum(high_passed(resampled, _RATE_HZ, zero_phase=True))
    if spectrum is None:
        return None
    fm_hz, pm, sm = _band(spectrum, _short_of_flank(spectrum), _MODULATION_WIDTH_HZ)
    fr_hz, pr, sr = _band(spectrum, _RESPIRATION_HZ, _RESPIRATION_WIDTH_HZ)
    return VolumeSpectrum(fm_hz, pm, sm, fr_hz, pr, sr, pm / pr)


def _short_of_flank(spectrum: ArSpectrum) -> tuple[float, float]:
    """Return the modulation's range, less any end that only rises towards the breathing's peak."""
    grid_hz = np.linspace(*_MODULATION_HZ, 96)
    falls = np.flatnonzero(np.diff(spectrum.density(grid_hz / _RATE_HZ)) < 0)
    return _MODULATION_HZ[0], float(grid_hz[falls[-1] + 1 if len(falls) else 0])


def _band(
    spectrum: ArSpectrum, search_hz: tuple[float, float], width_hz: float
) -> tuple[float, float, float]:
    peak, reach = spectrum.peak(*(edge / _RATE_HZ for edge in search_hz)), width_hz / 2 / _RATE_HZ
    at_peak, at_edge = (spectrum.density([peak, peak + reach]) / _RATE_HZ).tolist()
    power = spectrum.band_power(peak - reach, peak + reach)
    return peak * _RATE_HZ, power, (at_peak - at_edge) / (width_hz / 2)
