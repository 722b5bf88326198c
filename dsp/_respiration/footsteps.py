"""Find the cadence of someone who walks, and remove their footsteps from a belt's signal.

Footsteps are a narrow spectral line that is faster than breathing. An accelerometer shows that line
best. Without one, each belt is searched for it. Slower steps, and strides, are left in: climbers
often breathe in time with those, so removing them could remove the breaths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, Samples, as_records, fusing_kernel, kernel
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid

LOWEST_RATE_FOR_STEPS_HZ = 10  # a slower channel cannot show a runner's cadence

# In a belt, a line under 87 a minute could be panting. In acceleration it is known to be steps.
_LOWEST_BELT_CADENCE_HZ, _LOWEST_CADENCE_HZ = 1.45, 1.15
_LEAST_BOUNCE = 0.005  # of the acceleration's size: heartbeats and breaths give less

# A bank of resonators measures the spectrum. A line stands out from the bins on its flanks.
_FIRST_BIN_HZ, _BIN_HZ, _BINS = 0.75, 0.15, 21
_FLANK_BINS = 3
_LINE_OVER_FLANKS = 5.0  # in power. A pure tone gives about 19, and noise 1 to 4
_RINGING_S, _POWER_MEMORY_S = 1.5, 2.0
_SAMPLES_PER_SEARCH = 5

_FASTEST_BREATHING_HZ = 1.0  # the notch is narrower the nearer it comes to this
_WIDEST_NOTCH_HZ = 0.6
_FADE_IN_S, _FADE_OUT_S = 1.0, 5.0

# A heartbeat makes a line in a belt too, and removing it does no harm. Only a line of this share of
# the belt's large swings shows that the wearer walks.
_LEAST_STEP_SHARE = 0.4
_LEVEL_MEMORY_S, _SWING_RISE_S, _SWING_FALL_S = 2.0, 5.0, 40.0


@dataclass
class _Resonator:
    """Measures the power in one bin of the spectrum."""

    cos: float
    """The real part of the factor by which its phasor turns and fades with each sample."""
    sin: float
    """The imaginary part."""
    real: float = 0.0
    """The real part of the phasor."""
    imaginary: float = 0.0
    """Its imaginary part."""
    power: float = 0.0
    """The recent mean of its squared length."""


@dataclass
class _CadenceState:
    """Carries the state of the cadence finder from one chunk to the next."""

    last: float = math.nan
    """The previous sample."""
    samples: int = 0
    """How many samples have been taken."""
    cadence_hz: float = math.nan
    """What the last search found."""


@dataclass
class _NotchState:
    """Carries the state of one belt's notch filter from one chunk to the next."""

    last: float = math.nan
    """The previous sample."""
    cadence_hz: float = _LOWEST_BELT_CADENCE_HZ
    """The last cadence that was known."""
    depth: float = 0.0
    """How much of the footsteps is removed, from 0 to 1."""
    real: float = 0.0
    """The real part of the phasor that predicts the footsteps' next change."""
    imaginary: float = 0.0
    """Its imaginary part."""
    removed: float = 0.0
    """The sum of the changes that have been removed."""
    swing: float = 0.0
    """The belt's signal, high-passed to remove its level."""
    large_swing: float = 0.0
    """A size that the swing seldom exceeds."""
    walking: float = 0.0
    """It goes to 1 while the line is too large for a heartbeat, and otherwise to 0."""


class CadenceFinder:
    """Finds a spectral line at `lowest_hz` or more, of at least `least_share` of the signal."""

    def __init__(self, lowest_hz: float, least_share: float = 0.0) -> None:
        self._limits = lowest_hz, least_share
        self._state = as_records(_CadenceState())
        fade = 1 - 1 / (_RINGING_S * WAVEFORM_RATE_HZ)
        turns = 2 * np.pi * (_FIRST_BIN_HZ + _BIN_HZ * np.arange(_BINS)) / WAVEFORM_RATE_HZ
        self._bank = as_records(*(_Resonator(fade * np.cos(t), fade * np.sin(t)) for t in turns))

    def push(self, values: Floats) -> Floats:
        """Return the steps a second at each sample, or NaN where there are none."""
        cadence_hz = np.empty_like(values)
        step_s = 1 / WAVEFORM_RATE_HZ
        _find_cadence(self._state, self._bank, step_s, *self._limits, values, cadence_hz)
        return cadence_hz


class FootstepFilter:
    """Removes footsteps from belts, with a notch filter that follows the cadence.

    `acceleration_hz` has the rates of three axes, or is empty if there is no accelerometer.
    """

    def __init__(self, belts_hz: Sequence[float], acceleration_hz: Sequence[float] = ()) -> None:
        self._is_on = min(belts_hz) >= LOWEST_RATE_FOR_STEPS_HZ
        self._axes = WaveformGrid(acceleration_hz, guarded=False) if acceleration_hz else None
        self._bounce = CadenceFinder(_LOWEST_CADENCE_HZ, _LEAST_BOUNCE)
        self._finders = [CadenceFinder(_LOWEST_BELT_CADENCE_HZ) for _ in belts_hz]
        self._notches = [as_records(_NotchState()) for _ in belts_hz]
        self.cadence_hz = np.empty(0)
        """The steps a second at each sample of the last push. It is 0 unless the wearer walks."""
        self.is_shaken = np.empty((len(belts_hz), 0), bool)
        """Whether each belt itself showed footsteps, as it does only on a body."""

    def push(
        self, belts: Sequence[Floats], axes: Sequence[Samples], until_s: float
    ) -> Sequence[Floats]:
        """Take the resampled belts and the raw acceleration, and return the filtered belts."""
        self.cadence_hz = np.zeros(len(belts[0]))
        self.is_shaken = np.zeros((len(belts), len(belts[0])), bool)
        if not self._is_on:
            return belts
        known_hz = None
        if self._axes:
            x, y, z = self._axes.push(axes, until_s)
            known_hz = self._bounce.push(np.sqrt(x * x + y * y + z * z))
            self.cadence_hz = np.fmax(known_hz, 0.0)
        filtered = [np.empty_like(belt) for belt in belts]
        for at, belt in enumerate(belts):
            cadence_hz = self._finders[at].push(belt)
            self.is_shaken[at] = ~np.isnan(cadence_hz)
            if known_hz is not None:
                cadence_hz = np.where(np.isnan(known_hz), cadence_hz, known_hz)
            step_s = 1 / WAVEFORM_RATE_HZ
            _notch(self._notches[at], step_s, belt, cadence_hz, filtered[at], self.cadence_hz)
        return filtered


