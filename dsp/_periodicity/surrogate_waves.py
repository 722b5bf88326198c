"""Find slow waves in a surrogate signal: one that follows breathing, such as the pulse or SpO2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, bridged, kernel, median, spread, summing_kernel
from dsp._periodicity.autocorrelation import NO_PERIODICITY, Periodicity, measure_periodicity
from dsp._periodicity.deep_cycles import Cycle
from dsp._periodicity.rules import WINDOW_S, PbRules

_MAD_TO_SD = 1.48
_ROUNDING_ERROR = 1e-9  # as a share of the signal's level
_FFT_POINTS = 1024
_BANDS = 24
_TAPER = 0.15  # of the window, at each end


@dataclass(frozen=True)
class Waves:
    """The strongest band of slow waves in a window."""

    swing: float
    """From peak to trough, in the signal's units."""
    share: float
    """The band's share of all the variation."""
    periodicity: Periodicity
    """Measured after the signal is scaled to swing as ventilation does."""


def find_waves(series: Floats, end_s: int, rules: PbRules) -> Waves:
    """Find the waves in the last window of a 1 Hz series, which must have some values."""
    whole = bridged(series)
    window = _detrended(whole[-WINDOW_S:])
    window -= median(window)
    # Whole percents that seldom change have no deviation from their median, so use the SD too.
    _, sd = spread(window)
    deviation = max(_MAD_TO_SD * median(abs(window)), sd / rules.largest_surge_sd)
    if deviation <= _ROUNDING_ERROR * abs(whole[-1]):
        return Waves(0.0, 0.0, NO_PERIODICITY)

    limit = rules.largest_surge_sd * deviation
    limited = np.minimum(np.maximum(window, -limit), limit)
    mean, sd = spread(limited)
    spectrum = np.fft.rfft((limited - mean) * _taper(len(window)), _FFT_POINTS)
    starts, ends = _bands(rules.shortest_surrogate_cycle_s, rules.longest_surrogate_band_s)
    share = _largest_share(spectrum, starts, ends, np.empty(len(spectrum)))

    whole, scaled = _detrended(whole), np.empty(len(series))
    _scale_like_ventilation(series, whole, median(whole), 1.5 * limit, scaled)
    periodicity = measure_periodicity(scaled, end_s, rules)
    cycles = _without_ripples(periodicity.cycles, whole, end_s - len(whole), rules.ripple_share)
    return Waves(2 * math.sqrt(2 * share) * sd, share, replace(periodicity, cycles=cycles))


@cache
def _bands(shortest_s: float, longest_s: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return where each band starts and ends in the spectrum.

    A band reaches an octave either side of a cycle, to hold a wave's harmonic and its scatter.
    """
    frequencies_hz = np.fft.rfftfreq(_FFT_POINTS)
    centres_hz = 1 / np.geomspace(shortest_s, longest_s, _BANDS)
    tops_hz = np.minimum(2 * centres_hz, 1.05 / shortest_s)
    return np.searchsorted(frequencies_hz, centres_hz / 2), np.searchsorted(frequencies_hz, tops_hz)


@cache
def _taper(length: int) -> Floats:
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / length
    return np.sin(np.pi / 2 * np.minimum(1, edge / _TAPER)) ** 2


def _without_ripples(
    cycles: Sequence[Cycle], series: Floats, first_s: int, ripple_share: float
) -> tuple[Cycle, ...]:
    """Drop the cycles whose troughs are far smaller than the deeper ones.

    Limiting the surges makes the ripples before and after a run look like its cycles.
    """
    if not cycles:
        return ()
    falls = [_fall(series, round(each.trough_s) - first_s, each.length_s) for each in cycles]
    least = ripple_share * sorted(falls)[3 * len(falls) // 4]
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
    """Return the share of the power that the strongest band holds."""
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
    """Scale `x` to lie between 0 and 2, and put back the gaps of `series`."""
    for i in range(len(out)):
        swing = min(max(x[i] - centre, -reach), reach) / reach
        out[i] = 1 + swing if math.isfinite(series[i]) else math.nan


@kernel
def _fall(series: Floats, middle: int, length: float) -> float:
    """Return the fall from the mean of a cycle to the mean of its middle quarter."""
    fall = 0.0
    for share, sign in ((1.0, 1), (0.25, -1)):
        reach = math.ceil(share * length / 2)
        fall += sign * series[max(0, middle - reach) : middle + reach + 1].mean()
    return fall
