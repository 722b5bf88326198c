"""Label the signal quality of each second of a waveform, from its raw samples."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, Records, as_records, fusing_kernel, kernel, summing_kernel


class Quality(IntEnum):
    """What is wrong with one second of a waveform, if anything."""

    GOOD = 0
    MISSING = 1
    """More than half of the samples are missing."""
    FROZEN = 2
    """The signal has held one value for the whole second."""
    FLAT = 3
    """It has held one value for 10 s or more."""
    CLIPPED = 4
    """It spends most of its time at an upper and a lower limit."""
    MOVING = 5
    """It swings far more than breathing does: a movement artefact."""
    HUM = 6
    """Most of its variance is mains interference, at 50 or 60 Hz."""
    NOISE = 7
    """It is faint and rough, as from a sensor off the body, or on a body that is still."""


_FLAT_AFTER_S = 10
_MEMORY_S = 8.0
_RAIL_MEMORY_S = 30.0
# A sine that is twice too large is at its limits for this share of the time, and can hide a trough.
_CLIPPED_SHARE, _LEAST_RAIL_SHARE = 0.6, 0.15
_HUM_SHARE, _LOWEST_HUM_HZ = 0.5, 5.0
_MAINS_HZ = (50, 60)
_BINS = 10  # in a second
# Roughness is the distance that the signal travels in a second, over its range in that second.
# It is 1 for breathing, and over 3 for noise.
_ROUGH, _NOISY = 1.8, 2.6
_LARGE = 4.0  # in usual ranges
# The usual range rises and falls by these shares a second, and so stays near that of large breaths.
_RISE, _FALL, _ROUGH_RISE = 0.05, 0.01, 0.005
_LEARNING_S = 30


@dataclass
class _LabellerState:
    """Carries the state of the labeller from one chunk to the next."""

    last: float = math.nan
    """The last sample of the previous second."""
    still_s: int = 0
    """For how many whole seconds the signal has held that value."""
    top: float = -math.inf
    """The highest recent value, which may be a limit at which the sensor clips."""
    top_age_s: int = 0
    """How long ago it was last reached."""
    share_at_top: float = 0.0
    """The share of the recent samples that stayed at it."""
    bottom: float = math.inf
    """The lowest recent value."""
    bottom_age_s: int = 0
    """How long ago it was last reached."""
    share_at_bottom: float = 0.0
    """The share of the recent samples that stayed at it."""
    roughness: float = 1.0
    """The mean roughness of the last few seconds."""
    usual_range: float = 0.0
    """The range of one second of a large breath."""
    usual_roughness: float = 1.0
    """The mean roughness over a longer time, without the seconds of movement."""
    seen_s: int = 0
    """In how many seconds the signal has varied."""


class QualityLabeller:
    """Gives each second a `Quality`, as soon as the second is over.

    Set `is_slow` for a breathing signal, and not for an ECG. Only a slow signal is checked for
    movement and noise.
    """

    def __init__(self, rate_hz: float, is_slow: bool) -> None:
        self._rate_hz = float(rate_hz)
        self._is_slow = is_slow
        aliases_hz = np.array([abs(hz - rate_hz * round(hz / rate_hz)) for hz in _MAINS_HZ])
        goertzel = [2 * math.cos(2 * math.pi * hz / rate_hz) for hz in aliases_hz.tolist()]
        # Hum that is aliased to a low frequency cannot be told from the signal.
        self._goertzel = np.where(aliases_hz >= _LOWEST_HUM_HZ, goertzel, math.nan)
        self._second = 0
        self._state = as_records(_LabellerState())

    def push(self, times_s: Floats, values: Floats, until_s: int) -> Floats:
        """Take every sample of the whole seconds before `until_s`, and return their labels."""
        edges = times_s.searchsorted(np.arange(self._second, until_s + 1.0))
        self._second = until_s
        spare, labels = np.empty(len(values)), np.empty(len(edges) - 1)
        _label_seconds(
            self._state, self._rate_hz, self._is_slow, self._goertzel, values, edges, spare, labels
        )
        return labels


@summing_kernel
def _mean(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@fusing_kernel
def _hum_share(values: Floats, goertzel: Floats) -> float:
    """Return the larger share of the variance at 50 Hz or at 60 Hz, by Goertzel's recursion.

    `goertzel` has the recursion's coefficient for each of the two, or NaN to leave one out.
    """
    a, b = goertzel[0], goertzel[1]
    mean = _mean(values)
    energy = a1 = a2 = b1 = b2 = 0.0
    for value in values:
        x = value - mean
        energy += x * x
        a1, a2 = x - a2 + a * a1, a1
        b1, b2 = x - b2 + b * b1, b1
    power = np.fmax(a1 * a1 + a2 * a2 - a * a1 * a2, b1 * b1 + b2 * b2 - b * b1 * b2)
    share: float = 2 * power / len(values) / energy
    return share


@kernel
def _is_clipped(s: _LabellerState, values: Floats, low: float, high: float) -> bool:
    """Take one second, from `low` to `high`, and return whether the signal is clipping."""
    s.top_age_s += 1
    s.bottom_age_s += 1
    if high >= s.top or s.top_age_s > _RAIL_MEMORY_S:
        s.top, s.top_age_s = high, 0
    if low <= s.bottom or s.bottom_age_s > _RAIL_MEMORY_S:
        s.bottom, s.bottom_age_s = low, 0
    top, bottom = s.top, s.bottom
    at_top = at_bottom = 0
    for i in range(1, len(values)):
        at_top += (values[i] == top) & (values[i - 1] == top)
        at_bottom += (values[i] == bottom) & (values[i - 1] == bottom)
    s.share_at_top += (at_top / max(1, len(values) - 1) - s.share_at_top) / _MEMORY_S
    s.share_at_bottom += (at_bottom / max(1, len(values) - 1) - s.share_at_bottom) / _MEMORY_S
    is_often_at_limits = s.share_at_top + s.share_at_bottom > _CLIPPED_SHARE
    return is_often_at_limits and min(s.share_at_top, s.share_at_bottom) > _LEAST_RAIL_SHARE


@kernel
def _label_movement(s: _LabellerState, values: Floats) -> Quality:
    """Take one second of a breathing signal, and return MOVING, NOISE or GOOD.

    Breathing is smooth. A signal that is far larger than usual is movement, and a rough one of the
    usual size or less is noise.
    """
    bins = min(_BINS, len(values))
    path, last = 0.0, math.nan
    low, high = math.inf, -math.inf
    for k in range(bins):
        level = _mean(values[k * len(values) // bins : (k + 1) * len(values) // bins])
        if k > 0:
            path += abs(level - last)
        last = level
        low, high = min(low, level), max(high, level)
    span = high - low
    if span <= 0 or math.isnan(span):
        return Quality.GOOD
    s.seen_s += 1
    s.roughness += (path / span - s.roughness) / min(s.seen_s, _MEMORY_S)
    if s.seen_s <= _LEARNING_S:
        s.usual_range += (span - s.usual_range) / s.seen_s
    if span > _LARGE * s.usual_range and s.usual_roughness < _NOISY:
        s.usual_range *= 1 + (_ROUGH_RISE if s.roughness > _ROUGH else _RISE)
        return Quality.MOVING
    s.usual_roughness += (path / span - s.usual_roughness) / min(s.seen_s, _LEARNING_S)
    if s.usual_roughness >= _NOISY and span > _LARGE * s.usual_range:  # a sensor has been put on
        s.usual_range = span
    elif s.roughness < _NOISY:  # an apnoea says nothing of the breaths' size
        s.usual_range *= 1 + (_RISE if span > s.usual_range else -_FALL)
    return Quality.NOISE if s.roughness >= _NOISY else Quality.GOOD


@kernel
def _copy_finite(values: Floats, out: Floats) -> None:
    """Copy the finite values to the front of `out`."""
    count = 0
    for value in values:
        out[count] = value
        count += math.isfinite(value)


@kernel
def _label_seconds(
    state: Records[_LabellerState],
    rate_hz: float,
    is_slow: bool,
    goertzel: Floats,
    values: Floats,
    edges: NDArray[np.intp],
    spare: Floats,
    labels: Floats,
) -> None:
    """Fill `labels`. `edges` has the index of each second's first sample, and then the end."""
    s = state[0]
    for second in range(len(labels)):
        samples = values[edges[second] : edges[second + 1]]
        low, high = math.inf, -math.inf
        count = 0
        for value in samples:
            if math.isfinite(value):
                low, high = min(low, value), max(high, value)
                count += 1
        if count < len(samples):
            _copy_finite(samples, spare)
            samples = spare[:count]
        if count < rate_hz / 2 or not count:
            labels[second] = Quality.MISSING.value
            continue
        s.still_s = s.still_s + 1 if low == high == s.last else 0
        s.last = samples[-1]
        label = _label_movement(s, samples) if is_slow else Quality.GOOD
        if _is_clipped(s, samples, low, high) and s.still_s < _FLAT_AFTER_S:
            label = Quality.CLIPPED
        elif s.still_s:
            label = Quality.FLAT if s.still_s >= _FLAT_AFTER_S else Quality.FROZEN
        elif label != Quality.MOVING and _hum_share(samples, goertzel) > _HUM_SHARE:
            label = Quality.HUM
        labels[second] = label.value
