"""What kind of PB an episode was, from the measures of its cycles."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dsp._periodicity import (
    Cycle,
    Morphology,
    is_obstructed,
    loop_gain,
    median_depth,
    spo2_delay_s,
    under_half_s,
    waxes_and_wanes,
)
from dsp._respiration import WAVEFORM_RATE_HZ, BeltPair
from streamer._signals import RespirationSignal, Signal, WearerSignals
from streamer.events import Basis, Episode, Pattern, Troughs

# Between the cycles of exercise in hypoxia (11–12 s), of sleep at altitude (15–25 s, and longer
# with acclimatisation), and of Cheyne-Stokes breathing (40 s or more, by the AASM).
_SHORTEST_ALTITUDE_S, SHORTEST_CHEYNE_STOKES_S = 14.0, 40.0
_CLEAR_MAJORITY = 2 / 3


@dataclass
class Counted:
    cycle: Cycle
    source: Signal
    basis: Basis
    morphology: Morphology | None = None


class Describer:
    """Measures a cycle while its signals are still in the rings, from what was final by `now_s`."""

    def __init__(self, series: WearerSignals) -> None:
        self._series = series
        self.now_s = 0.0

    def measure(self, counted: Counted) -> Morphology:
        cycle, source = counted.cycle, counted.source
        if not isinstance(source, RespirationSignal):
            return Morphology()
        start_s, trough_s = int(cycle.start_s), round(cycle.trough_s)
        end_s, next_s = int(cycle.end_s) + 1, trough_s + round(cycle.length_s)
        ve = source.stretch(start_s, next_s + 1, self.now_s)
        final_s, own = source.final_s(self.now_s), ve[: end_s - start_s]
        pauses = source.pauses_within(cycle.start_s, cycle.end_s)
        return Morphology(
            depth=median_depth(own, [cycle], start_s) if np.isfinite(own).any() else math.nan,
            pause_s=max((p.end_s - p.start_s for p in pauses if p.end_s <= final_s), default=0.0),
            under_half_s=under_half_s(own),
            waxes_and_wanes=waxes_and_wanes(ve[trough_s - start_s :]),
            is_obstructed=self._is_obstructed(cycle, source) if end_s <= final_s else None,
            spo2_delay_s=spo2_delay_s(self._series.spo2(trough_s, next_s + 4, self.now_s)),
        )

    def _is_obstructed(self, cycle: Cycle, source: Signal) -> bool | None:
        pair = self._series.belts
        if not isinstance(pair, BeltPair) or source is not self._series.breathing[0]:
            return None
        start, end = (int(time_s * WAVEFORM_RATE_HZ) for time_s in (cycle.start_s, cycle.end_s))
        thorax, abdomen = (ring.padded(start, end) for ring in pair.recent)
        middle, reach = (
            cycle.trough_s * WAVEFORM_RATE_HZ - start,
            cycle.length_s * WAVEFORM_RATE_HZ / 8,
        )
        trough = slice(max(0, int(middle - reach)), int(middle + reach))
        return is_obstructed(thorax, abdomen, trough, WAVEFORM_RATE_HZ)


def describe_episode(start_s: float, end_s: float, counted: Sequence[Counted]) -> Episode:
    measures = [each.morphology for each in counted if each.morphology]
    cycle_s = statistics.fmean(each.cycle.length_s for each in counted)
    deep_cycles = sum(each.cycle.is_deep for each in counted)
    depth = _median(each.depth for each in measures)
    pause_s = _median(each.pause_s for each in measures) or None
    troughs = _troughs([each.is_obstructed for each in measures if each.is_obstructed is not None])

    if troughs is Troughs.OBSTRUCTIVE:
        pattern = Pattern.OBSTRUCTIVE
    elif cycle_s < SHORTEST_CHEYNE_STOKES_S:
        pattern = Pattern.ALTITUDE if cycle_s >= _SHORTEST_ALTITUDE_S else Pattern.HYPOXIC_EXERCISE
    elif depth is None:
        pattern = Pattern.LONG_CYCLE
    else:
        is_deep = pause_s or deep_cycles > len(counted) / 2
        pattern = Pattern.CHEYNE_STOKES if is_deep else Pattern.EXERCISE_OSCILLATION
    return Episode(
        start=start_s,
        end=end_s,
        cycles=len(counted),
        cycle_s=cycle_s,
        deep_cycles=deep_cycles,
        basis=Counter(each.basis for each in counted).most_common(1)[0][0],
        pattern=pattern,
        depth=depth,
        pause_s=pause_s,
        loop_gain=_median([loop_gain(cycle_s, pause_s)]) if pause_s else None,
        spo2_delay_s=_usual_delay_s([each.spo2_delay_s for each in measures], cycle_s),
        troughs=troughs,
    )


def _troughs(obstructed: Sequence[bool]) -> Troughs | None:
    if not obstructed:
        return None
    share = statistics.fmean(obstructed)
    if max(share, 1 - share) < _CLEAR_MAJORITY:
        return Troughs.MIXED
    return Troughs.OBSTRUCTIVE if share > 0.5 else Troughs.CENTRAL


def _usual_delay_s(delays_s: Sequence[float], cycle_s: float) -> float | None:
    """The one nearest the others. A dip near the end of the search falls at either end of it."""
    found = np.array([delay for delay in delays_s if not math.isnan(delay)])
    if len(found) < len(delays_s) / 2 or not len(found):
        return None
    mean_turn = np.exp(2j * np.pi * found / cycle_s).mean()
    return float(found[np.real(np.exp(2j * np.pi * found / cycle_s) * mean_turn.conj()).argmax()])


def _median(values: Iterable[float]) -> float | None:
    known = [value for value in values if not math.isnan(value)]
    return statistics.median_low(known) if known else None
