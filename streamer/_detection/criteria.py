"""Say whether a whole recording meets the published rules. None of them is a diagnosis."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from dsp._base import Ring
from dsp._periodicity import CORRA_SHARE, LEITE_L_MIN, measure_oscillation
from streamer._detection.description import SHORTEST_CHEYNE_STOKES_S
from streamer._detection.morphology import CountedCycle
from streamer._signals import WearerSignals
from streamer.events import Criteria, Criterion, Episode, Troughs

_HOUR_S = 3600
_LONGEST_EXERCISE_TEST_S = _HOUR_S

# The AASM's rule for Cheyne-Stokes breathing. An event is a central apnoea or hypopnoea.
_AASM_SHORTEST_EVENT_S = 10.0
_AASM_EVENTS_IN_A_ROW = 3
_AASM_EVENTS_PER_HOUR = 5
_AASM_HOURS = 2


class CriteriaTally:
    """Keeps the counts that the rules of the AASM, of Corrà and of Leite need."""

    def __init__(self, signals: WearerSignals) -> None:
        self._signals = signals
        self._breathing_s = 0
        self._events = 0
        self._events_seen_central = 0  # by two belts. The others are only taken to be central
        self._has_events_in_a_row = False
        self._ve = Ring(_LONGEST_EXERCISE_TEST_S)

    def add_stretch(self, start_s: int, end_s: int, now_s: float) -> None:
        """Keep the ventilation of the next stretch, and count its seconds."""
        series = [signal.stretch(start_s, end_s, now_s) for signal in self._signals.respiration]
        if series:
            self._ve.extend(series[0])
            self._breathing_s += int(np.isfinite(series).any(axis=0).sum())

    def add_episode(self, episode: Episode, cycles: Sequence[CountedCycle]) -> None:
        """Count an episode's central events."""
        if episode.troughs is Troughs.OBSTRUCTIVE:
            return
        for is_event, group in groupby(cycles, _is_central_event):
            if not is_event:
                continue
            in_a_row = [each.morphology for each in group if each.morphology]
            self._events += len(in_a_row)
            self._events_seen_central += sum(each.is_obstructed is False for each in in_a_row)
            if len(in_a_row) >= _AASM_EVENTS_IN_A_ROW:
                self._has_events_in_a_row = True

    def result(self) -> Criteria:
        return Criteria(self._aasm(), *self._corra_and_leite())

    def _aasm(self) -> Criterion:
        """Apply the AASM's rule for Cheyne-Stokes breathing."""
        hours = self._breathing_s / _HOUR_S
        if hours < _AASM_HOURS:
            return Criterion(None, None, f"it needs {_AASM_HOURS} h of a breathing signal")
        per_hour = self._events / hours
        detail = (
            f"{per_hour:.1f} central events an hour in waxing and waning cycles of 40 s or more"
        )
        if self._events and not self._has_events_in_a_row:
            detail += ", but never three in a row"
        elif self._events_seen_central < self._events / 2:
            detail += "; it takes two belts to tell them from obstructive ones"
        is_met = self._has_events_in_a_row and per_hour >= _AASM_EVENTS_PER_HOUR
        return Criterion(is_met, per_hour, detail)

    def _corra_and_leite(self) -> tuple[Criterion, Criterion]:
        """Apply the two rules for exercise oscillatory ventilation (EOV)."""
        found = None
        if self._ve.end <= _LONGEST_EXERCISE_TEST_S:
            found = measure_oscillation(self._ve.latest(_LONGEST_EXERCISE_TEST_S))
        if found is None:
            no_test = Criterion(None, None, "it needs an exercise test, from rest to peak")
            return no_test, no_test
        detail = f"{found.share:.0%} of the exercise oscillates by 15 % of resting ventilation"
        corra = Criterion(found.share >= CORRA_SHARE, found.share, detail)
        if self._signals.volume_units == "relative":
            return corra, Criterion(None, None, "it needs ventilation in litres")
        litres = found.regular_amplitude
        detail = f"{litres:.1f} L/min over three regular cycles" if litres else "no regular cycles"
        return corra, Criterion(litres >= LEITE_L_MIN, litres, detail)


def _is_central_event(counted: CountedCycle) -> bool:
    """Say whether a long cycle has a central apnoea or hypopnoea, and waxes and wanes."""
    measures, cycle = counted.morphology, counted.cycle
    if not measures:
        return False
    return (
        cycle.is_deep
        and cycle.length_s >= SHORTEST_CHEYNE_STOKES_S
        and max(measures.pause_s, measures.under_half_s) >= _AASM_SHORTEST_EVENT_S
        and measures.waxes_and_wanes is not False
        and not measures.is_obstructed
    )
