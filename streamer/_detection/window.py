"""Analyse one window: gather its evidence, compute its features, and have it classified."""

import math
from dataclasses import dataclass

import numpy as np

from dsp import ArSpectrum, WindowFeatures
from dsp._base import Floats, finite_mean, or_none, spread
from dsp._periodicity import LOOKBACK_S, STEP_S, WINDOW_S, PbRules, SlidingFeatures
from streamer._detection.classify import Classification, classify_window
from streamer._detection.counting import CycleCount
from streamer._detection.evidence import Evidence
from streamer._detection.gathering import WindowReader
from streamer._detection.model import Models
from streamer._signals import RespirationSignal, Signal, WearerSignals, mean_pulse
from streamer.events import Window

_LEAST_REPORTED_SHARE = 0.5


@dataclass(frozen=True)
class ClassifiedWindow:
    """A window's event, with what lies behind it."""

    event: Window
    primary: Signal | None
    evidence: Evidence
    classification: Classification


class WindowAnalyser:
    """Makes the event of each window. It carries the features' filters and the log-odds along."""

    def __init__(self, signals: WearerSignals, rules: PbRules, models: Models) -> None:
        self._signals = signals
        self._rules = rules
        self.models = models
        self._last_log_odds = -math.inf
        self._features = SlidingFeatures(WINDOW_S)
        self._filtered_signal: RespirationSignal | None = None
        self._filtered_until_s = 0
        self.spectrum: ArSpectrum | None = None
        """The spectrum of ventilation in the last window."""

    def analyse(
        self, primary: Signal | None, end_s: int, now_s: float, count: CycleCount
    ) -> ClassifiedWindow:
        """Analyse the window that ends at `end_s`. Windows must come in order."""
        signals, rules, start_s = self._signals, self._rules, end_s - WINDOW_S
        reader = WindowReader(signals, rules, self.models, end_s, now_s)
        evidence = reader.evidence(primary)
        respiration = primary if isinstance(primary, RespirationSignal) else None
        ventilation, hr = evidence.ventilation, signals.heart_rate(start_s, end_s, now_s)

        breaths_per_min = ve_l_min = None
        has_ve = False
        if respiration and ventilation and ventilation.has_breaths(rules):
            has_ve = _varies(ventilation.ve)
            breaths_per_min = or_none(ventilation.breaths_per_min)
            if respiration.litres_since_s < start_s + STEP_S:
                ve_l_min = or_none(finite_mean(ventilation.ve))
        if breaths_per_min is None:
            breaths_per_min = self._reported_rate(start_s, end_s)
        resolved = signals.resolved_heart_rate(start_s, end_s, now_s)
        has_hr = bool(np.isfinite(resolved).mean() >= rules.least_usable_share) and _varies(hr)
        features = self._compute_features(respiration, end_s, now_s, has_ve, has_hr)

        result = classify_window(evidence, self._last_log_odds, count, rules)
        self._last_log_odds = result.log_odds
        measured = primary or signals.best
        event = Window(
            start=start_s,
            end=end_s,
            state=result.state,
            score=result.score,
            basis=result.basis,
            reason=str(result.problem) if result.problem else None,
            usable=reader.usability(measured).share if measured else 0.0,
            cycle_s=result.cycle_s,
            depth=result.depth,
            breaths_per_min=breaths_per_min,
            hr_bpm=mean_pulse(signals.beat_counts(start_s, end_s, now_s)),
            spo2=or_none(finite_mean(signals.spo2(start_s, end_s, now_s))),
            features=features,
            ve_l_min=ve_l_min,
            borne_out_by=result.corroborated_by,
        )
        return ClassifiedWindow(event, primary, evidence, result)

    def _reported_rate(self, start_s: int, end_s: int) -> float | None:
        """Return the mean breathing rate that a device reports, if it covers enough of a window."""
        per_min = self._signals.reported_breaths_per_min(start_s, end_s)
        return (
            finite_mean(per_min) if np.isfinite(per_min).mean() >= _LEAST_REPORTED_SHARE else None
        )

    def _compute_features(
        self, signal: RespirationSignal | None, end_s: int, now_s: float, has_ve: bool, has_hr: bool
    ) -> WindowFeatures:
        """Run the filters on to `end_s`, starting afresh on a new signal, and get the features."""
        start_s = self._filtered_until_s
        if signal and signal is not self._filtered_signal:
            self._features = SlidingFeatures(WINDOW_S)
            self._filtered_signal = signal
            start_s = max(0, end_s - LOOKBACK_S)
        for step_s in range(start_s, end_s, STEP_S):
            ve = np.full(STEP_S, np.nan)
            if self._filtered_signal:
                ve = self._filtered_signal.stretch(step_s, step_s + STEP_S, now_s)
            self._features.push(ve, self._signals.heart_rate(step_s, step_s + STEP_S, now_s))
        self._filtered_until_s = end_s
        features, self.spectrum = self._features.describe(has_ve, has_hr)
        return features


def _varies(series: Floats) -> bool:
    _, sd = spread(series[np.isfinite(series)])
    return sd > 0
