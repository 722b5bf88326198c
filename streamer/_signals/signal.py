"""The signals that a verdict can rest on, each as a 1 Hz series with a pace of its own."""

import bisect
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices import Role
from dsp._base import Floats, Ring, SampledSeries, Samples
from dsp._cardiac import LOWEST_ECG_RATE_HZ, QRS_LAG_S, QrsDetector, RateCleaner
from dsp._oximetry import is_saturation
from dsp._periodicity import HISTORY_S, Trough, TroughFinder
from dsp._quality import Quality, QualityLabeller
from dsp._respiration import (
    LONGEST_PAUSE_S,
    BreathByBreathChain,
    EdrVolume,
    HalfBreath,
    Pause,
    WaveformChain,
    as_half_breaths,
)
from streamer._signals.dropouts import LONGEST_BRIDGE_S, Change, LossWatch, usable_shares
from streamer.events import Basis

LONGEST_ADVANCE_S = 300
LONGEST_DELAY_S = int(LONGEST_PAUSE_S) + 30
"""Every series is final this long after its samples."""
RING_S = HISTORY_S + LONGEST_ADVANCE_S + LONGEST_DELAY_S + 200  # cycles wait to be measured

_KEPT_HALF_BREATHS = 4 * LONGEST_ADVANCE_S
_READING_TIMEOUT_S = 10.0
# By a second's quality.
_IS_DEAD = np.isin(list(Quality), (Quality.MISSING, Quality.FLAT, Quality.FROZEN))
_SHOWS_NOTHING = _IS_DEAD | np.equal(list(Quality), Quality.NOISE)


class News(NamedTuple):
    """Something that a source showed in `second`, and that was certain at `known_s`."""

    known_s: float
    second: int
    source: "Signal"
    what: Trough | Change
    role: Role | None = None
    """Where it is about one of the source's channels."""


@dataclass
class Annotations:
    """Every breath and beat, for whoever asks to have them kept."""

    half_breaths: list[HalfBreath] = field(default_factory=list)
    beats_s: list[float] = field(default_factory=list)
    volume: list[Floats] = field(default_factory=list)
    """In pieces, on the waveforms' grid, before any smoothing."""
    knots: list[Floats] = field(default_factory=list)
    rates: list[Samples] = field(default_factory=list)
    """In pieces: the heart's, once false and missed beats are removed."""


