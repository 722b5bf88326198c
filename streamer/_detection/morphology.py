"""Measure the morphology of a counted cycle, while its signals are still in the rings."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import finite_mean
from dsp._periodicity import (
    Cycle,
    Effort,
    Morphology,
    crest_share,
    median_depth,
    spo2_delay_s,
    trough_effort,
    under_half_s,
    waxes_and_wanes,
)
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._signals import RespirationSignal, Signal, WearerSignals
from streamer.events import Basis

_SPO2_MARGIN_S = 4  # the search for the lowest SpO2 starts and ends this long after a trough


@dataclass
class CountedCycle:
    """A cycle of an episode."""

    cycle: Cycle
    primary: Signal
    """The primary signal when it was counted."""
    basis: Basis
    """The kind of signal that showed it, which may be a surrogate of the primary one."""
    morphology: Morphology | None = None
    """None until it has been measured."""


def measure_cycle(counted: CountedCycle, signals: WearerSignals, now_s: float) -> Morphology:
    """Measure a cycle from what was final by `now_s`. A surrogate gives only the pulse."""
    cycle, signal = counted.cycle, counted.primary
    start_s, end_s = int(cycle.start_s), int(cycle.end_s) + 1
    hr_bpm = finite_mean(signals.heart_rate(start_s, end_s, now_s))
    if not isinstance(signal, RespirationSignal):
        return Morphology(hr_bpm=hr_bpm)
    trough_s = round(cycle.trough_s)
    next_trough_s = trough_s + round(cycle.length_s)
    final_s = signal.final_until_s(now_s)

    ve = signal.stretch(start_s, next_trough_s + 1, now_s)
    own_ve = ve[: end_s - start_s]
    pauses = [p for p in signal.pauses_within(cycle.start_s, cycle.end_s) if p.end_s <= final_s]
    return Morphology(
        depth=median_depth(own_ve, [cycle], start_s) if np.isfinite(own_ve).any() else math.nan,
        pause_s=math.fsum(pause.end_s - pause.start_s for pause in pauses),
        under_half_s=under_half_s(own_ve),
        waxes_and_wanes=waxes_and_wanes(ve[trough_s - start_s :]),
        crest_share=crest_share(ve[trough_s - start_s :]),
        effort=_effort(cycle, signal) if end_s <= final_s else None,
        spo2_delay_s=_spo2_delay_s(signals, trough_s, next_trough_s + _SPO2_MARGIN_S, now_s),
        hr_bpm=hr_bpm,
    )


def _spo2_delay_s(signals: WearerSignals, trough_s: int, end_s: int, now_s: float) -> float:
    """Return the time from a trough to the lowest SpO2, or NaN if the readings cannot show it."""
    spo2 = signals.spo2(trough_s, end_s, now_s)
    if signals.oximeter:
        spo2[signals.oximeter.is_slow(trough_s, end_s)] = np.nan
    return spo2_delay_s(spo2)


def _effort(cycle: Cycle, signal: RespirationSignal) -> Effort | None:
    """Say what two belts do in the middle quarter of a cycle."""
    start, end = int(cycle.start_s * WAVEFORM_RATE_HZ), int(cycle.end_s * WAVEFORM_RATE_HZ)
    belts = signal.belt_waveforms(start, end)
    if belts is None:
        return None
    middle = cycle.trough_s * WAVEFORM_RATE_HZ - start
    reach = cycle.length_s * WAVEFORM_RATE_HZ / 8
    trough = slice(max(0, int(middle - reach)), int(middle + reach))
    return trough_effort(*belts, trough, WAVEFORM_RATE_HZ)
