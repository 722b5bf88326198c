"""Breathing from a chest strap's acceleration: each breath tilts it a little against gravity."""

import math
from collections.abc import Sequence

import numpy as np

from dsp._base import Floats, Samples, State, kernel, new_state
from dsp._quality import FreezeGuard
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid

_SMOOTHING_S, _POSTURE_S = 0.25, 4.0
_DIRECTION_MEMORY_S = 30.0
# In g. A deep breath tilts a strap by a few hundredths, and the heart shakes it by less.
_MOVING_TILT, _MOVING_SHAKE = 0.12, 0.08
_SHAKE_MEMORY_S = 0.5
_SETTLING_S = 3.0


class AccelerometerVolume:
    """The acceleration along whichever direction breathing moves it most; NaN during movement."""

    is_flow = False

    def __init__(self, rates_hz: Sequence[float]) -> None:
        self._grid = WaveformGrid(rates_hz, guarded=False)
        self.delay_s = self._grid.delay_s
        # One axis of a coarse sensor may well stand still. A frozen link stops all three.
        self._guard = FreezeGuard(WAVEFORM_RATE_HZ)
        self._cells = 0
        self._state = new_state(volume=0, shake=0, settling_s=0, seen_s=0)
        self._vectors = np.full((4, 3), math.nan)
        self._vectors[-1] = 1 / math.sqrt(3)
        self._scatter = np.zeros((3, 3))

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        axes = np.column_stack(self._grid.push(channels, until_s))
        times_s = (self._cells + np.arange(len(axes))) / WAVEFORM_RATE_HZ
        self._cells += len(axes)
        blend = axes[:, 0] + math.e * axes[:, 1] + math.pi * axes[:, 2]
        axes[np.isnan(self._guard.push(times_s, blend))] = math.nan
        volume = np.empty(len(axes))
        _project(self._state, self._vectors, self._scatter, 1 / WAVEFORM_RATE_HZ, axes, volume)
        return volume


@kernel
def _turn_towards_largest(direction: Floats, scatter: Floats) -> None:
    """One step of the power method."""
    x, y, z = direction[0], direction[1], direction[2]
    a = scatter[0, 0] * x + scatter[0, 1] * y + scatter[0, 2] * z
    b = scatter[1, 0] * x + scatter[1, 1] * y + scatter[1, 2] * z
    c = scatter[2, 0] * x + scatter[2, 1] * y + scatter[2, 2] * z
    length = math.sqrt(a * a + b * b + c * c)
    if length > 0:
        direction[0], direction[1], direction[2] = a / length, b / length, c / length


@kernel
def _project(
    state: State, vectors: Floats, scatter: Floats, step_s: float, axes: Floats, out: Floats
) -> None:
    s, last, smooth, posture, direction = state[0], vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(len(out)):
        out[i] = math.nan
        if math.isnan(axes[i, 0]):
            continue
        if math.isnan(last[0]):
            for k in range(3):
                last[k] = smooth[k] = posture[k] = axes[i, k]
        gravity = tilt = shake = change = 0.0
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
            s.settling_s, s.seen_s = _SETTLING_S, 0.0  # a new posture has a new direction
        if s.settling_s > 0:
            s.settling_s -= step_s
            for k in range(3):
                posture[k] = smooth[k]
            continue
        s.seen_s += step_s
        weight = step_s / min(s.seen_s, _DIRECTION_MEMORY_S)
        for j in range(3):
            for k in range(3):
                product = (smooth[j] - posture[j]) * (smooth[k] - posture[k])
                scatter[j, k] += weight * (product - scatter[j, k])
        _turn_towards_largest(direction, scatter)
        s.volume += change
        out[i] = s.volume
