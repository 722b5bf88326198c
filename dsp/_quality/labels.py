"""What is wrong with a waveform in each second, from its raw samples."""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, State, fusing_kernel, kernel, new_state, summing_kernel


class Quality(IntEnum):
    GOOD = 0
    MISSING = 1
    FROZEN = 2
    FLAT = 3
    CLIPPED = 4
    MOVING = 5
    HUM = 6
    NOISE = 7
    """Faint and rough, as from a sensor off the body, or on one that is still."""


_FLAT_AFTER_S = 10
_MEMORY_S = 8.0
_RAIL_MEMORY_S = 30.0
# A sine is at its limits for this long once it is twice too large, and could hide a trough.
_CLIPPED_SHARE, _LEAST_RAIL_SHARE = 0.6, 0.15
_HUM_SHARE, _LOWEST_HUM_HZ = 0.5, 5.0
_MAINS_HZ = (50, 60)
_BINS = 10  # in a second
# A second's path over its range: 1 for a breath, and over 3 for noise.
_ROUGH, _NOISY = 1.8, 2.6
_LARGE = 4.0  # usual ranges
# The usual range rises and falls by these shares a second, and so stays near that of large breaths.
_RISE, _FALL, _ROUGH_RISE = 0.05, 0.01, 0.005
_LEARNING_S = 30


class QualityLabeller:
    """A second is judged as soon as it is over. `is_slow` is for breathing, as against an ECG."""

    def __init__(self, rate_hz: float, is_slow: bool) -> None:
        self._rate_hz = float(rate_hz)
        self._is_slow = is_slow
        aliases_hz = [abs(hz - rate_hz * round(hz / rate_hz)) for hz in _MAINS_HZ]
        turns = [2 * math.cos(2 * math.pi * hz / rate_hz) for hz in aliases_hz]
        self._hum_turns = np.where(np.array(aliases_hz) >= _LOWEST_HUM_HZ, turns, math.nan)
        self._second = 0
        self._state = new_state(
            last=math.nan,
            still_s=0,
            top=-math.inf,
            top_age_s=0,
            at_top=0,
            bottom=math.inf,
            bottom_age_s=0,
            at_bottom=0,
            roughness=1,
            usual=0,
            usual_roughness=1,
            seen_s=0,
        )

    def push(self, times_s: Floats, values: Floats, until_s: int) -> Floats:
        """Take every sample of the whole seconds before `until_s`."""
        edges = times_s.searchsorted(np.arange(self._second, until_s + 1.0))
        self._second = until_s
        spare, labels = np.empty(len(values)), np.empty(len(edges) - 1)
        _judge(
            self._state, self._rate_hz, self._is_slow, self._hum_turns, values, edges, spare, labels
        )
        return labels


@summing_kernel
def _mean(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@fusing_kernel
def _hum_share(values: Floats, turns: Floats) -> float:
    """Of the variance, at either mains frequency, by Goertzel's recursion."""
    mean = _mean(values)
    energy = a1 = a2 = b1 = b2 = 0.0
    for value in values:
        x = value - mean
        energy += x * x
        a1, a2 = x - a2 + turns[0] * a1, a1
        b1, b2 = x - b2 + turns[1] * b1, b1
    power = np.fmax(a1 * a1 + a2 * a2 - turns[0] * a1 * a2, b1 * b1 + b2 * b2 - turns[1] * b1 * b2)
    share: float = 2 * power / len(values) / energy
    return share


@kernel
def _is_clipped(s: State, values: Floats, low: float, high: float) -> bool:
    s.top_age_s, s.bottom_age_s = s.top_age_s + 1, s.bottom_age_s + 1
    if high >= s.top or s.top_age_s > _RAIL_MEMORY_S:
        s.top, s.top_age_s = high, 0
    if low <= s.bottom or s.bottom_age_s > _RAIL_MEMORY_S:
        s.bottom, s.bottom_age_s = low, 0
    top, bottom, at_top, at_bottom = s.top, s.bottom, 0, 0
    for i in range(1, len(values)):
        at_top += (values[i] == top) & (values[i - 1] == top)
        at_bottom += (values[i] == bottom) & (values[i - 1] == bottom)
    s.at_top += (at_top / max(1, len(values) - 1) - s.at_top) / _MEMORY_S
    s.at_bottom += (at_bottom / max(1, len(values) - 1) - s.at_bottom) / _MEMORY_S
    is_clipped: bool = s.at_top + s.at_bottom > _CLIPPED_SHARE
    return is_clipped and min(s.at_top, s.at_bottom) > _LEAST_RAIL_SHARE


@kernel
def _movement(s: State, values: Floats) -> Quality:
    """Breathing is smooth. What is rough is noise if it is faint, and movement if it is large."""
    bins = min(_BINS, len(values))
    path, last, low, high = 0.0, math.nan, math.inf, -math.inf
    for k in range(bins):
        level = _mean(values[k * len(values) // bins : (k + 1) * len(values) // bins])
        path += abs(level - last) if k else 0.0
        last, low, high = level, min(low, level), max(high, level)
    span = high - low
    if not span > 0:
        return Quality.GOOD
    s.seen_s += 1
    s.roughness += (path / span - s.roughness) / min(s.seen_s, _MEMORY_S)
    if s.seen_s <= _LEARNING_S:
        s.usual += (span - s.usual) / s.seen_s
    if span > _LARGE * s.usual and s.usual_roughness < _NOISY:
        s.usual *= 1 + (_ROUGH_RISE if s.roughness > _ROUGH else _RISE)
        return Quality.MOVING
    s.usual_roughness += (path / span - s.usual_roughness) / min(s.seen_s, _LEARNING_S)
    if s.usual_roughness >= _NOISY and span > _LARGE * s.usual:  # a sensor has been put on
        s.usual = span
    elif s.roughness < _NOISY:  # a pause says nothing of the breaths' size
        s.usual *= 1 + (_RISE if span > s.usual else -_FALL)
    return Quality.NOISE if s.roughness >= _NOISY else Quality.GOOD


@kernel
def _pack(values: Floats, out: Floats) -> None:
    """Copy those that are there."""
    count = 0
    for value in values:
        out[count] = value
        count += math.isfinite(value)


@kernel
def _judge(
    state: State,
    rate_hz: float,
    is_slow: bool,
    hum_turns: Floats,
    values: Floats,
    edges: NDArray[np.intp],
    spare: Floats,
    labels: Floats,
) -> None:
    s = state[0]
    for second in range(len(labels)):
        samples = values[edges[second] : edges[second + 1]]
        low, high, count = math.inf, -math.inf, 0
        for value in samples:
            if math.isfinite(value):
                low, high, count = min(low, value), max(high, value), count + 1
        if count < len(samples):
            _pack(samples, spare)
            samples = spare[:count]
        if count < rate_hz / 2 or not count:
            labels[second] = Quality.MISSING.value
            continue
        s.still_s = s.still_s + 1 if low == high == s.last else 0
        s.last = samples[-1]
        label = _movement(s, samples) if is_slow else Quality.GOOD
        if _is_clipped(s, samples, low, high) and s.still_s < _FLAT_AFTER_S:
            label = Quality.CLIPPED
        elif s.still_s:
            label = Quality.FLAT if s.still_s >= _FLAT_AFTER_S else Quality.FROZEN
        elif label != Quality.MOVING and _hum_share(samples, hum_turns) > _HUM_SHARE:
            label = Quality.HUM
        labels[second] = label.value
