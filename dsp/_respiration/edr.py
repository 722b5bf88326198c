"""ECG-derived respiration (EDR): each breath turns the heart, which changes the QRS complex."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, Resampler, Samples, as_records, kernel
from dsp._cardiac import QRS_LAG_S, SHAPE_SAMPLES
from dsp._respiration.grid import WAVEFORM_RATE_HZ

_BRIDGE_S = 3.0  # enough to bridge one ectopic beat
_MEAN_SHAPE_MEMORY_S = 5.0
_MEMORY_BEATS = 100
_LARGEST_DEVIATION = 4.0  # in usual deviations. The deepest breath of PB gives about three

# The rows of the array of vectors. Each is as long as a beat's shape.
_MEAN_SHAPE = 0  # of the recent beats
_LAST_SHAPE = 1
_COMPONENT = 2  # the first principal component of the deviations
_DEVIATION = 3  # of the present beat from the mean shape


@dataclass
class _EdrState:
    """Carries the state of EDR from one chunk to the next."""

    last_beat_s: float = -math.inf
    """The time of the last beat that was used."""
    beats: int = 0
    """How many beats have been seen. At 0, learning starts again."""
    usual_power: float = 0.0
    """The mean power of a beat's deviation from the mean shape."""
    volume: float = 0.0
    """The sum of the changes from beat to beat along the principal component."""


class EdrVolume:
    """Derives a volume signal from the first principal component of the QRS complexes' shapes.

    The component is learnt beat by beat, by Oja's rule.
    """

    is_flow = False
    delay_s = QRS_LAG_S + _BRIDGE_S

    def __init__(self) -> None:
        self._resampler = Resampler(WAVEFORM_RATE_HZ, _BRIDGE_S)
        self._state = as_records(_EdrState())
        self._vectors = np.zeros((4, SHAPE_SAMPLES))

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        """Take one channel, of the beats' times and shapes, and return the new waveform."""
        ((times_s, shapes),) = channels
        volumes = np.empty(len(times_s))
        _project_beats(self._state, self._vectors, times_s, shapes, volumes)
        return self._resampler.push(times_s, volumes, until_s - QRS_LAG_S)


@kernel
def _fill_deviation(shape: Floats, mean: Floats, out: Floats) -> float:
    """Fill `out` with a beat's deviation from the mean shape, and return its power.

    The part that a slight error in the beat's timing would explain is removed.
    """
    overlap = steepness = power = 0.0
    for k in range(1, len(out) - 1):
        slope = mean[k + 1] - mean[k - 1]
        overlap += slope * (shape[k] - mean[k])
        steepness += slope * slope
    shift = overlap / steepness if steepness > 0 else 0.0
    for k in range(1, len(out) - 1):
        out[k] = shape[k] - mean[k] - shift * (mean[k + 1] - mean[k - 1])
        power += out[k] ** 2
    return power


@kernel
def _project_beats(
    state: Records[_EdrState], vectors: Floats, times_s: Floats, shapes: Floats, out: Floats
) -> None:
    """Fill `out` with a volume for each beat, or NaN for a beat that cannot be used."""
    s = state[0]
    mean, last = vectors[_MEAN_SHAPE], vectors[_LAST_SHAPE]
    component, deviation = vectors[_COMPONENT], vectors[_DEVIATION]
    for i in range(len(out)):
        out[i] = math.nan
        shape = shapes[i]
        if math.isnan(shape[0]):
            continue
        if not s.beats:  # until more is known, the component is the beat's size
            for k in range(len(shape)):
                mean[k] = last[k] = component[k] = shape[k]
        s.beats += 1
        memory = min(s.beats, _MEMORY_BEATS)
        power = _fill_deviation(shape, mean, deviation)
        limit = _LARGEST_DEVIATION**2 * s.usual_power if s.beats > _MEMORY_BEATS / 4 else math.inf
        s.usual_power += (min(power, limit) - s.usual_power) / memory
        if power > limit and times_s[i] < s.last_beat_s + _MEAN_SHAPE_MEMORY_S:
            continue  # an ectopic beat, or an artefact

        weight = min(1.0, (times_s[i] - s.last_beat_s) / _MEAN_SHAPE_MEMORY_S)
        s.last_beat_s = times_s[i]
        along = length = step = 0.0
        for k in range(len(shape)):
            along += component[k] * deviation[k]
            length += component[k] ** 2
            step += component[k] * (shape[k] - last[k])
            mean[k] += weight * (shape[k] - mean[k])
            last[k] = shape[k]
        length = math.sqrt(length)
        if length == 0 or math.isnan(length):
            s.beats = 0
        elif power <= limit:  # otherwise the shape has changed for good, which is no breath either
            s.volume += step / length
            rate = along / length / s.usual_power / memory if s.usual_power > 0 else 0.0
            for k in range(len(shape)):
                component[k] = component[k] / length + rate * deviation[k]
        out[i] = s.volume
