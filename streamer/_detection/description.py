"""Describe a finished episode from the morphology of its cycles, and name its pattern."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from dsp._base import or_none
from dsp._periodicity import loop_gain
from streamer._detection.morphology import CountedCycle
from streamer.events import Episode, Pattern, Troughs

SHORTEST_CHEYNE_STOKES_S = 40.0
"""The shortest cycle of Cheyne-Stokes breathing, by the AASM."""

# Between the cycles of exercise in hypoxia (11–12 s) and those of sleep at altitude (15–25 s).
_SHORTEST_ALTITUDE_S = 14.0
_CLEAR_MAJORITY = 2 / 3


def describe_episode(start_s: float, end_s: float, counted: Sequence[CountedCycle]) -> Episode:
    """Sum up an episode's cycles, which must all have been measured."""
    measures = [each.morphology for each in counted if each.morphology]
    cycle_s = statistics.fmean(each.cycle.length_s for each in counted)
    deep_cycles = sum(each.cycle.is_deep for each in counted)
    depth = _median(each.depth for each in measures)
    pause_s = _median(each.pause_s for each in measures) or None
    troughs = _troughs([each.is_obstructed for each in measures if each.is_obstructed is not None])

    if troughs is Troughs.OBSTRUCTIVE:
        pattern = Pattern.OBSTRUCTIVE
    elif cycle_s < _SHORTEST_ALTITUDE_S:
        pattern = Pattern.HYPOXIC_EXERCISE
    elif cycle_s < SHORTEST_CHEYNE_STOKES_S:
        pattern = Pattern.ALTITUDE
    elif depth is None:
        pattern = Pattern.LONG_CYCLE
    elif pause_s or deep_cycles > len(counted) / 2:
        pattern = Pattern.CHEYNE_STOKES
    else:
        pattern = Pattern.EXERCISE_OSCILLATION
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
        loop_gain=or_none(loop_gain(cycle_s, pause_s)) if pause_s else None,
        spo2_delay_s=_usual_delay_s([each.spo2_delay_s for each in measures], cycle_s),
        troughs=troughs,
    )


def _troughs(obstructed: Sequence[bool]) -> Troughs | None:
    """Say whether the troughs are central, obstructive or mixed, if any of them showed that."""
    if not obstructed:
        return None
    share = statistics.fmean(obstructed)
    if max(share, 1 - share) < _CLEAR_MAJORITY:
        return Troughs.MIXED
    return Troughs.OBSTRUCTIVE if share > 0.5 else Troughs.CENTRAL


def _usual_delay_s(delays_s: Sequence[float], cycle_s: float) -> float | None:
    """Return the delay that is nearest to the others, if most of the cycles have one.

    Delays are compared as phases, because a delay of one whole cycle looks like none.
    """
    found = np.array([delay for delay in delays_s if not math.isnan(delay)])
    if len(found) < len(delays_s) / 2 or not len(found):
        return None
    phases = np.exp(2j * np.pi * found / cycle_s)
    return float(found[np.real(phases * phases.mean().conj()).argmax()])


def _median(values: Iterable[float]) -> float | None:
    known = [value for value in values if not math.isnan(value)]
    return statistics.median_low(known) if known else None
