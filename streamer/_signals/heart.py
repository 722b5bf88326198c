"""Signals from the heart: the pulse, and ECG-derived respiration (EDR)."""

from collections.abc import Mapping

import numpy as np

from devices import Role
from dsp._base import Samples
from dsp._cardiac import LOWEST_ECG_RATE_HZ, QRS_LAG_S, QrsDetector, RateCleaner, is_erratic
from dsp._periodicity import WINDOW_S, PbRules
from dsp._respiration import EdrVolume, WaveformChain
from streamer._signals import kinds
from streamer._signals.kinds import SignalKind
from streamer._signals.respiration import RespirationSignal
from streamer._signals.signal import Signal, interpolator
from streamer._signals.usability import Problem, Usability

_ERRATIC = Problem("the pulse is too irregular to show breathing: add a belt or an oximeter")


class HeartSignal(Signal):
    """The pulse in beats a minute, as a device reports it. Subclasses derive it from beats."""

    def __init__(
        self, kind: SignalKind, rules: PbRules, rate_hz: float | None = None, lag_s: float = 0.0
    ) -> None:
        super().__init__(kind, rules)
        self._cleaner = RateCleaner()
        self._interpolator = interpolator(rate_hz, lag_s)

    def usability(self, end_s: int, now_s: float) -> Usability:
        """Also refuse a pulse that jumps about at random, as in atrial fibrillation."""
        found = super().usability(end_s, now_s)
        if found.is_usable and is_erratic(self.stretch(end_s - WINDOW_S, end_s, now_s)):
            return Usability(found.share, _ERRATIC)
        return found

    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        times_s, bpm = self._rates(samples[self.kind.roles[0]], until_s)
        cleaned = self._cleaner.push(times_s, bpm)
        if self.annotations:
            self.annotations.beats_s += times_s.tolist()
            self.annotations.rates.append(cleaned)
        values, known_s = self._interpolator.push(*cleaned, until_s)
        self._extend(values, np.isfinite(values).astype(np.float64), known_s)

    def _rates(self, samples: Samples, until_s: int) -> Samples:
        """Turn the channel's samples into beats a minute."""
        return samples


class RrSignal(HeartSignal):
    """The pulse from RR intervals."""

    def __init__(self, rules: PbRules) -> None:
        super().__init__(kinds.RR_INTERVALS, rules)

    def _rates(self, samples: Samples, until_s: int) -> Samples:
        times_s, rr_ms = samples
        return times_s[rr_ms > 0], 60_000 / rr_ms[rr_ms > 0]


class EcgSignal(HeartSignal):
    """The pulse from the QRS complexes of an ECG."""

    def __init__(self, rules: PbRules, rate_hz: float | None) -> None:
        super().__init__(kinds.ECG, rules, lag_s=QRS_LAG_S)
        self._label_quality(Role.ECG, rate_hz or LOWEST_ECG_RATE_HZ, is_slow=False)
        self._detector = QrsDetector()
        self._last_beat_s = np.array([np.nan])
        self.new_beats: Samples = np.empty(0), np.empty(0)
        """The time and the shape of each beat that the last push found."""

    def _rates(self, samples: Samples, until_s: int) -> Samples:
        self.new_beats = beats = self._detector.push(*samples, until_s)
        beats_s = np.concatenate((self._last_beat_s, beats.times_s))
        self._last_beat_s = beats_s[-1:]
        return beats_s[1:], 60 / (beats_s[1:] - beats_s[:-1])


class EdrSignal(RespirationSignal):
    """Ventilation from the changing shape of an ECG's beats. It is pushed after that ECG."""

    def __init__(self, rules: PbRules, ecg: EcgSignal) -> None:
        super().__init__(kinds.EDR, rules, WaveformChain(EdrVolume()))
        self._ecg = ecg

    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        super()._process({Role.ECG: self._ecg.new_beats}, until_s)
