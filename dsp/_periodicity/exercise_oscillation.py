"""Oscillating ventilation in an exercise test, by the criteria of Corrà and of Leite."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from dsp._base import Floats, bridged

_SMOOTHING_S = 15  # evens out single breaths, and keeps nine tenths of a 60 s cycle
_REST_S = 60
_LEAST_RISE = 1.5  # of resting ventilation: with less, there was no exercise
_CYCLE_RANGE_S = (30, 160)
_CORRA_AMPLITUDE, CORRA_SHARE = 0.15, 0.6
# Of single breaths' scatter. With it, independent noise alone meets Corrà's rule under 1 in 20.
_OVER_SCATTER = 1.75
_LEITE_CYCLES, _LEITE_SCATTER, LEITE_L_MIN = 3, 0.2, 5.0


@dataclass(frozen=True)
class Oscillation:
    share: float
    """Of the exercise, in cycles whose amplitude is 15 % of resting ventilation or more."""
    regular_amplitude: float
    """The largest mean amplitude of three regular cycles in a row, in the units of VE; or 0."""


def measure_oscillation(ve: Floats) -> Oscillation | None:
    """For 1 Hz ventilation that begins at rest. The exercise is taken to end at its peak.

    A cycle runs from one nadir to the next, and its amplitude is its height over the line
    between them. It must also stand out from the scatter of single breaths, which at high
    ventilation would pass for cycles. Returns None unless ventilation rises as in an exercise test.
    """
    if np.isfinite(ve).sum() < 3 * _REST_S:
        return None
    whole = bridged(ve)
    smooth = _running_mean(whole, _SMOOTHING_S)
    trend = _running_mean(smooth, _CYCLE_RANGE_S[1])
    resting, peak = smooth[: 2 * _REST_S].mean(), int(trend.argmax())
    if not 0 < _LEAST_RISE * resting <= trend[peak] or peak < 3 * _REST_S:
        return None

    scatter = np.sqrt(_running_mean((whole - smooth) ** 2, _CYCLE_RANGE_S[1]))
    least = np.maximum(_CORRA_AMPLITUDE * resting, _OVER_SCATTER * scatter)
    nadirs, _ = scipy.signal.find_peaks(trend - smooth, prominence=least)
    cycles = []  # each one's start, length and amplitude
    for start, end in pairwise(nadirs[nadirs <= peak]):
        above = smooth[start : end + 1] - np.linspace(smooth[start], smooth[end], end + 1 - start)
        if _CYCLE_RANGE_S[0] <= end - start <= _CYCLE_RANGE_S[1] and (
            above.max() >= least[start + above.argmax()]
        ):
            cycles.append((start, end - start, above.max()))
    starts, lengths, amplitudes = np.reshape(cycles, (-1, 3)).T

    regular = [0.0]
    for first in range(len(cycles) - _LEITE_CYCLES + 1):
        run = slice(first, first + _LEITE_CYCLES)
        is_unbroken = (np.diff(starts[run]) == lengths[run][:-1]).all()
        if is_unbroken and lengths[run].std(ddof=1) <= _LEITE_SCATTER * lengths[run].mean():
            regular.append(float(amplitudes[run].mean()))
    in_exercise = np.clip(starts + lengths - _REST_S, 0, lengths)
    return Oscillation(float(in_exercise.sum() / (peak - _REST_S)), max(regular))


def _running_mean(x: Floats, width: int) -> Floats:
    mirrored = np.pad(x, (width // 2, (width - 1) // 2), "symmetric")
    return np.convolve(mirrored, np.full(width, 1 / width), "valid")
