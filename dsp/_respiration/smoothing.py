"""Low-pass a volume signal, with a cut-off that follows the breathing rate.

No fixed cut-off would do: a sleeper's heartbeat is slower than a climber's breathing. A bank of
filters finds the frequency at which the signal's power begins, and the cut-off lies just above it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, Records, as_records, fusing_kernel, kernel

_BANK_HZ = (0.3, 0.42, 0.6, 0.85, 1.2, 1.7)  # half octaves, to past 80 breaths a minute
_DRIFT_HZ = 0.15  # a high-pass here keeps drift, and the cycles of PB, out of the bank
_BREATHING_SHARE = 0.3  # of the power. It is under a half: of two strong waves, take the slower
_CUTOFF_RATIO = 1.7  # the cut-off over the breathing rate
_LOWEST_CUTOFF_HZ = 0.55
# A walker may breathe fast, and has no slow pulse to remove. Strides come at half of the cadence.
_CUTOFF_PER_CADENCE, _HIGHEST_WALKING_CUTOFF_HZ = 0.45, 0.85
_POWER_MEMORY_S = 6.0
_USUAL_POWER_MEMORY_S = 120.0
_QUIET_SHARE = 0.25  # of the usual power: below it, as in an apnoea, the cut-off is held
_LONGEST_BRIDGE_S = 1.0
# White noise leaves a share of its power under each cut-off that grows with the cut-off.
_NOISE_SHARE, _NOISE_SHARE_PER_HZ = 0.1, 0.35
# Each low-pass is a fourth-order Butterworth filter, in two sections: a and b.
_DAMPING_A, _DAMPING_B = 2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8)
_DELAY_PERIODS = (_DAMPING_A + _DAMPING_B) / (2 * math.pi)
_DRIFT_DAMPING = math.sqrt(2)

_Pair = tuple[float, float]


class Smoothed(NamedTuple):
    """The smoother's output, with one value for each sample in each array."""

    volume: Floats
    delay_s: Floats
    """How far the filter has delayed the sample."""
    is_noise: NDArray[np.bool_]
    """Whether the signal is missing, or has no more slow power than white noise has."""


@dataclass
class _SmootherState:
    """Carries the state of the smoother from one chunk to the next."""

    last: float = 0.0
    """The previous sample, less `offset`."""
    offset: float = 0.0
    """What is subtracted from the signal, so that it makes no step across a long gap."""
    missing_s: float = math.inf
    """The length of the present gap, or 0."""
    seen_s: float = 0.0
    """How much signal there has been, without its gaps."""
    power: float = 0.0
    """The recent power of the signal without its drift."""
    usual_power: float = 0.0
    """The power that passes the bank's widest filter, over minutes."""
    cutoff_hz: float = 1.0
    """The present cut-off of the low-pass."""
    drift1: float = 0.0
    """The first integrator of the high-pass that removes drift."""
    drift2: float = 0.0
    """Its second integrator."""
    a1: float = 0.0
    """The first integrator of the low-pass's section a."""
    a2: float = 0.0
    """Its second integrator."""
    b1: float = 0.0
    """The first integrator of section b."""
    b2: float = 0.0
    """Its second integrator."""


@dataclass
class _BankFilter:
    """One fixed low-pass of the bank."""

    gain: float
    """The gain of each integrator, which sets the cut-off."""
    scale_a: float
    """The `_scale` of section a."""
    scale_b: float
    """The `_scale` of section b."""
    noise_share: float
    """If more than this share of the signal's power passes, the signal is not just noise."""
    a1: float = 0.0
    """The first integrator of section a."""
    a2: float = 0.0
    """Its second integrator."""
    b1: float = 0.0
    """The first integrator of section b."""
    b2: float = 0.0
    """Its second integrator."""


class BreathSmoother:
    """Removes heartbeats and footsteps from a volume signal, and says when it is only noise."""

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = as_records(_SmootherState())
        self._bank = as_records(*(_bank_filter(hz, rate_hz) for hz in _BANK_HZ))
        self._powers = np.zeros(len(_BANK_HZ))  # the recent power that passes each of its filters

    def push(self, volume: Floats, cadence_hz: Floats | None = None) -> Smoothed:
        """Smooth the volume. `cadence_hz` has the wearer's steps a second, at each sample."""
        if cadence_hz is None:
            cadence_hz = np.zeros(len(volume))
        out = Smoothed(np.empty(len(volume)), np.empty(len(volume)), np.empty(len(volume), bool))
        _smooth(self._state, self._bank, self._powers, self._step_s, volume, cadence_hz, *out)
        return out


def _bank_filter(cutoff_hz: float, rate_hz: float) -> _BankFilter:
    gain = math.tan(math.pi * cutoff_hz / rate_hz)
    return _BankFilter(
        gain=gain,
        scale_a=1 / (1 + gain * (gain + _DAMPING_A)),
        scale_b=1 / (1 + gain * (gain + _DAMPING_B)),
        noise_share=_NOISE_SHARE + _NOISE_SHARE_PER_HZ * cutoff_hz,
    )


