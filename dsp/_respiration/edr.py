"""Breathing from an ECG: each breath turns the heart, which changes the beats' size and shape."""

import math
from collections.abc import Sequence

import numpy as np

from dsp._base import Floats, Resampler, Samples, State, kernel, new_state
from dsp._cardiac import QRS_LAG_S, SHAPE_SAMPLES
from dsp._respiration.grid import WAVEFORM_RATE_HZ

_BRIDGE_S = 3.0  # over one ectopic beat
_LEVEL_MEMORY_S = 5.0
_MEMORY_BEATS = 100
_LARGEST_CHANGE = 4.0  # in usual changes. The deepest breath of PB gives about three


class EdrVolume:
    """The first principal component of the beats' shapes, found as they come by Oja's rule."""

    is_flow = False
    delay_s = QRS_LAG_S + _BRIDGE_S

    def __init__(self) -> None:
        self._regridder = Resampler(WAVEFORM_RATE_HZ, _BRIDGE_S)
        self._state = new_state(last_s=-math.inf, beats=0, power=0, volume=0)
        self._vectors = np.zeros((4, SHAPE_SAMPLES))

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        ((times_s, shapes),) = channels
        volumes = np.empty(len(times_s))
        _follow(self._state, self._vectors, times_s, shapes, volumes)
        return self._regridder.push(times_s, volumes, until_s - QRS_LAG_S)


@kernel
def _departure(shape: Floats, level: Floats, out: Floats) -> float:
    """From the recent level, less what a slight error of timing would give. Returns its power."""
    overlap = steepness = power = 0.0
    for k in range(1, len(out) - 1):
        slope = level[k + 1] - level[k - 1]
        overlap, steepness = overlap + slope * (shape[k] - level[k]), steepness + slope * slope
    shift = overlap / steepness if steepness > 0 else 0.0
    for k in range(1, len(out) - 1):
        out[k] = shape[k] - level[k] - shift * (level[k + 1] - level[k - 1])
        power += out[k] ** 2
    return power


@kernel
def _follow(state: State, vectors: Floats, times: Floats, shapes: Floats, out: Floats) -> None:
    s, level, last, component, change = state[0], vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(len(out)):
        out[i], shape = math.nan, shapes[i]
        if math.isnan(shape[0]):
            continue
        if not s.beats:  # until more is known, the component is the beat's size
            for k in range(len(shape)):
                level[k] = last[k] = component[k] = shape[k]
        s.beats += 1
        memory, power = min(s.beats, _MEMORY_BEATS), _departure(shape, level, change)
        limit = _LARGEST_CHANGE**2 * s.power if s.beats > _MEMORY_BEATS / 4 else math.inf
        s.power += (min(power, limit) - s.power) / memory
        if power > limit and times[i] < s.last_s + _LEVEL_MEMORY_S:
            continue  # an ectopic beat, or an artefact

        weight, s.last_s = min(1.0, (times[i] - s.last_s) / _LEVEL_MEMORY_S), times[i]
        along = length = step = 0.0
        for k in range(len(shape)):
            along += component[k] * change[k]
            length += component[k] ** 2
            step += component[k] * (shape[k] - last[k])
            level[k] += weight * (shape[k] - level[k])
            last[k] = shape[k]
        length = math.sqrt(length)
        if not length > 0:
            s.beats = 0
        elif power <= limit:  # or the shape has changed for good, which is no breath either
            s.volume += step / length
            rate = along / length / s.power / memory if s.power > 0 else 0.0
            for k in range(len(shape)):
                component[k] = component[k] / length + rate * change[k]
        out[i] = s.volume
