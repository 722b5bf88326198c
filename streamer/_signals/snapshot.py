"""A wearer's latest values and signals, for showing."""

import math
from dataclasses import dataclass

import numpy as np

from devices import Role
from dsp import ArSpectrum
from dsp._base import Floats, finite_mean, or_none
from dsp._quality import Quality
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._signals.signal import RespirationSignal
from streamer._signals.wearer_signals import WearerSignals

_FRESH_S = 20
_BREATHING_S = 60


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
    """Under this there is an alert. It follows the wearer's own level."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Traces that all end at the present. What is not final yet is NaN, like what is missing."""

    waveform: Floats | None
    ve: Floats
    hr: Floats
    spo2: Floats
    spectrum: ArSpectrum | None
    is_remote: bool = False
    """No breathing crosses a broker."""


def vitals(series: WearerSignals, now_s: int, cycle_s: float | None) -> Vitals:
    source, fresh = _shown(series), (now_s - _FRESH_S, now_s, math.inf)
    in_litres = source in series.breathing[:1] and series.volume_units == "litres"
    return Vitals(
        hr_bpm=_latest(series.heart_rate(*fresh)),
        breaths_per_min=_mean(source.breaths_per_min.padded(now_s - _BREATHING_S, now_s))
        if source
        else None,
        spo2=_latest(series.spo2(*fresh)),
        cycle_s=cycle_s,
        ve_l_min=_mean(source.values.padded(now_s - _BREATHING_S, now_s))
        if source and in_litres
        else None,
        volume_units=series.volume_units,
        quality={
            role: Quality(int(ring.at(now_s - 1))).name.lower()
            for each in series.sources
            for role, ring in each.quality.items()
            if now_s
        },
    )


def take_snapshot(
    series: WearerSignals, now_s: int, span_s: int, spectrum: ArSpectrum | None
) -> Snapshot:
    def whole(trace: Floats) -> Floats:
        return np.concatenate([np.full(span_s - len(trace), np.nan), trace])

    span, source = (now_s - span_s, now_s, math.inf), _shown(series)
    waveform = source and source.stage.waveform
    return Snapshot(
        waveform=waveform.padded(span[0] * WAVEFORM_RATE_HZ, now_s * WAVEFORM_RATE_HZ)
        if waveform
        else None,
        ve=whole(source.stretch(*span) if source else np.empty(0)),
        hr=whole(series.heart_rate(*span)),
        spo2=whole(series.spo2(*span)),
        spectrum=spectrum,
    )


def _shown(series: WearerSignals) -> RespirationSignal | None:
    """The best whose last value is no gap, or else the best."""
    for source in series.breathing:
        if not source.values.end or not math.isnan(source.values.at(source.values.end - 1)):
            return source
    return next(iter(series.breathing), None)


def _latest(trace: Floats) -> float | None:
    return or_none(finite_mean(trace[np.isfinite(trace)][-3:]))


def _mean(minute: Floats) -> float | None:
    return finite_mean(minute) if np.isfinite(minute[-_FRESH_S:]).any() else None
