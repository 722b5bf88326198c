"""Gather a window's evidence from a wearer's signals."""

from dataclasses import replace

import numpy as np

from dsp._base import Floats, finite_mean
from dsp._periodicity import LOOKBACK_S, WINDOW_S, PbRules, measure_rhythm
from streamer._detection.evidence import (
    EDR,
    PULSE,
    SPO2,
    VENTILATION,
    Evidence,
    Observation,
    Ventilation,
)
from streamer._detection.model import Models
from streamer._signals import (
    Problem,
    RespirationSignal,
    Signal,
    Usability,
    WearerSignals,
    choose_primary,
)

_NO_SIGNAL = Problem("there is no signal that shows breathing: add a belt, a strap or an oximeter")


class WindowReader:
    """Reads the window that ends at `end_s`, as far as the signals were final by `now_s`."""

    def __init__(
        self, signals: WearerSignals, rules: PbRules, models: Models, end_s: int, now_s: float
    ) -> None:
        self._signals = signals
        self._rules = rules
        self._models = models
        self._end_s = end_s
        self._now_s = now_s
        self._usabilities: dict[Signal, Usability] = {}

    def usability(self, signal: Signal) -> Usability:
        if signal not in self._usabilities:
            self._usabilities[signal] = signal.usability(self._end_s, self._now_s)
        return self._usabilities[signal]

    def evidence(self, primary: Signal | None) -> Evidence:
        """Gather the primary signal's evidence, and that of the surrogates."""
        if primary is None:
            best, main = self._signals.best, self._signals.main
            if not best or not main:
                return Evidence(end_s=self._end_s, basis=None, problem=_NO_SIGNAL)
            problem = self.usability(main).problem
            return Evidence(end_s=self._end_s, basis=best.kind.basis, problem=problem)

        evidence = Evidence(end_s=self._end_s, basis=primary.kind.basis)
        if not isinstance(primary, RespirationSignal):
            return replace(evidence, surrogates=self._surrogates(primary))
        ventilation = Ventilation(
            ve=primary.stretch(self._end_s - WINDOW_S, self._end_s, self._now_s),
            breaths_per_min=self._breaths_per_min(primary),
            observation=self._ventilation(primary),
        )
        if not ventilation.observation.can_decide:
            return replace(evidence, ventilation=ventilation)
        return replace(evidence, ventilation=ventilation, surrogates=self._surrogates(primary))

    def _ventilation(self, signal: RespirationSignal) -> Observation:
        """Observe ventilation. Where dropouts have cut many breaths, also try the movement."""
        rules, ve = self._rules, self._lookback(signal)
        found = self._breathing(VENTILATION, signal, ve, rules.shallow_swing)
        found = replace(found, shows_only_deep_cycles=False)
        if np.isnan(ve[-WINDOW_S:]).mean() < rules.dropout_share:
            return found
        start_s = self._end_s - LOOKBACK_S
        movement = signal.stretch(start_s, self._end_s, self._now_s, signal.movement)
        crude = self._breathing(VENTILATION, signal, movement, rules.swing_across_dropouts)
        return crude if crude.can_decide else found

    def _breathing(
        self, name: str, signal: RespirationSignal, series: Floats, least_swing: float
    ) -> Observation:
        """Observe a series that measures how much is breathed."""
        rules = self._rules
        rhythm = measure_rhythm(series, rules.searched_cycles_s, is_relative=True)
        breaths = self._breaths_per_min(signal) * rhythm.cycle_s / 60
        has_too_few_breaths = breaths < rules.fewest_breaths_in_shallow_cycle
        return Observation(
            name=name,
            basis=signal.kind.basis,
            series=series,
            rhythm=rhythm,
            model=self._models.shape if name == EDR else self._models.ventilation,
            can_decide=rhythm.swing >= least_swing and not has_too_few_breaths,
        )

    def _surrogates(self, primary: Signal) -> tuple[Observation, ...]:
        """Observe the best usable pulse, its EDR if it has one, and SpO2."""
        signals, rules, found = self._signals, self._rules, []
        if heart := choose_primary(signals.hearts, self._is_usable):
            pulse = self._surrogate(PULSE, heart)
            # An oximeter's pulse may swing with arousals alone, so it cannot overrule its SpO2.
            found.append(pulse if heart is primary else replace(pulse, can_decide=False))
            if (edr := signals.edr) and edr in heart.derived and self._is_usable(edr):
                shape = self._breathing(EDR, edr, self._lookback(edr), rules.edr_swing)
                bpm = finite_mean(pulse.series[-WINDOW_S:])
                if self._breaths_per_min(edr) >= rules.most_breaths_per_beat * bpm:
                    shape = replace(shape, can_decide=False)
                found.append(shape)
        if signals.oximeter and self._is_usable(signals.oximeter):
            found.append(self._surrogate(SPO2, signals.oximeter))
        return tuple(found)

    def _surrogate(self, name: str, signal: Signal) -> Observation:
        rules, series, is_pulse = self._rules, self._lookback(signal), name == PULSE
        rhythm = measure_rhythm(series, rules.searched_surrogate_cycles_s, is_relative=is_pulse)
        least_swing = rules.pulse_swing if is_pulse else rules.spo2_swing
        is_slow_enough = rhythm.cycle_s >= rules.shortest_surrogate_cycle_s
        return Observation(
            name=name,
            basis=signal.kind.basis,
            series=series,
            rhythm=rhythm,
            model=self._models.pulse if is_pulse else self._models.spo2,
            can_decide=is_slow_enough and rhythm.swing >= least_swing,
        )

    def _is_usable(self, signal: Signal) -> bool:
        return self.usability(signal).is_usable

    def _lookback(self, signal: Signal) -> Floats:
        return signal.stretch(self._end_s - LOOKBACK_S, self._end_s, self._now_s)

    def _breaths_per_min(self, signal: RespirationSignal) -> float:
        start_s = self._end_s - WINDOW_S
        rates = signal.stretch(start_s, self._end_s, self._now_s, signal.breaths_per_min)
        return finite_mean(rates)
