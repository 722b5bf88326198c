"""Accelerometer-derived respiration: each breath tilts a chest strap slightly against gravity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsp._base import Floats, Records, Ring, Samples, as_records, kernel
from dsp._quality import FreezeGuard
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid

_SMOOTHING_S = 0.25
_POSTURE_S = 4.0
_DIRECTION_MEMORY_S = 30.0
_SHAKE_MEMORY_S = 0.5
_SETTLING_S = 3.0
# These are shares of the mean vector, which is 1 g unless the sensor has an offset. A deep breath
# tilts a strap by a few hundredths, and the heart shakes it by less.
_MOVING_TILT, _MOVING_SHAKE = 0.12, 0.08

# A swing is the tilt to one side of the posture. These are multiples of the usual swing's size.
_SMALLEST_SWING = 0.25
_LARGEST_SWING = 6.0  # a sigh is about half as large
_LARGEST_SIDEWAYS = 1.5
_STEADY_RATIO = 2.0  # a swing that is further from the usual size earns no credit
_LARGEST_SHAKE = 3.0  # of the swing's own peak
_SHORTEST_SWING_S = 0.4  # half a breath at 75 a minute; a footstep's is shorter
_MOST_SIDEWAYS_SHARE = 0.2  # of a swing's power
_SIZE_MEMORY_SWINGS = 8
# A swing like a breath's earns one credit, and any other costs more.
_TRUSTED_CREDIT, _MOST_CREDIT, _FIDGET_COST = 6, 10, 3
_PATIENCE_S, _PATIENCE_PER_CREDIT_S = 8.0, 10.0  # for how long no swing may come, as in an apnoea
# A recording may begin in an apnoea, so no credit is needed at first. The time is too short for
# mere noise to be reported as a lost signal.
_FIRST_TRUST_S = 28.0

_NOISE_MEMORY_S = 10.0
_LIVELY_NOISES = 5.0  # noise alone never tilts the sensor by this many times its RMS
_LIVELY_POWER_SHARE = 0.3  # of the shake. White noise gives a quarter of that
_LIFELESS_S = 45.0

# The rows of the array of vectors. Each has a value for x, y and z.
_LAST = 0  # the previous sample
_ROUGH = 1  # the acceleration, smoothed over _SMOOTHING_S
_SMOOTH = 2  # that, smoothed again
_POSTURE = 3  # the same over _POSTURE_S, which is gravity and the sensor's offset
_DIRECTION = 4  # the unit vector along which breathing moves the acceleration most


class Activity(IntEnum):
    """What an accelerometer shows of its wearer."""

    BREATHING = 0
    """It shows breaths, or an apnoea between them."""
    UNCLEAR = 1
    """It shows fidgets, or breaths that are too faint."""
    MOVING = 2
    LIFELESS = 3
    """It shows only noise, as off the body."""


@dataclass
class _ProjectionState:
    """Carries the state of the projection from one chunk to the next."""

    lively_share: float
    """A sign of life is a `power` of more than this share of `shake`."""
    seen_s: float = 0.0
    """How much signal there has been, without its gaps."""
    volume: float = 0.0
    """The sum of the acceleration's changes along the direction of breathing."""
    shake: float = 0.0
    """The mean square of the part of the acceleration that is too fast for breathing."""
    settling_s: float = 0.0
    """How much longer the wearer counts as moving."""
    still_s: float = 0.0
    """For how long the wearer has kept this posture."""
    power: float = 0.0
    """The mean square of the tilt."""
    least_power: float = math.inf
    """The lowest that `power` has been, which is at least the sensor's noise."""
    quiet_s: float = 0.0
    """For how long there has been no sign of life."""


@dataclass
class _Swings:
    """The evidence that the tilt is breathing, and the swing that is under way."""

    is_breathing: bool = True
    """It is true at the start, so that PB that is already there is found without delay."""
    credit: int = 0
    size: float = 0.0
    """The usual peak of a swing."""
    side: int = 1
    """The sign of the present swing."""
    length_s: float = 0.0
    peak: float = 0.0
    weight: float = 0.0
    """The sum of the squared tilt."""
    whole: float = 0.0
    """The same, with each sample weighted by itself, so that a long rest adds little."""
    sideways: float = 0.0
    """The part of `whole` that lies across the direction of breathing."""


