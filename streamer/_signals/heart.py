"""Signals from the heart: the pulse, and ECG-derived respiration (EDR)."""

from collections.abc import Mapping

import numpy as np

from devices import Role
from dsp._base import Floats, Ring, Samples
from dsp._cardiac import (
    LOWEST_ECG_RATE_HZ,
    QRS_LAG_S,
    BeatCounter,
    QrsDetector,
    RateCleaner,
    is_erratic,
)
from dsp._periodicity import WINDOW_S, PbRules
from dsp._respiration import EdrVolume, WaveformChain
from streamer._signals import kinds
from streamer._signals.kinds import SignalKind
from streamer._signals.respiration import RespirationSignal
from streamer._signals.signal import Signal, interpolator, kept_s
from streamer._signals.usability import Problem, Usability

_ERRATIC = Problem("the pulse is too irregular to show breathing: add a belt or an oximeter")
_BEAT_LASTS_S = 3  # after this long with no beat, the count has a gap
# Intervals at a fixed rate have been resampled, and are not single beats. At a faster rate than
# this, they are a column of a waveform's table, with a value in the row of each beat.
_FASTEST_RESAMPLED_RR_HZ = 10.0


def mean_pulse(counts: Floats) -> float | None:
    """Return the beats a minute of some columns of `HeartSignal.counts`, or None with no beat."""
    beats, covered_s = np.nansum(counts, axis=1)
    return float(60 * beats / covered_s) if beats > 0 else None


class _BeatsBySecond:
    """Keeps the beats that were counted in the second up to each whole second, and their length."""

    def __init__(self, rules: PbRules) -> None:
        self._counter = BeatCounter()
        self._rings = Ring(kept_s(rules)), Ring(kept_s(rules))
        self._waiting = np.empty((3, 0))  # each beat's second, count and length

    def push(self, times_s: Floats, intervals_s: Floats, final_until_s: int) -> None:
        """Take the next beats, and add up those of the seconds that have become final."""
        rows = np.hstack((self._waiting, [np.ceil(times_s), *self._counter.push(intervals_s)]))
        first_s, count = self._rings[0].end, rows[0].searchsorted(final_until_s)
        places = np.maximum(rows[0, :count] - first_s, 0).astype(np.intp)
        for ring, weights in zip(self._rings, rows[1:, :count], strict=True):
            ring.extend(np.bincount(places, weights, final_until_s - first_s).astype(np.float64))
        self._waiting = rows[:, count:]

    def between(self, start_s: int, end_s: int, final_until_s: int) -> Floats:
        """Return both rows, with NaN where the beats have stopped or are not final."""
        earlier_s = start_s - _BEAT_LASTS_S
        counts = np.array([ring.padded(earlier_s, end_s, final_until_s) for ring in self._rings])
        so_far = np.cumsum(counts[1] > 0)
        has_recent_beat = so_far[_BEAT_LASTS_S:] > so_far[:-_BEAT_LASTS_S]
        return np.where(has_recent_beat, counts[:, _BEAT_LASTS_S:], np.nan)


class HeartSignal(Signal):
    """The pulse in beats a minute, as a device reports it. Subclasses derive it from beats."""

    def __init__(
        self, kind: SignalKind, rules: PbRules, rate_hz: float | None = None, lag_s: float = 0.0
    ) -> None:
        super().__init__(kind, rules)
        self._cleaner = RateCleaner()
        self._interpolator = interpolator(rate_hz, lag_s)
        self._beats: _BeatsBySecond | None = None

    def usability(self, end_s: int, now_s: float) -> Usability:
        """Also refuse a pulse that jumps about at random, as in atrial fibrillation."""
        found = super().usability(end_s, now_s)
        if found.is_usable and is_erratic(self.stretch(end_s - WINDOW_S, end_s, now_s)):
            return Usability(found.share, _ERRATIC)
        return found

    def counts(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Return two rows: each second's beats, and the time that they cover. A gap is NaN."""
        if self._beats:
            return self._beats.between(max(0, start_s), end_s, self.final_until_s(now_s))
        bpm = self.stretch(start_s, end_s, now_s)
        return np.array([bpm / 60, np.where(np.isnan(bpm), np.nan, 1)])

    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        times_s, bpm = self._rates(samples[self.kind.roles[0]], until_s)
        cleaned = self._cleaner.push(times_s, bpm)
        if self.annotations:
            self.annotations.beats_s += times_s.tolist()
            self.annotations.rates.append(cleaned)
        values, known_s = self._interpolator.push(*cleaned, until_s)
        self._extend(values, np.isfinite(values).astype(np.float64), known_s)
        if self._beats:
            self._beats.push(times_s, 60 / bpm, self.values.end)

    def _rates(self, samples: Samples, until_s: int) -> Samples:
        """Turn the channel's samples into beats a minute."""
        return samples


class RrSignal(HeartSignal):
    """The pulse from RR intervals."""

    def __init__(self, rules: PbRules, rate_hz: float | None) -> None:
        super().__init__(kinds.RR_INTERVALS, rules)
        if not rate_hz or rate_hz > _FASTEST_RESAMPLED_RR_HZ:
            self._beats = _BeatsBySecond(rules)

    def _rates(self, samples: Samples, until_s: int) -> Samples:
        times_s, rr_ms = samples
        return times_s[rr_ms > 0], 60_000 / rr_ms[rr_ms > 0]


class EcgSignal(HeartSignal):
    """The pulse from the QRS complexes of an ECG."""

    def __init__(self, rules: PbRules, rate_hz: float | None) -> None:
        super().__init__(kinds.ECG, rules, lag_s=QRS_LAG_S)
        self._label_quality(Role.ECG, rate_hz or LOWEST_ECG_RATE_HZ, is_slow=False)
        self._detector = QrsDetector()
        self._beats = _BeatsBySecond(rules)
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