class Signal:
    """Place n of each ring is second n. NaN is a gap."""

    def __init__(self, basis: Basis, roles: tuple[Role, ...]) -> None:
        self.basis, self.roles = basis, roles
        self.values, self.present, self.known = Ring(RING_S), Ring(RING_S), Ring(RING_S)
        self.quality: dict[Role, Ring] = {}
        self.news: list[News] = []
        self.marks: Annotations | None = None
        self._judges: dict[Role, QualityLabeller] = {}
        self._loss = LossWatch()
        self._final = math.nan, 0

    def push(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        """Take every remaining sample before `until_s`."""
        for role, judge in self._judges.items():
            self.quality[role].extend(judge.push(*samples[role], until_s))

    def final_s(self, now_s: float) -> int:
        """How many seconds were final by then. More may be by now, but must not be looked at."""
        if self._final[0] != now_s:  # it is asked many times for each instant
            self._final = now_s, self.known.place_after(now_s)
        return self._final[1]

    def stretch(self, start_s: int, end_s: int, now_s: float, ring: Ring | None = None) -> Floats:
        return (ring or self.values).padded(max(0, start_s), end_s, self.final_s(now_s))

    def usable(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """The usable share of each second."""
        wider = max(0, start_s - LONGEST_BRIDGE_S), end_s, self.final_s(now_s)
        shares = usable_shares(self.values.padded(*wider), self.present.padded(*wider))
        return shares[max(0, start_s) - end_s :]

    def _judge(self, role: Role, rate_hz: float, is_slow: bool) -> None:
        self._judges[role], self.quality[role] = QualityLabeller(rate_hz, is_slow), Ring(RING_S)

    def _extend(self, values: Floats, present: Floats, known_s: Floats) -> None:
        if not len(values):
            return
        first, self._final = self.values.end, (math.nan, 0)
        self.values.extend(values)
        self.present.extend(present)
        self.known.extend(known_s)
        for second, change in self._loss.push(self._missing(first, values, present)):
            self.news.append(News(known_s[second - first], second, self, change))

    def _missing(self, first_s: int, values: Floats, present: Floats) -> NDArray[np.bool_]:
        return np.isnan(values)


class RespirationSignal(Signal):
    """Ventilation."""

    def __init__(
        self,
        basis: Basis,
        rates_hz: Mapping[Role, float | None],
        stage: WaveformChain | BreathByBreathChain,
    ) -> None:
        super().__init__(basis, tuple(rates_hz))
        self.stage = stage
        self.breaths_per_min, self.movement = Ring(RING_S), Ring(RING_S)
        self._pauses: deque[Pause] = deque(maxlen=RING_S // 3)
        self._half_breaths_known, self._half_breaths_ended = (
            Ring(_KEPT_HALF_BREATHS),
            Ring(_KEPT_HALF_BREATHS),
        )
        # The troughs of breathing that is read from the beats' shapes are too noisy to count.
        self._troughs = TroughFinder() if basis is not Basis.ECG else None
        for role, rate_hz in rates_hz.items():
            if rate_hz and stage.waveform and self._troughs:
                self._judge(role, rate_hz, is_slow=basis is not Basis.ACCEL)
        self._belt_losses = {role: LossWatch() for role in self.roles if len(self.roles) == 2}

    def push(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        super().push(samples, until_s)
        first = self.values.end
        found = self.stage.push([samples[role] for role in self.roles], until_s)
        self.breaths_per_min.extend(found.breaths_per_min)
        self._pauses += map(Pause._make, found.pauses.tolist())
        if len(found.half_breaths):
            real = HalfBreath._make(
                found.half_breaths[~np.isnan(HalfBreath._make(found.half_breaths.T).change)].T
            )
            self._half_breaths_known.extend(np.add(real.known_s, self.stage.delay_s))
            self._half_breaths_ended.extend(np.asarray(real.end_s))
        if self.marks:
            self.marks.half_breaths += as_half_breaths(found.half_breaths)
            self.marks.volume.append(found.volume)
            self.marks.knots.append(found.knots)
        if not len(found.ve):
            return
        self.movement.extend(found.movement)
        self._extend(found.ve, found.present, found.known_s)
        if self._troughs:
            rates = self.breaths_per_min.between(first, self.values.end)
            for second, trough in self._troughs.push(found.ve, rates):
                self.news.append(News(found.known_s[second - first], second, self, trough))
        if self._belt_losses:
            self._watch_each_belt(first, found.known_s)

    def last_half_breath_s(self, now_s: float) -> float:
        """When air last moved, as far as was known by then."""
        known = self._half_breaths_known.place_after(now_s)
        return (
            self._half_breaths_ended.at(known - 1)
            if known > self._half_breaths_ended.start
            else -math.inf
        )

    def half_breaths_since(self, since_s: float, now_s: float) -> int:
        return self._half_breaths_known.place_after(now_s) - self._half_breaths_known.place_after(
            since_s
        )

    def pauses_within(self, start_s: float, end_s: float) -> list[Pause]:
        """By their middles."""
        first = bisect.bisect_right(self._pauses, 2 * start_s, key=sum)
        end = bisect.bisect_left(self._pauses, 2 * end_s, key=sum)
        return [self._pauses[at] for at in range(first, end)]

    def _watch_each_belt(self, first_s: int, known_s: Floats) -> None:
        """A belt is lost on its own when it shows nothing while the other shows breathing."""
        labels = self._labels_from(first_s)
        for (role, watch), own, other in zip(
            self._belt_losses.items(), labels, labels[::-1], strict=True
        ):
            for second, change in watch.push(_SHOWS_NOTHING[own] & ~other.astype(bool)):
                self.news.append(News(known_s[second - first_s], second, self, change, role))

    def _missing(self, first_s: int, values: Floats, present: Floats) -> NDArray[np.bool_]:
        if self.basis is not Basis.ACCEL:
            return np.isnan(values)
        is_dead = np.all([_IS_DEAD[each] for each in self._labels_from(first_s)], axis=0)
        return np.isnan(values) & (is_dead | (present >= 1))

    def _labels_from(self, first_s: int) -> list[NDArray[np.intp]]:
        return [
            ring.between(first_s, self.values.end).astype(int) for ring in self.quality.values()
        ]


class HeartSignal(Signal):
    """Beats a minute, from an ECG, intervals or a device's own rate."""

    def __init__(self, role: Role, rate_hz: float | None) -> None:
        super().__init__(Basis.ECG if role is Role.ECG else Basis.RR, (role,))
        self._beats = self.shape_breathing = None
        if role is Role.ECG:
            self._beats = QrsDetector()
            self.shape_breathing = RespirationSignal(
                Basis.ECG, {role: None}, WaveformChain(EdrVolume())
            )
            self._judge(role, rate_hz or LOWEST_ECG_RATE_HZ, is_slow=False)
        self._last_beat_s = np.array([np.nan])
        self._cleaner = RateCleaner()
        self._series = _readings(
            rate_hz if role is Role.HR else None, QRS_LAG_S * bool(self._beats)
        )

    def push(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        super().push(samples, until_s)
        times_s, values = samples[role := self.roles[0]]
        if self._beats and self.shape_breathing:
            beats = self._beats.push(times_s, values, until_s)
            self.shape_breathing.push({role: beats}, until_s)
            self.shape_breathing.news.clear()
            beats_s = np.concatenate((self._last_beat_s, beats.times_s))
            self._last_beat_s = beats_s[-1:]
            times_s, values = beats_s[1:], 60 / (beats_s[1:] - beats_s[:-1])
        elif role is Role.RR:
            times_s, values = times_s[values > 0], 60_000 / values[values > 0]
        cleaned = self._cleaner.push(times_s, values)
        if self.marks:
            self.marks.beats_s += times_s.tolist()
            self.marks.rates.append(cleaned)
        bpm, known_s = self._series.push(*cleaned, until_s)
        self._extend(bpm, np.isfinite(bpm).astype(np.float64), known_s)


class Spo2Signal(Signal):
    def __init__(self, rate_hz: float | None) -> None:
        super().__init__(Basis.SPO2, (Role.SPO2,))
        self._series = _readings(rate_hz)

    def push(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        times_s, values = samples[Role.SPO2]
        real = is_saturation(values)
        spo2, known_s = self._series.push(times_s[real], values[real], until_s)
        self._extend(spo2, np.isfinite(spo2).astype(np.float64), known_s)


def _readings(rate_hz: float | None, lag_s: float = 0.0) -> SampledSeries:
    timeout_s = max(_READING_TIMEOUT_S, 1.5 / rate_hz if rate_hz else 0.0)
    return SampledSeries(min(timeout_s, LONGEST_PAUSE_S), lag_s)