class AccelerometerVolume:
    """Projects three axes of acceleration on the direction in which breathing moves them most.

    The output is NaN unless the tilt looks like breathing, which swings to and fro along one line.
    Fidgets and gestures go in all directions. Neither the gain nor an offset matters to that test.
    `activity` has an `Activity` for each of the last `kept_s` seconds.
    """

    is_flow = False

    def __init__(self, rates_hz: Sequence[float], kept_s: int) -> None:
        self._grid = WaveformGrid(rates_hz, guarded=False)
        self.delay_s = self._grid.delay_s
        # One axis of a coarse sensor may well stand still, but a frozen link stops all three.
        self._guard = FreezeGuard(WAVEFORM_RATE_HZ)
        self._sample_count = 0
        # The noise of a slow sensor is smooth on the grid, so less of it counts as shake.
        slowness = max(1.0, WAVEFORM_RATE_HZ / min(rates_hz))
        self._state = as_records(_ProjectionState(_LIVELY_POWER_SHARE * slowness**2))
        self._swings = as_records(_Swings())
        self.activity = Ring(kept_s)
        self._vectors = np.full((5, 3), math.nan)
        self._vectors[_DIRECTION] = 1 / math.sqrt(3)
        self._covariance = np.zeros((3, 3))  # of the tilt

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        axes = np.column_stack(self._grid.push(channels, until_s))
        times_s = (self._sample_count + np.arange(len(axes))) / WAVEFORM_RATE_HZ
        first_whole_second = -self._sample_count % WAVEFORM_RATE_HZ
        self._sample_count += len(axes)
        # With irrational weights, changes in two axes cannot cancel.
        blend = axes[:, 0] + math.e * axes[:, 1] + math.pi * axes[:, 2]
        axes[np.isnan(self._guard.push(times_s, blend))] = math.nan
        volume, activity = np.empty((2, len(axes)))
        states = self._state, self._swings, self._vectors, self._covariance
        _project(*states, 1 / WAVEFORM_RATE_HZ, axes, volume, activity)
        self.activity.extend(activity[first_whole_second::WAVEFORM_RATE_HZ])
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
def _judge_swing(w: _Swings, shake: float) -> None:
    """Add to the credit or take from it, for the swing that has just ended."""
    is_straight = w.sideways < _MOST_SIDEWAYS_SHARE * w.whole
    is_smooth = w.length_s >= _SHORTEST_SWING_S and shake < (_LARGEST_SHAKE * w.peak) ** 2
    if is_straight and is_smooth:
        if w.size / _STEADY_RATIO < w.peak < w.size * _STEADY_RATIO:
            w.credit = min(w.credit + 1, _MOST_CREDIT)
        if w.credit >= _TRUSTED_CREDIT:
            w.is_breathing = True
    # Noise bends the small breaths of a trough, so those are measured against the usual size.
    elif w.peak > w.size / 2 or w.sideways > _MOST_SIDEWAYS_SHARE * w.weight * w.size**2:
        w.credit = max(0, w.credit - _FIDGET_COST)
    memory = _SIZE_MEMORY_SWINGS if w.credit >= _TRUSTED_CREDIT else max(1, w.credit)
    w.size += (w.peak - w.size) / memory


@kernel
def _begin_swing(w: _Swings) -> None:
    w.side = -w.side
    w.length_s = w.peak = w.weight = w.whole = w.sideways = 0.0


@kernel
def _follow_swing(w: _Swings, along: float, tilt: float, shake: float, step_s: float) -> None:
    """Take the tilt along the direction of breathing, and the whole tilt and the shake squared."""
    if -w.side * along > _SMALLEST_SWING * w.size:
        _judge_swing(w, shake)
        _begin_swing(w)
    w.length_s += step_s
    w.peak = max(w.peak, abs(along))
    w.weight += tilt
    w.whole += tilt * tilt
    w.sideways += tilt * (tilt - along**2)


@kernel
def _is_moving(w: _Swings, along: float, tilt: float, shake: float, gravity: float) -> bool:
    """Say whether the body moves. Breathing gives the scale if it is there, or else gravity."""
    if w.credit < _TRUSTED_CREDIT:
        return tilt >= _MOVING_TILT**2 * gravity or shake >= _MOVING_SHAKE**2 * gravity
    is_large = max(tilt, shake) > (_LARGEST_SWING * w.size) ** 2
    return is_large or tilt - along**2 > (_LARGEST_SIDEWAYS * w.size) ** 2


