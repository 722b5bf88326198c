"""Make the signals of a simulated wearer.

They imitate the look of real signals. The control of breathing is at most a linear resonance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices._simulator.scenario import Feedback, Scenario
from devices.samples import Role, _Floats

_DRIVE_RATE_HZ = 4
_INSPIRATION_SHARE = 0.42
_SIGH_SIZE = 2.5
_FOOTSTEP_HZ = 1.8
_HR_SWING, _SINUS_ARRHYTHMIA = 0.09, 0.05
_LUNG_TO_FINGER_S = 14.0
_OXYGEN_STORE_S = 6.0
_RINGING_TIME_CONSTANTS = 8
_FOOT_M, _SUMMIT_M = 5500, 7500


class _Wave(NamedTuple):
    """Describes one wave of the ECG as a Gaussian bump."""

    offset_s: float
    """The time from the R peak, at 60 beats a minute."""
    width_s: float
    height_mv: float


_WAVES = (
    _Wave(-0.17, 0.025, 0.12),  # P
    _Wave(-0.028, 0.009, -0.12),  # Q
    _Wave(0.0, 0.010, 1.0),  # R
    _Wave(0.028, 0.010, -0.22),  # S
    _Wave(0.26, 0.05, 0.28),  # T
)


class SimulatedWearer:
    """Plans every breath and beat of a scenario, and renders any stretch of any signal."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._random = np.random.default_rng(scenario.seed)
        self._drive_times_s = np.arange(0, scenario.duration_s + 60, 1 / _DRIVE_RATE_HZ)
        self._drive, self.troughs_s = self._plan_drive()
        self._knots_s, self._knot_volumes = self._plan_breaths()
        self.beats_s = self._plan_beats()
        self._saturation = self._plan_saturation()
        self._drift_phases = self._random.uniform(0, 2 * np.pi, 2)

    @property
    def breaths_s(self) -> _Floats:
        """The time at which each inspiration ends."""
        peaks_s = self._knots_s[1::3]
        return peaks_s[(self._knot_volumes[1::3] > 0) & (peaks_s < self.scenario.duration_s)]

    def drive(self, times_s: _Floats) -> _Floats:
        """Return the ventilation at these times, as a fraction of the usual."""
        return np.interp(times_s, self._drive_times_s, self._drive)

    def volume(self, times_s: _Floats) -> _Floats:
        """Return the true lung volume at these times. An ordinary breath has a size of 1."""
        knot, fraction = _between(self._knots_s, times_s)
        start, end = self._knot_volumes[knot], self._knot_volumes[knot + 1]
        return start + (end - start) * (1 - np.cos(np.pi * fraction)) / 2

    def render(self, role: Role, times_s: _Floats) -> _Floats:
        """Return what a sensor reads at these times, with noise. The times must rise."""
        noise = self._random.normal(size=len(times_s))
        match role:
            case Role.THORAX:
                return 0.45 * self._belt(times_s, noise, self._drift_phases[0])
            case Role.ABDOMEN:
                return 0.7 * self._belt(times_s - 0.1, noise, self._drift_phases[1])
            case Role.ECG:
                return self._ecg(times_s) + 0.015 * noise
            case Role.SPO2:
                level = np.interp(times_s, self._drive_times_s, self._saturation)
                return np.clip(np.round(level + 0.2 * noise), 0, 100)
            case Role.ALTITUDE:
                climbed_m = self.scenario.climb_m_per_h * times_s / 3600
                return np.minimum(_FOOT_M + climbed_m, _SUMMIT_M) + 0.5 * noise
        raise ValueError(f"the simulated wearer has no {role} sensor")

    def _plan_drive(self) -> tuple[_Floats, list[_Floats]]:
        """Return the ventilation as a fraction of the usual, and each spell's trough times."""
        drive = np.ones_like(self._drive_times_s)
        troughs_s = []
        for spell in self.scenario.spells:
            count = int(2 * (spell.end_s - spell.start_s) / spell.cycle_s) + 1
            lengths_s = spell.cycle_s * self._vary(self.scenario.cycle_variation, count)
            edges_s = spell.start_s + np.append(0, np.cumsum(lengths_s))
            cycles = np.arange(count + 1)
            inside = slice(*np.searchsorted(self._drive_times_s, [spell.start_s, spell.end_s]))
            phase = np.interp(self._drive_times_s[inside], edges_s, cycles)
            drive[inside] = np.maximum(0, 1 - spell.depth * np.sin(2 * np.pi * phase))
            lowest_s = np.interp(cycles + 0.25, cycles, edges_s)
            troughs_s.append(lowest_s[lowest_s < spell.end_s])
        if self.scenario.feedback:
            drive *= np.maximum(0, 1 + self._resonate(self.scenario.feedback))
        return drive, troughs_s

    def _resonate(self, feedback: Feedback) -> _Floats:
        """Return white noise after it has passed through the loop's resonance."""
        decay_s = feedback.q * feedback.period_s / np.pi
        lags_s = np.arange(0, _RINGING_TIME_CONSTANTS * decay_s, 1 / _DRIVE_RATE_HZ)
        response = np.exp(-lags_s / decay_s) * np.sin(2 * np.pi * lags_s / feedback.period_s)
        noise = self._random.normal(size=len(self._drive_times_s) + len(response) - 1)
        return np.convolve(noise, feedback.sd * response / np.linalg.norm(response), "valid")

    def _plan_breaths(self) -> tuple[_Floats, _Floats]:
        """Return the times and volumes of three knots a breath: its start, peak and end."""
        scenario = self.scenario
        usual_s = 60 / scenario.breaths_per_min
        count = int(1.5 * self._drive_times_s[-1] / usual_s)
        lengths_s = usual_s * self._vary(scenario.breath_variation, count)
        starts_s = np.cumsum(lengths_s) - lengths_s
        moving_s = np.minimum(0.98 * lengths_s, scenario.longest_breath_s)
        peaks_s = starts_s + _INSPIRATION_SHARE * moving_s
        sizes = self.drive(peaks_s)
        sizes *= self._vary(scenario.breath_variation, count)
        sizes[self._random.random(count) < scenario.sighs_per_hour * usual_s / 3600] *= _SIGH_SIZE
        knots_s = np.column_stack([starts_s, peaks_s, starts_s + moving_s])
        return knots_s.ravel(), np.outer(sizes, [0, 1, 0]).ravel()

    def _plan_beats(self) -> _Floats:
        """Return the beats' times. Heart rate follows ventilation and each breath, and wanders."""
        times_s = self._drive_times_s
        swing = np.interp(times_s - 2, times_s, self._drive) - 1
        wander = np.convolve(self._random.normal(size=len(times_s)), np.hanning(41) / 4, "same")
        change = _HR_SWING * swing + _SINUS_ARRHYTHMIA * (self.volume(times_s) - 0.4)
        rate_hz = self.scenario.hr_bpm / 60 * (1 + change + 0.012 * wander)
        beats = np.cumsum(rate_hz) / _DRIVE_RATE_HZ
        return np.interp(np.arange(1, beats[-1]), beats, times_s)

    def _plan_saturation(self) -> _Floats:
        """Return SpO2 at the times of the drive.

        It follows ventilation with a delay, and swings more on the steep part of the oxygen
        dissociation curve.
        """
        memory = np.exp(-np.arange(0, 6, 1 / (_OXYGEN_STORE_S * _DRIVE_RATE_HZ)))
        stored = np.convolve(self._drive - 1, memory / memory.sum())[: len(self._drive)]
        late = np.interp(self._drive_times_s - _LUNG_TO_FINGER_S, self._drive_times_s, stored)
        return self.scenario.spo2 + min(6.0, 0.45 * (100 - self.scenario.spo2)) * late

    def _belt(self, times_s: _Floats, noise: _Floats, drift_phase: float) -> _Floats:
        """Return a belt's signal: lung volume plus heartbeat, footsteps, drift and noise."""
        scenario = self.scenario
        _, beat_phase = _between(self.beats_s, times_s)
        return (
            self.volume(times_s)
            + scenario.heartbeat_size / 2 * np.sin(2 * np.pi * beat_phase)
            + scenario.footstep_size / 2 * np.sin(2 * np.pi * _FOOTSTEP_HZ * times_s)
            + scenario.drift_size * np.sin(2 * np.pi * times_s / 410 + drift_phase)
            + scenario.noise_size * noise
        )

    def _ecg(self, times_s: _Floats) -> _Floats:
        """Return the ECG in mV. Breathing changes its amplitude and its baseline."""
        beat, _ = _between(self.beats_s, times_s)
        # In a faster beat, the P and T waves lie closer to the R peak (Bazett). The QRS stays.
        squeeze = min(1.0, np.sqrt(60 / self.scenario.hr_bpm))
        ecg = np.zeros_like(times_s)
        for since_s in (times_s - self.beats_s[beat], times_s - self.beats_s[beat + 1]):
            for offset_s, width_s, height_mv in _WAVES:
                scale = squeeze if abs(offset_s) > 0.1 else 1.0
                distance = np.abs(since_s / scale - offset_s) / width_s
                near = distance < 5
                ecg[near] += height_mv * np.exp(-(distance[near] ** 2) / 2)
        volume = self.volume(times_s)
        return ecg * (1 - 0.08 * volume) + 0.05 * volume

    def _vary(self, variation: float, count: int) -> _Floats:
        """Draw `count` log-normal factors around 1."""
        return np.exp(variation * self._random.normal(size=count))


def _between(knots_s: _Floats, times_s: _Floats) -> tuple[NDArray[np.intp], _Floats]:
    """Return the index of the knot before each time, and the fraction of the way to the next."""
    before = (np.searchsorted(knots_s, times_s) - 1).clip(0, len(knots_s) - 2)
    fraction = (times_s - knots_s[before]) / (knots_s[before + 1] - knots_s[before])
    return before, fraction.clip(0, 1)
