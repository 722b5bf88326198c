"""A wearer's latest values and signals, for showing."""

from dataclasses import dataclass

import numpy as np

from dsp import ArSpectrum
from dsp._arrays import Floats, finite_mean, or_none
from dsp._stream.breathing import WAVEFORM_RATE_HZ
from dsp._stream.ring import Ring
from streamer._wearer.series import Series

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


@dataclass(frozen=True, eq=False)
class Glance:
    """Traces that all end at the present. What is not final yet is NaN, like what is missing."""

    waveform: Floats | None
    ve: Floats
    hr: Floats
    spo2: Floats
    spectrum: ArSpectrum | None


def vitals(series: Series, now_s: int, cycle_s: float | None) -> Vitals:
    units = series.volume_units
    return Vitals(
        hr_bpm=_latest(series.hr, now_s),
        breaths_per_min=_last_minute(series.breaths_per_min, now_s),
        spo2=_latest(series.spo2, now_s),
        cycle_s=cycle_s,
        ve_l_min=_last_minute(series.ve, now_s) if units == "litres" else None,
        volume_units=units,
    )


def glance(series: Series, now_s: int, span_s: int, spectrum: ArSpectrum | None) -> Glance:
    waveform = series.waveform
    return Glance(
        waveform=_trace(waveform, now_s, span_s, WAVEFORM_RATE_HZ) if waveform else None,
        ve=_trace(series.ve, now_s, span_s),
        hr=_trace(series.hr, now_s, span_s),
        spo2=_trace(series.spo2, now_s, span_s),
        spectrum=spectrum,
    )


def _trace(ring: Ring, now_s: int, span_s: int, rate_hz: int = 1) -> Floats:
    trace = np.full(span_s * rate_hz, np.nan)
    first = (now_s - span_s) * rate_hz
    start, end = max(first, ring.start), min(now_s * rate_hz, ring.end)
    if start < end:
        trace[start - first : end - first] = ring.between(start, end)
    return trace


def _latest(ring: Ring, now_s: int) -> float | None:
    trace = _trace(ring, now_s, _FRESH_S)
    return or_none(finite_mean(trace[np.isfinite(trace)][-3:]))


def _last_minute(ring: Ring, now_s: int) -> float | None:
    trace = _trace(ring, now_s, _BREATHING_S)
    return finite_mean(trace) if np.isfinite(trace[-_FRESH_S:]).any() else None
