"""A wearer's latest values and traces, for the view and for status events."""

import math
from dataclasses import dataclass

import numpy as np

from devices import Role
from dsp import ArSpectrum
from dsp._base import Floats, finite_mean, or_none
from dsp._quality import Quality
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._signals.heart import mean_pulse
from streamer._signals.kinds import DEVICE_HEART_RATE
from streamer._signals.respiration import RespirationSignal
from streamer._signals.wearer_signals import WearerSignals, choose_primary

_FRESH_S = 20  # an older value is not shown as the present one
_BREATHING_MEAN_S = 60
_LATEST_VALUES = 3
_COUNTED_PULSE_S = 10  # over less, one ectopic beat would move the pulse far


@dataclass(frozen=True, kw_only=True)
class Vitals:
    """The present values. One that is missing or stale is None."""

    hr_bpm: float | None
    breaths_per_min: float | None
    spo2: float | None
    cycle_s: float | None
    ve_l_min: float | None
    volume_units: str | None
    quality: dict[Role, str]


@dataclass(frozen=True)
class Limits:
    """The altitude, and the limits of SpO2 in force. A wearer with no oximeter has none."""

    altitude_m: float | None = None
    spo2_floor: float | None = None
    """Under this, the alert is high."""
    spo2_limit: float | None = None
    """Under this there is an alert. It follows the wearer's baseline."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Traces that all end at the present. What is missing or not yet final is NaN."""

    waveform: Floats | None
    ve: Floats
    hr: Floats
    spo2: Floats
    spectrum: ArSpectrum | None
    is_remote: bool = False
    """It was made at a subscriber, which receives no breathing signal."""


def read_vitals(signals: WearerSignals, now_s: int, cycle_s: float | None) -> Vitals:
    """Return the present values, where `cycle_s` is that of the episode under way."""
    shown, fresh = _shown_respiration(signals), (now_s - _FRESH_S, now_s, math.inf)
    minute = now_s - _BREATHING_MEAN_S, now_s
    breaths_per_min = ve_l_min = None
    if shown:
        breaths_per_min = _fresh_mean(shown.breaths_per_min.padded(*minute))
        if shown.litres_since_s < math.inf:
            ve_l_min = _fresh_mean(shown.values.padded(*minute))
    if breaths_per_min is None and signals.reported_rate:
        breaths_per_min = _fresh_mean(signals.reported_breaths_per_min(*minute))
    return Vitals(
        hr_bpm=_latest_pulse(signals, now_s),
        breaths_per_min=breaths_per_min,
        spo2=_latest(signals.spo2(*fresh)),
        cycle_s=cycle_s,
        ve_l_min=ve_l_min,
        volume_units=signals.volume_units,
        quality=_quality_in(signals, now_s - 1) if now_s else {},
    )


def take_snapshot(
    signals: WearerSignals, now_s: int, span_s: int, spectrum: ArSpectrum | None
) -> Snapshot:
    """Return the last `span_s` seconds of each trace."""

    def padded(trace: Floats) -> Floats:
        return np.concatenate([np.full(span_s - len(trace), np.nan), trace])

    start_s, shown, waveform = now_s - span_s, _shown_respiration(signals), None
    if shown and shown.waveform:
        waveform = shown.waveform.padded(start_s * WAVEFORM_RATE_HZ, now_s * WAVEFORM_RATE_HZ)
    return Snapshot(
        waveform=waveform,
        ve=padded(shown.stretch(start_s, now_s, math.inf) if shown else np.empty(0)),
        hr=padded(signals.heart_rate(start_s, now_s, math.inf)),
        spo2=padded(signals.spo2(start_s, now_s, math.inf)),
        spectrum=spectrum,
    )


def _shown_respiration(signals: WearerSignals) -> RespirationSignal | None:
    """Return the best respiration signal that is not in a gap, or else simply the best."""

    def is_in_gap(signal: RespirationSignal) -> bool:
        return signal.values.end > 0 and math.isnan(signal.values.at(signal.values.end - 1))

    best = next(iter(signals.respiration), None)
    return choose_primary(signals.respiration, lambda each: not is_in_gap(each)) or best


def _quality_in(signals: WearerSignals, second: int) -> dict[Role, str]:
    return {
        role: Quality(int(ring.at(second))).name.lower()
        for signal in signals.candidates
        for role, ring in signal.quality.items()
    }


def _latest(trace: Floats) -> float | None:
    return or_none(finite_mean(trace[np.isfinite(trace)][-_LATEST_VALUES:]))


def _latest_pulse(signals: WearerSignals, now_s: int) -> float | None:
    """Return the pulse over the latest seconds that have one. Single beats need more of them."""
    counts = signals.beat_counts(now_s - _FRESH_S, now_s, math.inf)
    has_beats = any(heart.kind is not DEVICE_HEART_RATE for heart in signals.hearts)
    seconds = _COUNTED_PULSE_S if has_beats else _LATEST_VALUES
    return mean_pulse(counts[:, np.isfinite(counts[0])][:, -seconds:])


def _fresh_mean(trace: Floats) -> float | None:
    """Return the mean of a trace, or None if its last seconds are all missing."""
    return finite_mean(trace) if np.isfinite(trace[-_FRESH_S:]).any() else None
