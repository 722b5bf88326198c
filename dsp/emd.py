"""Empirical mode decomposition (EMD) of breath-by-breath ventilation, after Fu et al. 2018."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from dsp._base import Floats, as_series, standardised

__all__ = [
    "NoiseTest",
    "breaths_before_peak",
    "count_peaks",
    "empirical_modes",
    "find_gasps",
    "hilbert_spectrum",
    "white_noise_test",
]

_AR_ORDER, _GASP_SHARE = 6, 0.8
_SIFTINGS = 10
_NORMAL_95, _NORMAL_99 = 1.645, 2.326  # one-sided


@dataclass(frozen=True, eq=False)
class NoiseTest:
    """The white-noise test of each mode. One whose energy is over a limit is more than noise."""

    period: Floats
    """The mean period, in samples."""
    energy: Floats
    limit_95: Floats
    limit_99: Floats


def breaths_before_peak(ve: ArrayLike, count: int = 200) -> slice:
    """Return the slice of up to `count` breaths before the largest ventilation."""
    series = as_series(ve, "ve")
    peak = int(np.nanargmax(series)) if np.isfinite(series).any() else 0
    return slice(max(0, peak - count), peak)


def find_gasps(ve: ArrayLike) -> NDArray[np.bool_]:
    """Flag the breaths that are under 0.8 of what an AR(6) model with a constant predicts of them.

    A metabolic cart counts a gasp as two breaths, of which one is too small. The first six breaths
    have no prediction, and neither has a series too short to fit the model.
    """
    series = as_series(ve, "ve")
    if not np.isfinite(series).all():
        raise ValueError("ve must have a value for every breath")
    is_gasp = np.zeros(len(series), bool)
    if len(series) > 3 * _AR_ORDER:
        past = sliding_window_view(series[:-1], _AR_ORDER)
        terms = np.column_stack([past, np.full(len(past), series.mean())])
        predicted = terms @ np.linalg.lstsq(terms, series[_AR_ORDER:])[0]
        is_gasp[_AR_ORDER:] = series[_AR_ORDER:] < _GASP_SHARE * predicted
    return is_gasp


def empirical_modes(x: ArrayLike, count: int = 5) -> tuple[Floats, Floats]:
    """Decompose `x` by EMD into up to `count` modes (rows, fastest first) and a residue.

    They add up to `x`. PyEMD sifts each mode ten times. The paper names no rule for stopping, and
    a fixed number keeps each mode about an octave under the last, as `white_noise_test` assumes.
    A series that is constant or not all finite has no modes, and a short one fewer than `count`.
    """
    from PyEMD import EMD

    series = as_series(x, "x")
    if (scaled := standardised(series)) is None or len(series) < 4:
        return np.empty((0, len(series))), series.copy()
    sifter = EMD(FIXE=_SIFTINGS)
    with np.errstate(divide="ignore", invalid="ignore"):  # its stopping rule divides by the mode
        sifter.emd(scaled, max_imf=count)
    modes = sifter.get_imfs_and_residue()[0] * series.std()
    return modes, series - modes.sum(axis=0)


def hilbert_spectrum(mode: ArrayLike) -> tuple[Floats, Floats]:
    """Return a mode's amplitude at each sample, and its frequency in cycles a sample."""
    analytic = scipy.signal.hilbert(as_series(mode, "mode"))
    return np.abs(analytic), np.gradient(np.unwrap(np.angle(analytic))) / (2 * math.pi)


def count_peaks(mode: ArrayLike) -> int:
    """Count every local maximum. Fu et al. smooth first, which hides those of modes 1 and 2."""
    return len(scipy.signal.find_peaks(as_series(mode, "mode"))[0])


def white_noise_test(modes: ArrayLike) -> NoiseTest:
    """Test each mode's energy against that of white noise (Wu and Huang 2004).

    In noise a mode's energy E falls with its period T as ``ln E = c − ln T``, with an SD of
    ``sqrt(2T/N)``. The first mode is taken to be noise, which sets c. That mode holds more than
    its share of true noise, so the limits err towards calling a mode noise.
    """
    rows = np.atleast_2d(np.asarray(modes, np.float64))
    length = rows.shape[1]
    period = length / np.array([max(1, count_peaks(mode)) for mode in rows], np.float64)
    energy = (rows**2).mean(axis=1)
    expected, spread = energy[:1] * period[:1] / period, np.sqrt(2 * period / length)
    limits = (expected * np.exp(quantile * spread) for quantile in (_NORMAL_95, _NORMAL_99))
    return NoiseTest(period, energy, *limits)
