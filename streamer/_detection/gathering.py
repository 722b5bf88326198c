"""Gather a window's evidence from a wearer's signals."""

from dataclasses import replace

import numpy as np

from dsp._base import Floats, finite_mean
from dsp._periodicity import WINDOW_S, PbRules, measure_periodicity
from streamer._detection.evidence import Evidence, Ventilation
from streamer._detection.surrogates import Surrogate, grade_edr, grade_pulse, grade_spo2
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

    def __init__(self, signals: WearerSignals, rules: PbRules, end_s: int, now_s: float) -> None:
        self.end_s = end_s
        self.now_s = now_s
        self._signals = signals
        self._rules = rules
        self._usabilities: dict[Signal, Usability] = {}

    def usability(self, signal: Signal) -> Usability:
        if signal not in self._usabilities:
            self._usabilities[signal] = signal.usability(self.end_s, self.now_s)
        return self._usabilities[signal]

    def is_usable(self, signal: Signal) -> bool:
        return self.usability(signal).is_usable

    def evidence(self, primary: Signal | None, *, corroborate: bool = True) -> Evidence:
        """Gather the primary signal's evidence, and to `corroborate` it, that of the surrogates."""
        if primary is None:
            best, main = self._signals.best, self._signals.main
            if not best or not main:
                return Evidence(end_s=self.end_s, basis=None, problem=_NO_SIGNAL)
            problem = self.usability(main).problem
            return Evidence(end_s=self.end_s, basis=best.kind.basis, problem=problem)

        evidence = Evidence(end_s=self.end_s, basis=primary.kind.basis)
        if not isinstance(primary, RespirationSignal):
            return replace(evidence, surrogates=self._surrogates())
        ventilation = self._ventilation(primary)
        found = ventilation.periodicity
        has_swing = found.repeating_swing >= self._rules.least_swing_to_corroborate
        if corroborate and found.cycles and has_swing:
            return replace(evidence, ventilation=ventilation, surrogates=self._surrogates())
        return replace(evidence, ventilation=ventilation)

    def _ventilation(self, signal: RespirationSignal) -> Ventilation:
        series = self._lookback(signal)
        ve, movement = series[-WINDOW_S:], None
        if np.isnan(ve).mean() >= self._rules.dropout_share:
            start_s = self.end_s - self._rules.lookback_s
            movement = signal.stretch(start_s, self.end_s, self.now_s, signal.movement)
        return Ventilation(
            ve=ve,
            breaths_per_min=self._breaths_per_min(signal),
            periodicity=measure_periodicity(series, self.end_s, self._rules),
            movement=movement,
        )

    def _surrogates(self) -> tuple[Surrogate, ...]:
        """Grade the best usable pulse, its EDR if it has one, and SpO2."""
        signals, rules, found = self._signals, self._rules, []
        if heart := choose_primary(signals.hearts, self.is_usable):
            bpm, edr = self._lookback(heart), signals.edr
            found.append(grade_pulse(bpm, heart.kind.basis, self.end_s, rules))
            if edr and edr in heart.derived and self.is_usable(edr):
                breaths_per_beat = self._breaths_per_min(edr) / finite_mean(bpm[-WINDOW_S:])
                found.append(grade_edr(self._lookback(edr), breaths_per_beat, self.end_s, rules))
        if signals.oximeter and self.is_usable(signals.oximeter):
            found.append(grade_spo2(self._lookback(signals.oximeter), self.end_s, rules))
        return tuple(found)

    def _lookback(self, signal: Signal) -> Floats:
        """Return the window and the time before it, in which long cycles are looked for."""
        return signal.stretch(self.end_s - self._rules.lookback_s, self.end_s, self.now_s)

    def _breaths_per_min(self, signal: RespirationSignal) -> float:
        start_s = self.end_s - WINDOW_S
        return finite_mean(signal.stretch(start_s, self.end_s, self.now_s, signal.breaths_per_min))
