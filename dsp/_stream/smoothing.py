"""A low-pass filter that follows the pace of breathing.

No fixed cut-off serves: a sleeper's heartbeat is slower than a climber's breath. A bank of
filters finds where the signal's power begins, and the cut-off sits just above that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._arrays import Floats
from dsp._jit import State, kernel, new_state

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
        )
        self._bank_gains = np.tan(np.pi * np.array(_BANK_HZ) / rate_hz)
        self._bank_powers = np.zeros(len(_BANK_HZ))
        self._memory = np.zeros((len(_BANK_HZ) + 2, 4))

    def push(self, volume: Floats) -> Smoothed:
        out = Smoothed(np.empty_like(volume), np.empty_like(volume), np.empty(len(volume), bool))
        _smooth(
            self._state,
            self._memory,
            self._bank_gains,
            self._bank_powers,
            self._step_s,
            volume,
            *out,
        )
        return out


@kernel
def _section(
    memory: Floats, row: int, column: int, x: float, gain: float, damping: float
) -> tuple[float, float]:
    """Low- and high-pass output of a state-variable filter, which stays stable when retuned."""
    first, second = memory[row, column], memory[row, column + 1]
    high = (x - (gain + damping) * first - second) / (1 + gain * (gain + damping))
    band = gain * high + first
    low = gain * band + second
    memory[row, column], memory[row, column + 1] = gain * high + band, gain * band + low
    return low, high


@kernel
def _low_pass(memory: Floats, row: int, x: float, gain: float) -> float:
    for section in range(2):
        x = _section(memory, row, 2 * section, x, gain, _BUTTERWORTH_DAMPING[section])[0]
    return x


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


@kernel
def _smooth(
    state: State,
    memory: Floats,
    gains: Floats,
    powers: Floats,
    step_s: float,
    volume: Floats,
    out: Floats,
    delay_s: Floats,
    is_noise: NDArray[np.bool_],
) -> None:
    s = state[0]
    drift_gain = math.tan(math.pi * _DRIFT_HZ * step_s)
    drift_row, output_row = len(gains), len(gains) + 1
    for i in range(len(volume)):
        out[i], is_noise[i] = math.nan, True
        if math.isnan(volume[i]):
            s.missing_s += step_s
            delay_s[i] = _DELAY_PERIODS / s.cutoff_hz
            continue
        if s.missing_s > _LONGEST_BRIDGE_S:  # go on from the old level, wherever the new one is
            s.offset = volume[i] - s.held
        s.held, s.missing_s = volume[i] - s.offset, 0.0
        s.seen_s += step_s

        swing = _section(memory, drift_row, 0, s.held, drift_gain, math.sqrt(2))[1]
        weight = step_s / min(s.seen_s, _POWER_MEMORY_S)
        s.power += weight * (swing**2 - s.power)
        for k in range(len(gains)):
            powers[k] += weight * (_low_pass(memory, k, swing, gains[k]) ** 2 - powers[k])
            if powers[k] > (_NOISE_SHARE + _NOISE_SHARE_PER_HZ * _BANK_HZ[k]) * s.power:
                is_noise[i] = False

        power = powers[-1]
        if s.seen_s > _POWER_MEMORY_S and s.usual_power > 0:
            power = min(power, s.usual_power / _QUIET_SHARE)  # a movement is not the new usual
        s.usual_power += (power - s.usual_power) * step_s / min(s.seen_s, _LEVEL_MEMORY_S)
        if power > _QUIET_SHARE * s.usual_power:
            wanted_hz = max(_LOWEST_CUTOFF_HZ, _CUTOFF_PACES * _pace_hz(powers))
            s.cutoff_hz += (wanted_hz - s.cutoff_hz) * step_s  # within about a second

        gain = math.tan(math.pi * s.cutoff_hz * step_s)
        out[i] = _low_pass(memory, output_row, s.held, gain)
        delay_s[i] = _DELAY_PERIODS / s.cutoff_hz
