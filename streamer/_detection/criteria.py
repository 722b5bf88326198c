"""Whether a whole recording meets the published rules. None of them is a diagnosis."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from dsp._base import Ring
from dsp._periodicity import CORRA_SHARE, FEWEST_CYCLES, LEITE_L_MIN, measure_oscillation
from streamer._detection.description import SHORTEST_CHEYNE_STOKES_S, Counted
from streamer._signals import WearerSignals
from streamer.events import Basis, Criteria, Criterion, Episode, Troughs

_HOUR_S = 3600
_SHORTEST_EVENT_S = 10.0
_AASM_HOURS, _AASM_EVENTS_PER_HOUR = 2, 5
_LONGEST_TEST_S = _HOUR_S


class CriteriaTally:
    def __init__(self, series: WearerSignals) -> None:
        self._series = series
        self._breathing_s = 0
        self._events = self._verified = 0
        self._has_run = False
        self._ve = Ring(_LONGEST_TEST_S)

    def add_stretch(self, start_s: int, end_s: int, now_s: float) -> None:
        ves = [source.stretch(start_s, end_s, now_s) for source in self._series.breathing]
        if ves:
            self._ve.extend(ves[0])
            self._breathing_s += int(np.isfinite(ves).any(axis=0).sum())

    def add_episode(self, episode: Episode, counted: Sequence[Counted]) -> None:
        """The AASM counts the central events that go with waxing and waning in long cycles."""
        if episode.troughs is Troughs.OBSTRUCTIVE:
            return
        for is_event, group in groupby(counted, _is_central_event):
            if is_event:
                run = list(group)
                self._events += len(run)
                self._verified += sum(
                    c.morphology.is_obstructed is False for c in run if c.morphology
                )
                self._has_run |= len(run) >= FEWEST_CYCLES

    def result(self) -> Criteria:
        return Criteria(self._aasm(), *self._exercise())

    def _aasm(self) -> Criterion:
        hours = self._breathing_s / _HOUR_S
        if hours < _AASM_HOURS:
            return Criterion(None, None, f"it needs {_AASM_HOURS} h of a breathing signal")
        per_hour = self._events / hours
        detail = (
            f"{per_hour:.1f} central events an hour in waxing and waning cycles of 40 s or more"
        )
        if self._events and not self._has_run:
            detail += ", but never three in a row"
        elif self._verified < self._events / 2:
            detail += "; it takes two belts to tell them from obstructive ones"
        return Criterion(self._has_run and per_hour >= _AASM_EVENTS_PER_HOUR, per_hour, detail)

    def _exercise(self) -> tuple[Criterion, Criterion]:
        is_short = self._ve.end <= _LONGEST_TEST_S
        found = measure_oscillation(self._ve.latest(_LONGEST_TEST_S)) if is_short else None
        if found is None:
            return (Criterion(None, None, "it needs an exercise test, from rest to peak"),) * 2
        detail = f"{found.share:.0%} of the exercise oscillates by 15 % of resting ventilation"
        corra = Criterion(found.share >= CORRA_SHARE, found.share, detail)
        series = self._series
        if series.breathing[0].basis is not Basis.VE and series.volume_units != "litres":
            return corra, Criterion(None, None, "it needs ventilation in litres")
        litres = found.regular_amplitude
        detail = f"{litres:.1f} L/min over three regular cycles" if litres else "no regular cycles"
        return corra, Criterion(litres >= LEITE_L_MIN, litres, detail)


def _is_central_event(counted: Counted) -> bool:
    measures, cycle = counted.morphology, counted.cycle
    return bool(
        measures
        and cycle.is_deep
        and cycle.length_s >= SHORTEST_CHEYNE_STOKES_S
        and max(measures.pause_s, measures.under_half_s) >= _SHORTEST_EVENT_S
        and measures.waxes_and_wanes is not False
        and not measures.is_obstructed
    )
