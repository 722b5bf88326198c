"""Slow waves in a signal that only echoes breathing, such as the pulse or SpO2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp._arrays import Floats
from dsp._stream.cycles import Cycle
from dsp._stream.rhythm import Rhythm, find_rhythm

# Sinus arrhythmia and the 0.1 Hz waves of blood pressure are quicker than this.
SHORTEST_WAVE_S = 14.0

_LARGEST_SURGE = 2.0  # in SDs: one arousal or artefact must not outweigh the rest of a window
_MAD_TO_SD = 1.48
_FFT_POINTS = 1024
_FREQUENCIES_HZ = np.fft.rfftfreq(_FFT_POINTS)
# Each band is an octave either side of a cycle: that holds a wave's harmonic, and its scatter.
_CENTRES_HZ = 1 / np.geomspace(SHORTEST_WAVE_S, 120, 24)
_BAND_STARTS = np.searchsorted(_FREQUENCIES_HZ, _CENTRES_HZ / 2)
_BAND_ENDS = np.searchsorted(_FREQUENCIES_HZ, np.minimum(2 * _CENTRES_HZ, 1.05 / SHORTEST_WAVE_S))
_RIPPLE = 0.25  # of the deeper troughs
_TAPER = 0.15  # of the window, at each end


@dataclass(frozen=True)
class Waves:
    swing: float
    """From peak to trough, in the signal's units, of the strongest band."""
    share: float
    """That band's share of all the variation."""
    rhythm: Rhythm
    """Of the signal scaled to swing as ventilation does. Its troughs are the signal's."""


def find_waves(series: Floats, end_s: int, window_s: int) -> Waves:
    """Look at the last `window_s` of a 1 Hz series, which must have some values."""
    present = np.isfinite(series)
    places = np.arange(len(series))
    bridged = np.interp(places, places[present], series[present])
    window = _detrended(bridged[-window_s:])
    centre = np.median(window)
    # Whole percents that seldom change have no deviation from their median.
    spread = max(_MAD_TO_SD * np.median(abs(window - centre)), window.std() / _LARGEST_SURGE)
    if not spread > 1e-9 * abs(bridged[-1]):
        return Waves(0.0, 0.0, Rhythm(math.nan, 0.0, 0.0))

    limit = _LARGEST_SURGE * spread
    limited = np.clip(window - centre, -limit, limit)
    edge = np.minimum(places[: len(window)], places[: len(window)][::-1]) / len(window)
    taper = np.sin(np.pi / 2 * np.minimum(1, edge / _TAPER)) ** 2
    power = np.cumsum(abs(np.fft.rfft((limited - limited.mean()) * taper, _FFT_POINTS)) ** 2)
    share = float((power[_BAND_ENDS - 1] - power[_BAND_STARTS - 1]).max() / power[-1])

    whole = _detrended(bridged)
    scaled = 1 + np.clip(whole - np.median(whole), -1.5 * limit, 1.5 * limit) / (1.5 * limit)
    rhythm = find_rhythm(np.where(present, scaled, np.nan), end_s, window_s)
    rhythm = replace(rhythm, cycles=_without_ripples(rhythm.cycles, whole, end_s - len(whole)))
    return Waves(2 * math.sqrt(2 * share * limited.var()), share, rhythm)


def _without_ripples(cycles: Sequence[Cycle], series: Floats, first_s: int) -> tuple[Cycle, ...]:
    """Limiting the surges makes the ripples before and after a run look like its cycles."""

    def mean_round(cycle: Cycle, share: float) -> float:
        middle, reach = round(cycle.trough_s) - first_s, math.ceil(share * cycle.length_s / 2)
        return float(series[max(0, middle - reach) : middle + reach + 1].mean())

    falls = [mean_round(cycle, 1) - mean_round(cycle, 0.25) for cycle in cycles]
    least = _RIPPLE * sorted(falls)[3 * len(falls) // 4] if falls else 0.0
    return tuple(cycle for cycle, fall in zip(cycles, falls, strict=True) if fall >= least)


def _detrended(values: Floats) -> Floats:
    places = np.arange(len(values)) - (len(values) - 1) / 2
    return values - values.mean() - places * (places @ values) / (places @ places)
