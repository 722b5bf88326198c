"""All that one pass through the pipeline shows of a recording."""

import math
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


@dataclass(frozen=True, eq=False)
class Breaths:
    """One value a breath in each. A breath that follows a gap has no rate."""

    times_s: Floats
    per_min: Floats
    ve: Floats


@dataclass(frozen=True, eq=False)
class Record:
    """Times count from the start of the stretch. Place n of a 1 Hz series is second n."""

    offset_s: int
    """Where in the recording the stretch starts."""
    clock: datetime | None
    """Of the recording's start."""
    channels: tuple[Channel, ...]
    summary: Summary
    classified: list[ClassifiedWindow]
    alerts: list[Alert]
    history: History
    samples: dict[Role, Samples]
    """The slow channels, as they were recorded."""
    waveforms: dict[Role, Floats]
    """The breathing sensors on the waveforms' grid, where they were asked for."""
    incomplete: list[str]
    """What a .pbw lacks, in words."""

    @cached_property
    def windows(self) -> list[Window]:
        return [each.event for each in self.classified]

    @property
    def seconds(self) -> int:
        return math.floor(self.summary.duration_s + 1e-6)

    @property
    def breathing(self) -> list[RespirationSignal]:
        """Best first."""
        return self.history.signals.respiration

    def series(self, source: Signal) -> Floats:
        return self.history.whole(source.values, self.seconds)

    @cached_property
    def hr_bpm(self) -> Floats:
        return self.best_of([self.series(heart) for heart in self.history.signals.hearts])

    @cached_property
    def spo2(self) -> Floats:
        return self.best_of([self.series(each) for each in [self.history.signals.oximeter] if each])

    def best_of(self, choices: list[Floats]) -> Floats:
        """Each second from the first series that has it."""
        best = np.full(self.seconds, np.nan)
        for series in choices:
            best = np.where(np.isnan(best), series, best)
        return best

    def volume(self, source: RespirationSignal) -> Floats:
        """On the waveforms' grid. It is empty for a source that has no waveform."""
        cells = np.concatenate([np.empty(0), *self.history.annotations[source].volume])
        return cells[: self.seconds * WAVEFORM_RATE_HZ]

    def heart_rates(self, heart: HeartSignal) -> Samples:
        """Each beat or reading that was kept."""
        times_s, bpm = np.concatenate(
            [np.empty((2, 0)), *self.history.annotations[heart].rates], axis=1
        )
        return times_s, bpm

    @property
    def single_beats(self) -> list[HeartSignal]:
        """A heart rate that comes at even times, or once a breath, is an average of beats."""
        is_even = any(each.role is Role.HR and each.rate_hz for each in self.channels)

        def comes_each_beat(heart: HeartSignal) -> bool:
            times_s, bpm = self.heart_rates(heart)
            beats = np.diff(times_s) * bpm[1:] / 60
            return len(beats) > 0 and math.isclose(np.median(beats), 1, rel_tol=0.1)

        return [
            heart
            for heart in self.history.signals.hearts
            if heart.kind.roles != (Role.HR,) or (not is_even and comes_each_beat(heart))
        ]

    @cached_property
    def breaths(self) -> Breaths | None:
        """Of the best source that shows at least half as many as any other."""
        found = [each for source in self.breathing if (each := self.breaths_of(source))]
        most = max((len(each.times_s) for each in found), default=0)
        return next((each for each in found if 2 * len(each.times_s) >= most), None)

    def breaths_of(self, source: RespirationSignal) -> Breaths | None:
        if source.kind.basis is Basis.VE:
            times_s, sizes = self.samples[Role.VE]
            is_real = (sizes > 0) & (sizes < math.inf)
            times_s, sizes = times_s[is_real], sizes[is_real]
        else:
            half_breaths = breaths_of(self.history.annotations[source].half_breaths)
            times_s = np.array([half_breath.end_s for half_breath in half_breaths])
            sizes = np.abs([half_breath.change for half_breath in half_breaths])
        rates = self.history.whole(source.breaths_per_min, self.seconds)
        if not len(times_s) or not np.isfinite(rates).any():  # as with VE at a fixed rate
            return None
        lost = np.interp(times_s, np.arange(self.seconds), np.cumsum(np.isnan(rates)))
        lengths_s = np.diff(times_s, prepend=np.nan)
        lengths_s[(np.diff(lost, prepend=0) > 0) | (lengths_s == 0)] = np.nan
        per_min = 60 / lengths_s
        return Breaths(
            times_s, per_min, sizes if source.kind.basis is Basis.VE else sizes * per_min
        )

    def summary_on_recordings_time(self) -> Summary:
        episodes = tuple(
            replace(each, start=each.start + self.offset_s, end=each.end + self.offset_s)
            for each in self.summary.episodes
        )
        return replace(self.summary, episodes=episodes)