@fusing_kernel
def _section(
    x: float, gain: float, damping: float, scale: float, integrators: _Pair
) -> tuple[_Pair, _Pair]:
    """Pass one sample through a state-variable filter, which stays stable when it is retuned.

    Return its low-pass and high-pass outputs, and the new values of its two integrators.
    """
    first, second = integrators
    high = (x - (gain + damping) * first - second) * scale
    band = gain * high + first
    low = gain * band + second
    return (low, high), (gain * high + band, gain * band + low)


@fusing_kernel
def _scale(gain: float, damping: float) -> float:
    """Return the factor that solves a section's feedback loop."""
    return 1 / (1 + gain * (gain + damping))


@fusing_kernel
def _gain(cycles_per_sample: float) -> float:
    """Return tan(π f), by a Padé approximant that is right to nine digits for breathing."""
    x = math.pi * cycles_per_sample
    return x * (945 - x * x * (105 - x * x)) / (945 - x * x * (420 - 15 * x * x))


@kernel
def _breathing_hz(powers: Floats) -> float:
    """Estimate the breathing rate, as the frequency under which a set share of the power lies."""
    wanted = _BREATHING_SHARE * powers[-1]
    if powers[0] < wanted:
        for k in range(1, len(powers)):
            if powers[k] >= wanted:
                part: float = (wanted - powers[k - 1]) / (powers[k] - powers[k - 1])
                return _BANK_HZ[k - 1] + part * (_BANK_HZ[k] - _BANK_HZ[k - 1])
    return _BANK_HZ[0]


@fusing_kernel
def _smooth(
    state: Records[_SmootherState],
    bank: Records[_BankFilter],
    powers: Floats,
    step_s: float,
    volume: Floats,
    cadence_hz: Floats,
    out: Floats,
    delay_s: Floats,
    is_noise: NDArray[np.bool_],
) -> None:
    """Low-pass the volume at a cut-off that follows the breathing rate, and flag noise."""
    s = state[0]
    drift_gain = _gain(_DRIFT_HZ * step_s)
    drift_scale = _scale(drift_gain, _DRIFT_DAMPING)
    for i in range(len(volume)):
        if math.isnan(volume[i]):
            s.missing_s += step_s
            out[i] = math.nan
            delay_s[i] = _DELAY_PERIODS / s.cutoff_hz
            is_noise[i] = True
            continue
        if s.missing_s > _LONGEST_BRIDGE_S:  # go on from the old level, wherever the new one is
            s.offset = volume[i] - s.last
        value = s.last = volume[i] - s.offset
        s.missing_s = 0.0
        s.seen_s += step_s

        # Measure the power under each cut-off of the bank.
        (_, swing), (s.drift1, s.drift2) = _section(
            value, drift_gain, _DRIFT_DAMPING, drift_scale, (s.drift1, s.drift2)
        )
        weight = step_s / min(s.seen_s, _POWER_MEMORY_S)
        whole_power = s.power = s.power + weight * (swing**2 - s.power)
        has_breathing = False
        for k in range(len(_BANK_HZ)):
            f = bank[k]
            (x, _), (f.a1, f.a2) = _section(swing, f.gain, _DAMPING_A, f.scale_a, (f.a1, f.a2))
            (x, _), (f.b1, f.b2) = _section(x, f.gain, _DAMPING_B, f.scale_b, (f.b1, f.b2))
            power = powers[k] = powers[k] + weight * (x**2 - powers[k])
            has_breathing |= power > f.noise_share * whole_power

        # Move the cut-off, unless the signal is quiet. `power` is that of the widest filter.
        if s.seen_s > _POWER_MEMORY_S and s.usual_power > 0:
            power = min(power, s.usual_power / _QUIET_SHARE)  # limits the effect of a movement
        s.usual_power += (power - s.usual_power) * (step_s / min(s.seen_s, _USUAL_POWER_MEMORY_S))
        walking_hz = min(_CUTOFF_PER_CADENCE * cadence_hz[i], _HIGHEST_WALKING_CUTOFF_HZ)
        if power > _QUIET_SHARE * s.usual_power:
            wanted_hz = max(_LOWEST_CUTOFF_HZ, walking_hz, _CUTOFF_RATIO * _breathing_hz(powers))
            s.cutoff_hz += (wanted_hz - s.cutoff_hz) * step_s  # within about a second

        gain = _gain(s.cutoff_hz * step_s)
        scale_a, scale_b = _scale(gain, _DAMPING_A), _scale(gain, _DAMPING_B)
        (x, _), (s.a1, s.a2) = _section(value, gain, _DAMPING_A, scale_a, (s.a1, s.a2))
        (x, _), (s.b1, s.b2) = _section(x, gain, _DAMPING_B, scale_b, (s.b1, s.b2))
        out[i] = x
        delay_s[i] = _DELAY_PERIODS / s.cutoff_hz
        is_noise[i] = not has_breathing