@kernel
def _is_lively(s: _ProjectionState, tilt: float, step_s: float) -> bool:
    """Say whether the squared tilt is more than the sensor's noise can explain."""
    s.power += (tilt - s.power) * step_s / min(s.seen_s, _NOISE_MEMORY_S)
    if s.seen_s > _NOISE_MEMORY_S:
        s.least_power = min(s.least_power, s.power)
    if s.quiet_s > _LIFELESS_S:  # over hours, noise would pass the tests below by chance
        return tilt > _LIVELY_NOISES**2 * s.power
    is_slow = min(tilt, s.power) > s.lively_share * s.shake
    return is_slow or tilt > _LIVELY_NOISES**2 * s.least_power


@kernel
def _project(
    state: Records[_ProjectionState],
    swings: Records[_Swings],
    vectors: Floats,
    covariance: Floats,
    step_s: float,
    axes: Floats,
    out: Floats,
    activity: Floats,
) -> None:
    """Project the three axes on the direction in which breathing tilts them most."""
    s, w = state[0], swings[0]
    last, rough, smooth = vectors[_LAST], vectors[_ROUGH], vectors[_SMOOTH]
    posture, direction = vectors[_POSTURE], vectors[_DIRECTION]
    for i in range(len(out)):
        out[i] = activity[i] = math.nan
        if math.isnan(axes[i, 0]):
            continue
        if math.isnan(last[0]):
            for k in range(3):
                last[k] = rough[k] = smooth[k] = posture[k] = axes[i, k]
        s.seen_s += step_s
        gravity = tilt = shake = 0.0  # squared lengths
        along = change = 0.0
        for k in range(3):
            rough[k] += (axes[i, k] - rough[k]) * step_s / _SMOOTHING_S
            smooth[k] += (rough[k] - smooth[k]) * step_s / _SMOOTHING_S
            posture[k] += (smooth[k] - posture[k]) * step_s / min(s.seen_s, _POSTURE_S)
            gravity += posture[k] ** 2
            tilt += (smooth[k] - posture[k]) ** 2
            shake += (axes[i, k] - rough[k]) ** 2
            along += direction[k] * (smooth[k] - posture[k])
            change += direction[k] * (axes[i, k] - last[k])
            last[k] = axes[i, k]
        s.shake += (shake - s.shake) * step_s / _SHAKE_MEMORY_S

        s.settling_s -= step_s
        if _is_moving(w, along, tilt, s.shake, gravity):
            s.settling_s = _SETTLING_S
            w.is_breathing = False
            if w.credit >= _TRUSTED_CREDIT:
                w.credit = 0
        _follow_swing(w, along, tilt, s.shake, step_s)
        if w.length_s > _PATIENCE_S + _PATIENCE_PER_CREDIT_S * w.credit:
            # It was a change of posture, or breathing has stopped. Begin again from here.
            _begin_swing(w)
            w.credit, w.size = 0, 0.0
            s.power = min(s.power, s.least_power)
            for k in range(3):
                posture[k] = smooth[k]
        if w.credit == 0 and s.seen_s > _FIRST_TRUST_S:
            w.is_breathing = False

        # Without breathing the direction is learnt afresh. No sample weighs more than a breath.
        s.still_s = s.still_s + step_s if w.credit else min(s.still_s + step_s, _POSTURE_S)
        weight = step_s / min(s.still_s, _DIRECTION_MEMORY_S)
        if tilt > 0:
            for j in range(3):
                for k in range(3):
                    product = (smooth[j] - posture[j]) * (smooth[k] - posture[k])
                    covariance[j, k] += weight * (product / max(tilt, w.size**2) - covariance[j, k])
        _turn_towards_principal_axis(direction, covariance)

        s.quiet_s = 0.0 if _is_lively(s, tilt, step_s) else s.quiet_s + step_s
        if s.settling_s > 0:
            activity[i] = Activity.MOVING.value
            s.quiet_s = 0.0
        elif w.is_breathing:
            activity[i] = Activity.BREATHING.value
            if w.credit >= _TRUSTED_CREDIT:
                s.quiet_s = w.length_s
            s.volume += change
            out[i] = s.volume
        elif s.quiet_s > _LIFELESS_S:
            activity[i] = Activity.LIFELESS.value
        else:
            activity[i] = Activity.UNCLEAR.value
