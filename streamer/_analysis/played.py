"""Everything that one pass through the pipeline shows of a recording."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from devices import Channel, Role
from dsp._base import Floats, Samples
from dsp._respiration import WAVEFORM_RATE_HZ, breaths_of
from streamer._detection import ClassifiedWindow
from streamer._signals import HeartSignal, History, RespirationSignal, Signal
from streamer.events import Alert, Basis, Summary, Window

_BEAT_TOLERANCE = 0.1  # how far a reading's usual interval may be from one heartbeat


@dataclass(frozen=True, eq=False)
class Breaths:
    """Single breaths. Each array has one value for each breath."""

    times_s: Floats
    per_min: Floats
    """The breathing rate. It is NaN for the first breath, and for one that follows a gap."""
    ve: Floats
    """Ventilation, in the signal's own units."""


@dataclass(frozen=True, eq=False)
class PlayedRecording:
    """The events and the whole series of a recording, or of a stretch of it.

    Times count from the start of the stretch. Place n of a 1 Hz series is second n.
    """

    offset_s: int
    """Where in the recording the stretch starts."""
    start: datetime | None
    """The date and time of the recording's own start, if it has one."""
    channels: tuple[Channel, ...]
    summary: Summary
    classified: list[ClassifiedWindow]
    """Each window, with how it was classified."""
    alerts: list[Alert]
    history: History
    samples: dict[Role, Samples]
    """Breath-by-breath ventilation, altitude and pressure, as they were recorded."""
    waveforms: dict[Role, Floats]
    """The belts and airflow at `WAVEFORM_RATE_HZ`. It is empty unless they were asked for."""
    incomplete: list[str]
    """What a damaged or unfinished .pbw lacks, in words."""

    @cached_property
    def windows(self) -> list[Window]:
        return [each.event for each in self.classified]

    @property
    def causes(self) -> Counter[str]:
        """The number of windows that are unknown for each cause."""
        problems = (each.classification.problem for each in self.classified)
        return Counter(problem.cause for problem in problems if problem)

    @property
    def commonest_cause(self) -> str | None:
        """The commonest cause of an unknown window, or None if there is none."""
        return next((cause for cause, _ in self.causes.most_common(1)), None)

    @property
    def seconds(self) -> int:
        """The length of every 1 Hz series."""
        return math.floor(self.summary.duration_s + 1e-6)

    @property
    def respiration(self) -> list[RespirationSignal]:
        """The respiration signals, best first."""
        return self.history.signals.respiration

    @property
    def hearts(self) -> list[HeartSignal]:
        """The heart signals, best first."""
        return self.history.signals.hearts

    def series(self, signal: Signal) -> Floats:
        """Return a signal's whole 1 Hz series: its ventilation, heart rate or SpO2."""
        return self.history.whole(signal.values, self.seconds)

    def resolved_series(self, signal: Signal) -> Floats:
        """Return a signal's series, with gaps where its readings were too slow to show a cycle."""
        is_slow = self.history.whole(signal.slow, self.seconds) == 1
        return np.where(is_slow, np.nan, self.series(signal))

    def is_mostly_slow(self, signal: Signal) -> bool:
        """Say whether most of a signal's values come from readings too slow to show a cycle."""
        resolved_s = np.isfinite(self.resolved_series(signal)).sum()
        return bool(2 * resolved_s < np.isfinite(self.series(signal)).sum())

    def breaths_per_min(self, signal: RespirationSignal) -> Floats:
        """Return a signal's breathing rate at 1 Hz."""
        return self.history.whole(signal.breaths_per_min, self.seconds)

    @cached_property
    def reported_breaths_per_min(self) -> Floats:
        """The breathing rate that a device reports, at 1 Hz. It is all NaN if none does."""
        if reported := self.history.signals.reported_rate:
            return self.history.whole(reported.values, self.seconds)
        return np.full(self.seconds, np.nan)

    @cached_property
    def any_breaths_per_min(self) -> Floats:
        """The breathing rate at 1 Hz, from the best signal that has it, or else as reported."""
        measured = map(self.breaths_per_min, self.respiration)
        return self.first_available([*measured, self.reported_breaths_per_min])

    @cached_property
    def hr_bpm(self) -> Floats:
        """The heart rate at 1 Hz, with each second from the best signal that has it."""
        return self.first_available([self.series(heart) for heart in self.hearts])

    @cached_property
    def resolved_hr_bpm(self) -> Floats:
        """The heart rate without slow readings, for the measures of how it varies."""
        return self.first_available([self.resolved_series(heart) for heart in self.hearts])

    @cached_property
    def spo2(self) -> Floats:
        """SpO2 at 1 Hz. It is all NaN if there is no oximeter."""
        oximeter = self.history.signals.oximeter
        return self.series(oximeter) if oximeter else np.full(self.seconds, np.nan)

    def first_available(self, choices: list[Floats]) -> Floats:
        """Merge 1 Hz series, taking each second from the first one that has a value there."""
        merged = np.full(self.seconds, np.nan)
        for series in choices:
            merged = np.where(np.isnan(merged), series, merged)
        return merged

    def volume(self, signal: RespirationSignal) -> Floats:
        """Return a signal's volume at `WAVEFORM_RATE_HZ`. It is empty if there is no waveform."""
        volume = np.concatenate([np.empty(0), *self.history.annotations[signal].volume])
        return volume[: self.seconds * WAVEFORM_RATE_HZ]

    def heart_rates(self, heart: HeartSignal) -> Samples:
        """Return the time and heart rate of each beat or reading that was not rejected."""
        return joined(self.history.annotations[heart].rates)

    @property
    def beat_by_beat_hearts(self) -> list[HeartSignal]:
        """The heart signals that have a value for each single beat, best first."""
        return [heart for heart in self.hearts if self._is_beat_by_beat(heart)]

    def _is_beat_by_beat(self, heart: HeartSignal) -> bool:
        if heart.kind.roles != (Role.HR,):
            return True
        # A device's heart rate that comes at even times, or once a breath, is an average of beats.
        if any(each.role is Role.HR and each.rate_hz for each in self.channels):
            return False
        if self.is_mostly_slow(heart):
            return False
        times_s, bpm = self.heart_rates(heart)
        beats_per_reading = np.diff(times_s) * bpm[1:] / 60
        if not len(beats_per_reading):
            return False
        return math.isclose(np.median(beats_per_reading), 1, rel_tol=_BEAT_TOLERANCE)

    @cached_property
    def breaths(self) -> Breaths | None:
        """The breaths of the best signal that shows at least half as many as any other."""
        found = [each for each in map(self.breaths_of, self.respiration) if each]
        most = max((len(each.times_s) for each in found), default=0)
        return next((each for each in found if 2 * len(each.times_s) >= most), None)

    def breaths_of(self, signal: RespirationSignal) -> Breaths | None:
        """Return one signal's single breaths, or None if it shows none."""
        is_breath_by_breath = signal.kind.basis is Basis.VE
        if is_breath_by_breath:
            times_s, sizes = self.samples[Role.VE]
            is_real = (sizes > 0) & (sizes < math.inf)
            times_s, sizes = times_s[is_real], sizes[is_real]
        else:
            half_breaths = breaths_of(self.history.annotations[signal].half_breaths)
            times_s = np.array([half_breath.end_s for half_breath in half_breaths])
            sizes = np.abs([half_breath.change for half_breath in half_breaths])
        rates = self.breaths_per_min(signal)
        if not len(times_s) or not np.isfinite(rates).any():  # as with VE at a fixed rate
            return None
        missing_so_far_s = np.interp(times_s, np.arange(self.seconds), np.cumsum(np.isnan(rates)))
        follows_gap = np.diff(missing_so_far_s, prepend=0) > 0
        lengths_s = np.diff(times_s, prepend=np.nan)
        lengths_s[follows_gap | (lengths_s == 0)] = np.nan
        per_min = 60 / lengths_s
        return Breaths(times_s, per_min, ve=sizes if is_breath_by_breath else sizes * per_min)

    def summary_on_recordings_time(self) -> Summary:
        """Return the summary, with its episodes timed from the start of the whole recording."""
        episodes = tuple(
            replace(each, start=each.start + self.offset_s, end=each.end + self.offset_s)
            for each in self.summary.episodes
        )
        return replace(self.summary, episodes=episodes)


def joined(pieces: list[Samples]) -> Samples:
    """Join consecutive pieces of a channel. There may be none."""
    times_s, values = np.concatenate([np.empty((2, 0)), *pieces], axis=1)
    return times_s, values
