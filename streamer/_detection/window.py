"""Judge one window, by the best source that is fit and whatever else bears it out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from dsp import ArSpectrum, WindowFeatures
from dsp._base import Floats, finite_mean, or_none, spread
from dsp._periodicity import (
    HISTORY_S,
    STEP_S,
    WINDOW_S,
    Cycle,
    Periodicity,
    SlidingFeatures,
    measure_periodicity,
)
from streamer._detection import classify as verdict
from streamer._detection import surrogates as echoes
from streamer._detection.classify import Finding
from streamer._detection.episodes import Episodes
from streamer._detection.surrogates import Echo
from streamer._signals import (
    LEAST_USABLE,
    Fitness,
    HeartSignal,
    RespirationSignal,
    Signal,
    WearerSignals,
    fitness,
)
from streamer.events import Basis, Verdict, Window

_FEWEST_BREATHS_PER_MIN = 2.0  # half of the slowest breathing
_LEAST_COHERENCE = 0.7
_GAPPY = 0.1  # of a window without ventilation


class Evidence:
    """What the sources show of the 6 minutes up to `end_s`, as far as was final by `now_s`."""

    def __init__(self, series: WearerSignals, end_s: int, now_s: float) -> None:
        self.series, self.end_s, self.now_s = series, end_s, now_s
        self._fitness: dict[Signal, Fitness] = {}

    def fitness(self, source: Signal) -> Fitness:
        if source not in self._fitness:
            self._fitness[source] = fitness(source, self.end_s, self.now_s)
        return self._fitness[source]

    def first_fit(self, sources: Sequence[Signal]) -> Signal | None:
        return next((source for source in sources if not self.fitness(source).reason), None)

    def last(self, seconds: int, source: Signal) -> Floats:
        return source.stretch(self.end_s - seconds, self.end_s, self.now_s)

    def rhythm(self, source: Signal) -> Periodicity:
        return measure_periodicity(self.last(HISTORY_S, source), self.end_s, WINDOW_S)

    def breaths_per_min(self, source: RespirationSignal) -> float:
        bounds = self.end_s - WINDOW_S, self.end_s, self.now_s
        return finite_mean(source.stretch(*bounds, source.breaths_per_min))

    def cycles_across_gaps(self, source: RespirationSignal) -> tuple[Cycle, ...]:
        if np.isnan(self.last(WINDOW_S, source)).mean() < _GAPPY:
            return ()
        movement = source.stretch(self.end_s - HISTORY_S, self.end_s, self.now_s, source.movement)
        return verdict.cycles_across_gaps(movement, self.breaths_per_min(source), self.end_s)

    @cached_property
    def echoes(self) -> list[Echo]:
        found, oxygen = [], self.series.oxygen
        if isinstance(heart := self.first_fit(self.series.hearts), HeartSignal):
            bpm, shape = self.last(HISTORY_S, heart), heart.shape_breathing
            found.append(echoes.pulse_echo(bpm, heart.basis, self.end_s))
            if (
                shape
                and shape.usable(self.end_s - WINDOW_S, self.end_s, self.now_s).mean()
                >= LEAST_USABLE
            ):
                per_beat = self.breaths_per_min(shape) / finite_mean(bpm[-WINDOW_S:])
                found.append(echoes.shape_echo(self.last(HISTORY_S, shape), per_beat, self.end_s))
        if oxygen and self.first_fit([oxygen]):
            found.append(echoes.oxygen_echo(self.last(HISTORY_S, oxygen), self.end_s))
        return found


class Judge:
    def __init__(self, series: WearerSignals, episodes: Episodes) -> None:
        self._series = series
        self._episodes = episodes
        self._features = SlidingFeatures(WINDOW_S)
        self._featured: tuple[Signal | None, int] = None, 0
        self.spectrum: ArSpectrum | None = None
        """Of ventilation, in the last window."""

    def window(self, evidence: Evidence, leader: Signal | None) -> Window:
        """Also counts the cycles that it finds."""
        series, end_s, start_s = self._series, evidence.end_s, evidence.end_s - WINDOW_S
        breathing = leader if isinstance(leader, RespirationSignal) else None
        ve = evidence.last(WINDOW_S, breathing) if breathing else np.empty(0)
        breaths_per_min = evidence.breaths_per_min(breathing) if breathing else np.nan
        hr = series.heart_rate(start_s, end_s, evidence.now_s)
        has_breaths = not breaths_per_min < _FEWEST_BREATHS_PER_MIN and bool((ve > 0).any())
        features = self._describe(evidence, breathing, has_breaths and _varies(ve), hr)

        if leader is None:
            finding = self._unknown(evidence)
        elif breathing is None:
            finding, cycles = echoes.judge(evidence.echoes, leader.basis, end_s)
            self._episodes.add(cycles, leader, finding.basis)
        elif has_breaths:
            finding = self._judge_breathing(evidence, breathing, ve, features)
        else:
            reason = "there were too few breaths to judge: check the wearer, then the sensor"
            finding = Finding(Verdict.UNKNOWN, reason=reason, basis=leader.basis)

        shown = leader or next(iter(series.sources), None)
        in_litres = leader in series.breathing[:1] and series.litres_since_s < start_s + STEP_S
        return Window(
            start=start_s,
            end=end_s,
            state=finding.state,
            score=finding.score,
            basis=finding.basis,
            reason=finding.reason,
            usable=evidence.fitness(shown).usable if shown else 0.0,
            cycle_s=finding.cycle_s,
            depth=finding.depth,
            breaths_per_min=or_none(breaths_per_min) if has_breaths else None,
            hr_bpm=or_none(finite_mean(hr)),
            spo2=or_none(finite_mean(series.spo2(start_s, end_s, evidence.now_s))),
            features=features,
            ve_l_min=or_none(finite_mean(ve)) if in_litres and has_breaths else None,
            borne_out_by=finding.borne_out_by,
        )

    def carry_on(self, evidence: Evidence, cycle_s: float) -> None:
        """Count the cycles, if any, that continue an episode. That takes less than to begin one."""
        leader = evidence.first_fit(self._series.sources) or self._series.sources[0]
        if isinstance(leader, RespirationSignal):
            cycles = verdict.continuing_cycles(evidence.rhythm(leader), cycle_s)
            self._episodes.add(cycles or evidence.cycles_across_gaps(leader), leader)
            return
        for echo in echoes.led_by(leader.basis, evidence.echoes):
            if echo.bears_out(cycle_s):
                self._episodes.add(echoes.counted(echo), leader, echo.basis)
                return

    def _judge_breathing(
        self, evidence: Evidence, source: RespirationSignal, ve: Floats, features: WindowFeatures
    ) -> Finding:
        rhythm, witnesses = evidence.rhythm(source), list[Echo]()
        if verdict.is_worth_bearing_out(rhythm):
            is_coherent = features.coh_at_fp >= _LEAST_COHERENCE
            witnesses = [
                echo
                for echo in evidence.echoes
                if echo.bears_out(rhythm.cycle_s) and (is_coherent or echo.signal != "pulse")
            ]
        breaths_per_min, end_s = evidence.breaths_per_min(source), evidence.end_s
        shallow = verdict.shallow_cycles(
            rhythm, self.spectrum, breaths_per_min, end_s, bool(witnesses)
        )
        shallow = shallow or evidence.cycles_across_gaps(source)
        self._episodes.add(shallow, source)
        support = max((echo.strength for echo in witnesses), default=0.0)
        finding = verdict.judge(ve, end_s, self._episodes.recent, shallow, rhythm, support)
        signals = tuple(echo.signal for echo in witnesses if finding.state is Verdict.PB)
        return replace(finding, basis=source.basis, borne_out_by=signals)

    def _unknown(self, evidence: Evidence) -> Finding:
        if not self._series.sources:
            reason = "there is no signal that shows breathing: add a belt, a strap or an oximeter"
            return Finding(Verdict.UNKNOWN, reason=reason)
        # Acceleration is unusable whenever the wearer is up, which is no fault to mend.
        best, *others = self._series.sources
        told = others[0] if best.basis is Basis.ACCEL and others else best
        return Finding(Verdict.UNKNOWN, reason=evidence.fitness(told).reason, basis=best.basis)

    def _describe(
        self, evidence: Evidence, source: Signal | None, use_ve: bool, hr: Floats
    ) -> WindowFeatures:
        """The filters carry on from the last window, or start afresh on a new source."""
        (last_source, start_s), end_s, now_s = self._featured, evidence.end_s, evidence.now_s
        if source and source is not last_source:
            self._features = SlidingFeatures(WINDOW_S)
            start_s = max(0, end_s - HISTORY_S // STEP_S * STEP_S)
        self._featured = source or last_source, end_s
        for block_s in range(start_s, end_s, STEP_S):
            bounds = block_s, block_s + STEP_S, now_s
            ve = each.stretch(*bounds) if (each := self._featured[0]) else np.full(STEP_S, np.nan)
            self._features.push(ve, self._series.heart_rate(*bounds))
        use_hr = bool(np.isfinite(hr).mean() >= LEAST_USABLE) and _varies(hr)
        features, self.spectrum = self._features.describe(use_ve, use_hr)
        return features


def _varies(series: Floats) -> bool:
    return spread(series[np.isfinite(series)])[1] > 0
