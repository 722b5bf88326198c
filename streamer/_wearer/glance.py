"""A wearer's latest signals, for showing."""

from dataclasses import dataclass

import numpy as np

from dsp import ArSpectrum
from dsp._arrays import Floats, finite_mean
from dsp._stream.breathing import WAVEFORM_RATE_HZ
from dsp._stream.ring import Ring
from streamer._wearer.series import Series

_FRESH_S = 20
_BREATHING_RATE_S = 60


@dataclass(frozen=True, eq=False)
class Glance:
    """Traces that all end at the present. What is not final yet is NaN, like what is missing."""

    waveform: Floats | None
    ve: Floats
    hr: Floats
    spo2: Floats
    breaths_per_min: float
    hr_bpm: float
    spo2_now: float
    cycle_s: float | None
    spectrum: ArSpectrum | None


def glance(
    series: Series, now_s: int, span_s: int, cycle_s: float | None, spectrum: ArSpectrum | None
) -> Glance:
    waveform = series.waveform
    rates = _trace(series.breaths_per_min, now_s, _BREATHING_RATE_S)
    return Glance(
        waveform=_trace(waveform, now_s, span_s, WAVEFORM_RATE_HZ) if waveform else None,
        ve=_trace(series.ve, now_s, span_s),
        hr=_trace(series.hr, now_s, span_s),
        spo2=_trace(series.spo2, now_s, span_s),
        breaths_per_min=finite_mean(rates) if np.isfinite(rates[-_FRESH_S:]).any() else np.nan,
        hr_bpm=_latest(_trace(series.hr, now_s, _FRESH_S)),
        spo2_now=_latest(_trace(series.spo2, now_s, _FRESH_S)),
        cycle_s=cycle_s,
        spectrum=spectrum,
    )


def _trace(ring: Ring, now_s: int, span_s: int, rate_hz: int = 1) -> Floats:
    trace = np.full(span_s * rate_hz, np.nan)
    first = (now_s - span_s) * rate_hz
    start, end = max(first, ring.start), min(now_s * rate_hz, ring.end)
    if start < end:
        trace[start - first : end - first] = ring.between(start, end)
    return trace


def _latest(trace: Floats) -> float:
    return finite_mean(trace[np.isfinite(trace)][-3:])
