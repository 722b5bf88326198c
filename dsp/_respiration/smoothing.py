"""A low-pass filter that follows the pace of breathing.

No fixed cut-off serves: a sleeper's heartbeat is slower than a climber's breath. A bank of
filters finds where the signal's power begins, and the cut-off sits just above that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, State, fusing_kernel, kernel, new_state

_BANK_HZ = (0.3, 0.42, 0.6, 0.85, 1.2, 1.7)  # half octaves, to past 80 breaths a minute
_DRIFT_HZ = 0.15  # keeps drift, and the periodic swing itself, out of the bank
_PACE_SHARE = 0.3  # under a half: of two strong rhythms, breathing is the slower
_CUTOFF_PACES = 1.7
_LOWEST_CUTOFF_HZ = 0.55
_POWER_MEMORY_S = 6.0
_LEVEL_MEMORY_S = 120.0
_QUIET_SHARE = 0.25  # of the usual power: below it the pace is held, as in a pause
_LONGEST_BRIDGE_S = 1.0
# White noise leaves a share of its power under each cut-off that grows with the cut-off.
_NOISE_SHARE, _NOISE_SHARE_PER_HZ = 0.1, 0.35
_BUTTERWORTH_DAMPING = (2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8))
_DELAY_PERIODS = sum(_BUTTERWORTH_DAMPING) / (2 * math.pi)
_DRIFT_DAMPING = math.sqrt(2)
_TWO_SECTIONS = {"a1": 0, "a2": 0, "b1": 0, "b2": 0}  # the memory of each

_Pair = tuple[float, float]


class Smoothed(NamedTuple):
    volume: Floats
    delay_s: Floats
    is_noise: NDArray[np.bool_]


class BreathSmoother:
    """Removes heartbeats and footsteps from a volume signal, and says when it is only noise."""

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = new_state(
            held=0,
            offset=0,
            missing_s=math.inf,
            seen_s=0,
            power=0,
            usual_power=0,
            cutoff_hz=1.0,
            d1=0,
            d2=0,
            **_TWO_SECTIONS,
        )
        self._bank = np.concatenate([_bank_filter(hz, rate_hz) for hz in _BANK_HZ])
        self._powers = np.zeros(len(_BANK_HZ))

    def push(self, volume: Floats) -> Smoothed:
        out = Smoothed(np.empty(len(volume)), np.empty(len(volume)), np.empty(len(volume), bool))
        _smooth(self._state, self._bank, self._powers, self._step_s, volume, *out)
        return out


def _bank_filter(cutoff_hz: float, rate_hz: float) -> State:
    gain = math.tan(math.pi * cutoff_hz / rate_hz)
    near, far = (1 / (1 + gain * (gain + damping)) for damping in _BUTTERWORTH_DAMPING)
    share = _NOISE_SHARE + _NOISE_SHARE_PER_HZ * cutoff_hz
    return new_state(gain=gain, near_scale=near, far_scale=far, noise_share=share, **_TWO_SECTIONS)


@fusing_kernel
def _section(x: float, gain: float, damping: float, scale: float, s: _Pair) -> tuple[_Pair, _Pair]:
    """Low- and high-pass output of a state-variable filter, which stays stable when retuned."""
    high = (x - (gain + damping) * s[0] - s[1]) * scale
    band = gain * high + s[0]
    low = gain * band + s[1]
    return (low, high), (gain * high + band, gain * band + low)


@fusing_kernel
def _scale(gain: float, damping: float) -> float:
    return 1 / (1 + gain * (gain + damping))


@fusing_kernel
def _gain(cycles_per_sample: float) -> float:
    """tan(π f), by a Padé approximant that is right to nine digits for breathing."""
    x = math.pi * cycles_per_sample
    return x * (945 - x * x * (105 - x * x)) / (945 - x * x * (420 - 15 * x * x))


@kernel
def _pace_hz(powers: Floats) -> float:
    """The frequency under which _PACE_SHARE of the bank's power lies."""
    wanted = _PACE_SHARE * powers[-1]
    if powers[0] < wanted:
        for k in range(1, len(powers)):
            if powers[k] >= wanted:
                part: float = (wanted - powers[k - 1]) / (powers[k] - powers[k - 1])
                return _BANK_HZ[k - 1] + part * (_BANK_HZ[k] - _BANK_HZ[k - 1])
    return _BANK_HZ[0]


@fusing_kernel
def _smooth(
    state: State,
    bank: State,
    powers: Floats,
    step_s: float,
    volume: Floats,
    out: Floats,
    delay_s: Floats,
    is_noise: NDArray[np.bool_],
) -> None:
    s, (near, far) = state[0], _BUTTERWORTH_DAMPING
    drift_gain = _gain(_DRIFT_HZ * step_s)
    drift_scale = _scale(drift_gain, _DRIFT_DAMPING)
    for i in range(len(volume)):
        if math.isnan(volume[i]):
            s.missing_s += step_s
            out[i], delay_s[i], is_noise[i] = math.nan, _DELAY_PERIODS / s.cutoff_hz, True
            continue
        if s.missing_s > _LONGEST_BRIDGE_S:  # go on from the old level, wherever the new one is
            s.offset = volume[i] - s.held
        held = s.held = volume[i] - s.offset
        s.missing_s = 0.0
        s.seen_s += step_s

        drift = s.d1, s.d2
        (_, swing), (s.d1, s.d2) = _section(held, drift_gain, _DRIFT_DAMPING, drift_scale, drift)
        weight = step_s / min(s.seen_s, _POWER_MEMORY_S)
        whole = s.power = s.power + weight * (swing**2 - s.power)
        has_breath = False
        for k in range(len(_BANK_HZ)):
            f = bank[k]
            (x, _), (f.a1, f.a2) = _section(swing, f.gain, near, f.near_scale, (f.a1, f.a2))
            (x, _), (f.b1, f.b2) = _section(x, f.gain, far, f.far_scale, (f.b1, f.b2))
            power = powers[k] = powers[k] + weight * (x**2 - powers[k])
            has_breath |= power > f.noise_share * whole

        if s.seen_s > _POWER_MEMORY_S and s.usual_power > 0:
            power = min(power, s.usual_power / _QUIET_SHARE)  # a movement is not the new usual
        s.usual_power += (power - s.usual_power) * (step_s / min(s.seen_s, _LEVEL_MEMORY_S))
        if power > _QUIET_SHARE * s.usual_power:
            wanted_hz = max(_LOWEST_CUTOFF_HZ, _CUTOFF_PACES * _pace_hz(powers))
            s.cutoff_hz += (wanted_hz - s.cutoff_hz) * step_s  # within about a second

        gain = _gain(s.cutoff_hz * step_s)
        (x, _), (s.a1, s.a2) = _section(held, gain, near, _scale(gain, near), (s.a1, s.a2))
        (x, _), (s.b1, s.b2) = _section(x, gain, far, _scale(gain, far), (s.b1, s.b2))
        out[i], delay_s[i], is_noise[i] = x, _DELAY_PERIODS / s.cutoff_hz, not has_breath