@kernel
def _strongest_line_hz(bank: Records[_Resonator], lowest_hz: float, least_size: float) -> float:
    """Return the frequency of the strongest line, or NaN if there is none."""
    found_hz, found_size = math.nan, least_size
    for k in range(_FLANK_BINS, _BINS - _FLANK_BINS):
        below, power, above = bank[k - 1].power, bank[k].power, bank[k + 1].power
        flanks = (bank[k - _FLANK_BINS].power + bank[k + _FLANK_BINS].power) / 2
        if power > _LINE_OVER_FLANKS * flanks and power > max(below, above):
            # Near a line, the reciprocal of a resonator's power is a parabola.
            shift = (1 / below - 1 / above) / (1 / below - 2 / power + 1 / above) / 2
            hz = _FIRST_BIN_HZ + _BIN_HZ * (k + shift)
            size = math.sqrt(power) / (math.pi * hz * _RINGING_S)  # the line's amplitude
            if hz >= lowest_hz and size > found_size:
                found_hz, found_size = hz, size
    return found_hz


@fusing_kernel
def _find_cadence(
    state: Records[_CadenceState],
    bank: Records[_Resonator],
    step_s: float,
    lowest_hz: float,
    least_share: float,
    values: Floats,
    cadence_hz: Floats,
) -> None:
    """Fill `cadence_hz`. The bank takes the signal's changes, which hold little of its drift."""
    s = state[0]
    for i in range(len(values)):
        change, s.last = values[i] - s.last, values[i]
        if math.isnan(change):
            change = 0.0
        for k in range(_BINS):
            r = bank[k]
            real = r.real * r.cos - r.imaginary * r.sin + change
            r.real, r.imaginary = real, r.real * r.sin + r.imaginary * r.cos
        s.samples += 1
        if s.samples == _SAMPLES_PER_SEARCH:
            s.samples = 0
            weight = _SAMPLES_PER_SEARCH * step_s / _POWER_MEMORY_S
            for k in range(_BINS):
                r = bank[k]
                r.power += (r.real**2 + r.imaginary**2 - r.power) * weight
            s.cadence_hz = _strongest_line_hz(bank, lowest_hz, least_share * abs(values[i]))
        cadence_hz[i] = s.cadence_hz


@kernel
def _fade(level: float, is_on: bool, step_s: float) -> float:
    """Move a level towards 1 if `is_on`, and otherwise towards 0."""
    if is_on:
        return min(1.0, level + step_s / _FADE_IN_S)
    return max(0.0, level - step_s / _FADE_OUT_S)


@kernel
def _follow_swing(s: _NotchState, change: float, step_s: float) -> None:
    s.swing += change - s.swing * step_s / _LEVEL_MEMORY_S
    if abs(s.swing) <= s.large_swing:
        s.large_swing *= 1 - step_s / _SWING_FALL_S
    elif s.large_swing > 0:
        s.large_swing *= 1 + step_s / _SWING_RISE_S
    else:
        s.large_swing = abs(s.swing)


@fusing_kernel
def _notch(
    state: Records[_NotchState],
    step_s: float,
    belt: Floats,
    cadence_hz: Floats,
    out: Floats,
    walking_hz: Floats,
) -> None:
    """Fill `out`, and raise `walking_hz` to the cadence while the belt shows large steps.

    The filter works on the belt's changes, so retuning it makes no step.
    """
    s = state[0]
    for i in range(len(belt)):
        has_line = not math.isnan(cadence_hz[i])
        if has_line:
            s.cadence_hz = cadence_hz[i]
        s.depth = _fade(s.depth, has_line, step_s)
        change, s.last = belt[i] - s.last, belt[i]
        if math.isfinite(change):
            _follow_swing(s, change, step_s)
        turn = 2 * math.pi * s.cadence_hz * step_s
        if s.depth > 0 and math.isfinite(change):
            width_hz = min(s.cadence_hz - _FASTEST_BREATHING_HZ, _WIDEST_NOTCH_HZ)
            gain = 2 * math.pi * width_hz * step_s
            correction = gain * (change - s.real)
            s.removed += s.depth * (s.real + correction / 2)
            real = s.real + correction
            s.real = real * math.cos(turn) - s.imaginary * math.sin(turn)
            s.imaginary = real * math.sin(turn) + s.imaginary * math.cos(turn)
        else:
            s.real = s.imaginary = 0.0
        out[i] = belt[i] - s.removed
        step_size = math.sqrt(s.real**2 + s.imaginary**2) / turn
        s.walking = _fade(s.walking, step_size > _LEAST_STEP_SHARE * s.large_swing, step_s)
        walking_hz[i] = max(walking_hz[i], s.walking * s.cadence_hz)
