"""Slow waves in a signal that only echoes breathing, such as the pulse or SpO2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, bridged, kernel, median, spread, summing_kernel
from dsp._periodicity.autocorrelation import Periodicity, measure_periodicity
from dsp._periodicity.deep_cycles import Cycle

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
    rhythm: Periodicity
    """Of the signal scaled to swing as ventilation does. Its troughs are the signal's."""


def find_waves(series: Floats, end_s: int, window_s: int) -> Waves:
    """Look at the last `window_s` of a 1 Hz series, which must have some values."""
    whole = bridged(series)
    window, last = _detrended(whole[-window_s:]), whole[-1]
    window -= median(window)
    # Whole percents that seldom change have no deviation from their median.
    deviation = max(_MAD_TO_SD * median(abs(window)), spread(window)[1] / _LARGEST_SURGE)
    if not deviation > 1e-9 * abs(last):
        return Waves(0.0, 0.0, Periodicity(math.nan, 0.0, 0.0))

    limit = _LARGEST_SURGE * deviation
    limited = np.minimum(np.maximum(window, -limit), limit)
    mean, sd = spread(limited)
    spectrum = np.fft.rfft((limited - mean) * _taper(len(window)), _FFT_POINTS)
    share = _largest_share(spectrum, _BAND_STARTS, _BAND_ENDS, np.empty(len(spectrum)))

    whole, scaled = _detrended(whole), np.empty(len(series))
    _scale_like_ventilation(series, whole, median(whole), 1.5 * limit, scaled)
    rhythm = measure_periodicity(scaled, end_s, window_s)
    if len(kept := _without_ripples(rhythm.cycles, whole, end_s - len(whole))) < len(rhythm.cycles):
        rhythm = replace(rhythm, cycles=kept)
    return Waves(2 * math.sqrt(2 * share) * sd, share, rhythm)


@cache
def _taper(length: int) -> Floats:
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / length
    return np.sin(np.pi / 2 * np.minimum(1, edge / _TAPER)) ** 2


def _without_ripples(cycles: Sequence[Cycle], series: Floats, first_s: int) -> tuple[Cycle, ...]:
    """Limiting the surges makes the ripples before and after a run look like its cycles."""
    falls = [_fall(series, round(each.trough_s) - first_s, each.length_s) for each in cycles]
    least = _RIPPLE * sorted(falls)[3 * len(falls) // 4] if falls else 0.0
    return tuple(cycle for cycle, fall in zip(cycles, falls, strict=True) if fall >= least)


def _detrended(values: Floats) -> Floats:
    out = np.empty(len(values))
    _detrend(values, out)
    return out


@summing_kernel
def _detrend(values: Floats, out: Floats) -> None:
    n, total, moment = len(values), 0.0, 0.0
    middle = (n - 1) / 2
    for i in range(n):
        total, moment = total + values[i], moment + (i - middle) * values[i]
    mean, slope = total / n, 12 * moment / (n * (n * n - 1))
    for i in range(n):
        out[i] = values[i] - mean - (i - middle) * slope


@kernel
def _largest_share(
    spectrum: NDArray[np.complex128], starts: NDArray[np.intp], ends: NDArray[np.intp], sums: Floats
) -> float:
    total = largest = 0.0
    for k in range(len(spectrum)):
        total = sums[k] = total + spectrum[k].real ** 2 + spectrum[k].imag ** 2
    for band in range(len(starts)):
        largest = max(largest, sums[ends[band] - 1] - sums[starts[band] - 1])
    return largest / total


@kernel
def _scale_like_ventilation(
    series: Floats, x: Floats, centre: float, reach: float, out: Floats
) -> None:
    for i in range(len(out)):
        swing = min(max(x[i] - centre, -reach), reach) / reach
        out[i] = 1 + swing if math.isfinite(series[i]) else math.nan


@kernel
def _fall(series: Floats, middle: int, length: float) -> float:
    """From the mean of a cycle to that of its middle quarter."""
    fall = 0.0
    for share, sign in ((1.0, 1), (0.25, -1)):
        reach = math.ceil(share * length / 2)
        fall += sign * series[max(0, middle - reach) : middle + reach + 1].mean()
    return fall
