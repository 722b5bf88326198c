"""Measure exercise oscillatory ventilation (EOV), for the criteria of Corrà and of Leite."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from dsp._base import Floats, bridged

_SMOOTHING_S = 15  # evens out single breaths, and keeps nine tenths of a 60 s cycle
_REST_S = 60
_LEAST_RISE = 1.5  # of resting ventilation: with less, there was no exercise
_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 30, 160
# A cycle must exceed the scatter of single breaths by this factor. Independent noise alone then
# meets Corrà's criterion in fewer than 1 test in 20.
_OVER_SCATTER = 1.75

_CORRA_AMPLITUDE = 0.15  # of resting ventilation
CORRA_SHARE = 0.6  # of the exercise

_LEITE_CYCLES = 3  # in a row
_LEITE_SCATTER = 0.2  # the SD of their lengths, over the mean
LEITE_L_MIN = 5.0  # their mean amplitude


@dataclass(frozen=True)
class Oscillation:
    """The two measures of an exercise test that the criteria are applied to."""

    share: float
    """The share of the exercise in cycles with an amplitude of 15 % of resting VE or more."""
    regular_amplitude: float
    """The largest mean amplitude of three regular cycles in a row, in the units of VE; or 0."""


class _Cycle(NamedTuple):
    """One oscillation of ventilation, from a nadir to the next."""

    start_s: int
    end_s: int
    amplitude: float


def measure_oscillation(ve: Floats) -> Oscillation | None:
    """Measure the cycles in 1 Hz ventilation, from rest until the peak of the exercise.

    A cycle runs from one nadir to the next, and its amplitude is its height over the line
    between them. It must also stand out from the scatter of single breaths, which at high
    ventilation would pass for cycles. Returns None unless ventilation rises as in an exercise test.
    """
    if np.isfinite(ve).sum() < 3 * _REST_S:
        return None
    whole = bridged(ve)
    smooth = _running_mean(whole, _SMOOTHING_S)
    trend = _running_mean(smooth, _LONGEST_CYCLE_S)
    resting = smooth[: 2 * _REST_S].mean()
    peak_s = int(trend.argmax())
    is_exercise = resting > 0 and trend[peak_s] >= _LEAST_RISE * resting
    if not is_exercise or peak_s < 3 * _REST_S:
        return None

    scatter = np.sqrt(_running_mean((whole - smooth) ** 2, _LONGEST_CYCLE_S))
    least_amplitude = np.maximum(_CORRA_AMPLITUDE * resting, _OVER_SCATTER * scatter)
    nadirs_s, _ = scipy.signal.find_peaks(trend - smooth, prominence=least_amplitude)
    cycles = _cycles_between(nadirs_s[nadirs_s <= peak_s].tolist(), smooth, least_amplitude)
    cycling_s = sum(max(0, cycle.end_s - max(cycle.start_s, _REST_S)) for cycle in cycles)
    return Oscillation(cycling_s / (peak_s - _REST_S), _largest_regular_amplitude(cycles))


def _cycles_between(nadirs_s: list[int], ve: Floats, least_amplitude: Floats) -> list[_Cycle]:
    """Return the cycles from each nadir to the next whose length and amplitude qualify."""
    cycles = []
    for start_s, end_s in pairwise(nadirs_s):
        if not _SHORTEST_CYCLE_S <= end_s - start_s <= _LONGEST_CYCLE_S:
            continue
        above = ve[start_s : end_s + 1] - np.linspace(ve[start_s], ve[end_s], end_s + 1 - start_s)
        if above.max() >= least_amplitude[start_s + above.argmax()]:
            cycles.append(_Cycle(start_s, end_s, above.max()))
    return cycles


def _largest_regular_amplitude(cycles: list[_Cycle]) -> float:
    """Return the largest mean amplitude of a run that is regular by Leite's criterion, or 0."""
    largest = 0.0
    for first in range(len(cycles) - _LEITE_CYCLES + 1):
        run = cycles[first : first + _LEITE_CYCLES]
        is_unbroken = all(one.end_s == following.start_s for one, following in pairwise(run))
        lengths_s = np.array([cycle.end_s - cycle.start_s for cycle in run], np.float64)
        if is_unbroken and lengths_s.std(ddof=1) <= _LEITE_SCATTER * lengths_s.mean():
            largest = max(largest, float(np.mean([cycle.amplitude for cycle in run])))
    return largest


def _running_mean(x: Floats, width: int) -> Floats:
    mirrored = np.pad(x, (width // 2, (width - 1) // 2), "symmetric")
    return np.convolve(mirrored, np.full(width, 1 / width), "valid")
