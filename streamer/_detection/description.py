"""Describe a finished episode from the morphology of its cycles."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from dsp._base import or_none
from dsp._periodicity import Effort, loop_gain
from streamer._detection.morphology import CountedCycle
from streamer.events import Episode, Troughs

_CLEAR_MAJORITY = 2 / 3
_LEAST_SHOWN_SHARE = 1 / 3


def describe_episode(start_s: float, end_s: float, counted: Sequence[CountedCycle]) -> Episode:
    """Sum up an episode's cycles, which must all have been measured.

    Its pattern is named later, because that depends on the whole recording.
    """
    measures = [each.morphology for each in counted if each.morphology]
    cycle_s = statistics.fmean(each.cycle.length_s for each in counted)
    deep_cycles = sum(each.cycle.is_deep for each in counted)
    # Shallow cycles between the runs must not hide the pauses of the deep ones.
    deepest = [each for each in counted if each.cycle.is_deep] or counted
    pauses_s = [each.morphology.pause_s for each in deepest if each.morphology]
    pause_s = _usual_pause_s([each for each in pauses_s if not math.isnan(each)])
    return Episode(
        start=start_s,
        end=end_s,
        cycles=len(counted),
        cycle_s=cycle_s,
        deep_cycles=deep_cycles,
        basis=Counter(each.basis for each in counted).most_common(1)[0][0],
        depth=known_median(each.depth for each in measures),
        pause_s=pause_s,
        loop_gain=or_none(loop_gain(cycle_s, pause_s)) if pause_s else None,
        spo2_delay_s=_usual_delay_s([each.spo2_delay_s for each in measures], cycle_s),
        troughs=_troughs([each.effort for each in measures]),
    )


def _troughs(efforts: Sequence[Effort | None]) -> Troughs | None:
    """Say whether the troughs are central, obstructive or mixed, if enough of them show that."""
    shown = [effort for effort in efforts if effort]
    if not shown or len(shown) < _LEAST_SHOWN_SHARE * len(efforts):
        return None
    share = shown.count(Effort.PARADOX) / len(shown)
    if max(share, 1 - share) < _CLEAR_MAJORITY:
        return Troughs.MIXED
    return Troughs.OBSTRUCTIVE if share > 0.5 else Troughs.CENTRAL


def _usual_pause_s(pauses_s: Sequence[float]) -> float | None:
    """Return the median pause, weighted by length, or None unless most of the cycles have one.

    The weights keep cycles that miss only one breath from hiding the long pauses of the others.
    """
    if not known_median(pauses_s):
        return None
    ordered_s = np.sort(pauses_s)
    paused_s = np.cumsum(ordered_s)
    return float(ordered_s[np.searchsorted(paused_s, paused_s[-1] / 2)])


def _usual_delay_s(delays_s: Sequence[float], cycle_s: float) -> float | None:
    """Return the delay that is nearest to the others, if most of the cycles have one.

    Delays are compared as phases, because a delay of one whole cycle looks like none.
    """
    found = np.array([delay for delay in delays_s if not math.isnan(delay)])
    if len(found) < len(delays_s) / 2 or not len(found):
        return None
    phases = np.exp(2j * np.pi * found / cycle_s)
    return float(found[np.real(phases * phases.mean().conj()).argmax()])


def known_median(values: Iterable[float]) -> float | None:
    """Return the median of the values that are not NaN, or None if there are none."""
    known = [value for value in values if not math.isnan(value)]
    return statistics.median_low(known) if known else None
