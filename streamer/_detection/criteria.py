"""Say whether a whole recording meets the published rules. None of them is a diagnosis."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from dsp._base import Ring
from dsp._periodicity import CORRA_SHARE, LEITE_L_MIN, Effort, Oscillation, measure_oscillation
from streamer._detection.morphology import CountedCycle
from streamer._detection.patterns import SHORTEST_CHEYNE_STOKES_S
from streamer._signals import WearerSignals
from streamer.events import Criteria, Criterion, Episode, Troughs

_HOUR_S = 3600
_LONGEST_EXERCISE_TEST_S = _HOUR_S

# The AASM's rule for Cheyne-Stokes breathing. An event is a central apnoea or hypopnoea.
_AASM_SHORTEST_EVENT_S = 10.0
_AASM_EVENTS_IN_A_ROW = 3
_AASM_EVENTS_PER_HOUR = 5
_AASM_HOURS = 2


@dataclass
class _EventCount:
    """The events of one kind, as the AASM's rule counts them."""

    total: int = 0
    has_enough_in_a_row: bool = False

    def add(self, is_event: Sequence[bool]) -> None:
        """Count an episode's events, given a flag for each of its cycles."""
        self.total += sum(is_event)
        for are_events, in_a_row in groupby(is_event):
            if are_events and len(list(in_a_row)) >= _AASM_EVENTS_IN_A_ROW:
                self.has_enough_in_a_row = True

    def meets_rule(self, hours: float) -> bool:
        return self.has_enough_in_a_row and self.total / hours >= _AASM_EVENTS_PER_HOUR


class CriteriaTally:
    """Keeps the counts that the rules of the AASM, of Corrà and of Leite need."""

    def __init__(self, signals: WearerSignals) -> None:
        self._signals = signals
        self._breathing_s = 0
        self._central = _EventCount()  # two belts were still
        self._possibly_central = _EventCount()  # those, and all that showed no obstruction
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
        self._possibly_central.add([_may_be_central_event(each) for each in cycles])
        self._central.add([_is_central_event(each) for each in cycles])

    def result(self) -> Criteria:
        return Criteria(self._aasm(), *self._corra_and_leite())

    def oscillation(self) -> Oscillation | None:
        """Measure the recording as an exercise test, or return None if it is not like one."""
        if self._ve.end > _LONGEST_EXERCISE_TEST_S:
            return None
        return measure_oscillation(self._ve.latest(_LONGEST_EXERCISE_TEST_S))

    def _aasm(self) -> Criterion:
        """Apply the AASM's rule for Cheyne-Stokes breathing.

        It is met only by events that are seen to be central. If it would take other events to meet
        it, it is undecided.
        """
        hours = self._breathing_s / _HOUR_S
        if hours < _AASM_HOURS:
            return Criterion(None, None, f"it needs {_AASM_HOURS} h of a breathing signal")
        is_met = self._central.meets_rule(hours)
        events = self._central if is_met else self._possibly_central
        per_hour = events.total / hours
        kind = "central" if events.total == self._central.total else "possibly central"
        detail = f"{per_hour:.1f} {kind} events an hour in waxing and waning cycles of 40 s or more"
        if not is_met and events.meets_rule(hours):
            detail += "; it takes two belts that both go still to tell them from obstructive ones"
            return Criterion(None, per_hour, detail)
        if events.total and not events.has_enough_in_a_row:
            detail += ", but never three in a row"
        return Criterion(is_met, per_hour, detail)

    def _corra_and_leite(self) -> tuple[Criterion, Criterion]:
        """Apply the two rules for exercise oscillatory ventilation (EOV)."""
        found = self.oscillation()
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
    """Say whether a cycle has an event in which two belts show no effort."""
    effort = counted.morphology.effort if counted.morphology else None
    return effort is Effort.ABSENT and _may_be_central_event(counted)


def _may_be_central_event(counted: CountedCycle) -> bool:
    """Say whether a long cycle waxes and wanes, with an apnoea or hypopnoea and no paradox."""
    measures, cycle = counted.morphology, counted.cycle
    if not measures:
        return False
    return (
        cycle.is_deep
        and cycle.length_s >= SHORTEST_CHEYNE_STOKES_S
        and max(measures.pause_s, measures.under_half_s) >= _AASM_SHORTEST_EVENT_S
        and measures.waxes_and_wanes is not False
        and measures.effort is not Effort.PARADOX
    )
