"""Keep the totals of a recording, and make its summary."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp._base import Floats, RunningLevel
from dsp._oximetry import DesaturationCounter
from dsp._periodicity import STEP_S, WINDOW_S, PbRules
from streamer import __version__
from streamer._detection.criteria import CriteriaTally
from streamer._detection.morphology import CountedCycle
from streamer._detection.patterns import Signs, name_pattern, signs_of
from streamer._signals import WearerSignals, mean_pulse
from streamer.events import Basis, Episode, Settings, Summary, Window
from streamer.thresholds import Thresholds

_HOUR_S = 3600


class Summariser:
    """Adds up a recording as it passes, because the signals keep only their last minutes."""

    def __init__(
        self,
        signals: WearerSignals,
        rules: PbRules,
        altitude_m: float | None,
        thresholds: Thresholds,
    ) -> None:
        self._signals = signals
        self._rules = rules
        self._altitude_m = altitude_m
        self._thresholds = thresholds
        self._criteria = CriteriaTally(signals)
        self._desaturations = DesaturationCounter()
        self._slow_spo2_s = 0
        self._spo2 = RunningLevel()
        self._beat_counts = np.zeros((2, 1))
        self._episodes: list[tuple[Episode, Signs]] = []
        self._bases: Counter[Basis] = Counter()
        self._scores: list[float] = []
        self._usable_s = 0.0
        self._added_until_s = 0

    def add_window(self, window: Window) -> None:
        if window.score is not None:
            self._scores.append(window.score)
            if window.basis:
                self._bases[window.basis] += 1

    def add_episode(self, episode: Episode, cycles: Sequence[CountedCycle]) -> None:
        self._episodes.append((episode, signs_of(cycles)))
        self._criteria.add_episode(episode, cycles)

    def add_signals(self, end_s: int, seen_until_s: int, now_s: float) -> None:
        """Add the seconds up to `end_s`. Look on to `seen_until_s`, to see if a gap is long."""
        start_s = self._added_until_s
        if end_s <= start_s:
            return
        self._added_until_s = end_s
        usable = np.zeros(end_s - start_s)
        for signal in self._signals.candidates:
            if usable.min() < 1:
                shares = signal.usable_shares(start_s, max(end_s, seen_until_s), now_s)
                usable = np.maximum(usable, shares[: len(usable)])
        self._usable_s += float(usable.sum())
        spo2 = self._signals.spo2(start_s, end_s, now_s)
        self._count_desaturations(spo2, start_s, end_s)
        self._spo2.add(spo2)
        counts = self._signals.beat_counts(start_s, end_s, now_s)
        self._beat_counts += np.nansum(counts, axis=1, keepdims=True)
        self._criteria.add_stretch(start_s, end_s, now_s)

    def summary(self, duration_s: float, strict_cycles: int) -> Summary:
        """Make the summary, once everything has been added."""
        episodes, desaturations = self._named_episodes(), self._desaturations
        deep_cycles = sum(episode.deep_cycles for episode in episodes)
        usable_s = round(self._usable_s, 3)
        pbi = odi4 = None
        if usable_s and (episodes or self._scores):
            pbi = _HOUR_S * deep_cycles / usable_s
        if desaturations.usable_s and desaturations.usable_s >= self._slow_spo2_s:
            odi4 = _HOUR_S * desaturations.dips / desaturations.usable_s
        # The beats of the last moments count in seconds after the recording's end.
        last = self._signals.beat_counts(self._added_until_s, math.ceil(duration_s) + 1, math.inf)
        return Summary(
            duration_s=duration_s,
            usable_s=usable_s,
            pb_s=math.fsum(episode.end - episode.start for episode in episodes),
            pb_cycles=deep_cycles,
            pb_cycles_strict=strict_cycles,
            pbi=pbi,
            odi4=odi4,
            score=statistics.fmean(self._scores) if self._scores else None,
            episodes=episodes,
            version=__version__,
            settings=self._settings(),
            criteria=self._criteria.result(),
            spo2=self._spo2.mean,
            spo2_lowest=self._spo2.lowest,
            hr_bpm=mean_pulse(np.hstack((self._beat_counts, last))),
            bases=tuple(basis for basis, _ in self._bases.most_common()),
        )

    def _named_episodes(self) -> tuple[Episode, ...]:
        """Return the episodes, each with the pattern that the whole recording has evidence for."""
        # A belt's ventilation also rises when a sleeper wakes, so only a cart shows a test.
        has_cart = any(episode.basis is Basis.VE for episode, _ in self._episodes)
        is_exercise_test = has_cart and self._criteria.oscillation() is not None
        named = []
        for episode, signs in self._episodes:
            altitude_m = self._altitude_m
            if altitude_m is None:
                altitude_m = self._signals.altitude.during(episode.start, episode.end)
            pattern = name_pattern(episode, signs, altitude_m, is_exercise_test)
            named.append(replace(episode, pattern=pattern))
        return tuple(named)

    def _count_desaturations(self, spo2: Floats, start_s: int, end_s: int) -> None:
        """Count the dips of a stretch, except where the readings are too far apart to show them."""
        if oximeter := self._signals.oximeter:
            is_slow = oximeter.is_slow(start_s, end_s)
            self._slow_spo2_s += int(np.isfinite(spo2[is_slow]).sum())
            for reading in np.where(is_slow, np.nan, spo2).tolist():
                self._desaturations.push(reading)

    def _settings(self) -> Settings:
        signals = self._signals
        return Settings(
            window_s=WINDOW_S,
            step_s=STEP_S,
            cycle_range_s=self._rules.cycle_range_s,
            roles=signals.roles,
            volume_units=signals.volume_units,
            altitude_m=self._altitude_m,
            thorax_weight=signals.respiration[0].thorax_weight if signals.respiration else None,
            thresholds=self._thresholds,
        )
