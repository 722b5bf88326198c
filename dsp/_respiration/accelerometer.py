"""Accelerometer-derived respiration: each breath tilts a chest strap slightly against gravity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, Samples, as_records, kernel
from dsp._quality import FreezeGuard
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid

_SMOOTHING_S = 0.25
_POSTURE_S = 4.0
_DIRECTION_MEMORY_S = 30.0
# In g. A deep breath tilts a strap by a few hundredths, and the heart shakes it by less.
_MOVING_TILT, _MOVING_SHAKE = 0.12, 0.08
_SHAKE_MEMORY_S = 0.5
_SETTLING_S = 3.0

# The rows of the array of vectors. Each has a value for x, y and z.
_LAST = 0  # the previous sample
_SMOOTH = 1  # the acceleration, smoothed over _SMOOTHING_S
_POSTURE = 2  # the same over _POSTURE_S, which is gravity
_DIRECTION = 3  # the unit vector along which breathing moves the acceleration most


@dataclass
class _ProjectionState:
    """Carries the state of the projection from one chunk to the next."""

    volume: float = 0.0
    """The sum of the acceleration's changes along the direction of breathing."""
    shake: float = 0.0
    """The mean square of the part of the acceleration that is too fast for breathing."""
    settling_s: float = 0.0
    """How much longer the output stays NaN after a body movement."""
    still_s: float = 0.0
    """For how long the wearer has kept this posture."""


class AccelerometerVolume:
    """Projects three axes of acceleration on the direction in which breathing moves them most.

    The output is NaN while the wearer moves.
    """

    is_flow = False

    def __init__(self, rates_hz: Sequence[float]) -> None:
        self._grid = WaveformGrid(rates_hz, guarded=False)
        self.delay_s = self._grid.delay_s
        # One axis of a coarse sensor may well stand still, but a frozen link stops all three.
        self._guard = FreezeGuard(WAVEFORM_RATE_HZ)
        self._sample_count = 0
        self._state = as_records(_ProjectionState())
        self._vectors = np.full((4, 3), math.nan)
        self._vectors[_DIRECTION] = 1 / math.sqrt(3)
        self._covariance = np.zeros((3, 3))  # of the tilt

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        axes = np.column_stack(self._grid.push(channels, until_s))
        times_s = (self._sample_count + np.arange(len(axes))) / WAVEFORM_RATE_HZ
        self._sample_count += len(axes)
        # With irrational weights, changes in two axes cannot cancel.
        blend = axes[:, 0] + math.e * axes[:, 1] + math.pi * axes[:, 2]
        axes[np.isnan(self._guard.push(times_s, blend))] = math.nan
        volume = np.empty(len(axes))
        _project(self._state, self._vectors, self._covariance, 1 / WAVEFORM_RATE_HZ, axes, volume)
        return volume


@kernel
def _turn_towards_principal_axis(direction: Floats, covariance: Floats) -> None:
    """Move `direction` towards the first principal component, by one step of the power method."""
    x, y, z = direction[0], direction[1], direction[2]
    a = covariance[0, 0] * x + covariance[0, 1] * y + covariance[0, 2] * z
    b = covariance[1, 0] * x + covariance[1, 1] * y + covariance[1, 2] * z
    c = covariance[2, 0] * x + covariance[2, 1] * y + covariance[2, 2] * z
    length = math.sqrt(a * a + b * b + c * c)
    if length > 0:
        direction[0], direction[1], direction[2] = a / length, b / length, c / length


@kernel
def _project(
    state: Records[_ProjectionState],
    vectors: Floats,
    covariance: Floats,
    step_s: float,
    axes: Floats,
    out: Floats,
) -> None:
    """Project the three axes on the direction in which breathing tilts them most."""
    s = state[0]
    last, smooth = vectors[_LAST], vectors[_SMOOTH]
    posture, direction = vectors[_POSTURE], vectors[_DIRECTION]
    for i in range(len(out)):
        out[i] = math.nan
        if math.isnan(axes[i, 0]):
            continue
        if math.isnan(last[0]):
            for k in range(3):
                last[k] = smooth[k] = posture[k] = axes[i, k]
        gravity = tilt = shake = 0.0  # squared lengths
        change = 0.0
        for k in range(3):
            smooth[k] += (axes[i, k] - smooth[k]) * step_s / _SMOOTHING_S
            posture[k] += (smooth[k] - posture[k]) * step_s / _POSTURE_S
            gravity += posture[k] ** 2
            tilt += (smooth[k] - posture[k]) ** 2
            shake += (axes[i, k] - smooth[k]) ** 2
            change += direction[k] * (axes[i, k] - last[k])
            last[k] = axes[i, k]
        s.shake += (shake - s.shake) * step_s / _SHAKE_MEMORY_S
        if tilt >= _MOVING_TILT**2 * gravity or s.shake >= _MOVING_SHAKE**2 * gravity:
            s.settling_s = _SETTLING_S
            s.still_s = 0.0  # a new posture has a new direction
        if s.settling_s > 0:
            s.settling_s -= step_s
            for k in range(3):
                posture[k] = smooth[k]
            continue
        s.still_s += step_s
        weight = step_s / min(s.still_s, _DIRECTION_MEMORY_S)
        for j in range(3):
            for k in range(3):
                product = (smooth[j] - posture[j]) * (smooth[k] - posture[k])
                covariance[j, k] += weight * (product - covariance[j, k])
        _turn_towards_principal_axis(direction, covariance)
        s.volume += change
        out[i] = s.volume
