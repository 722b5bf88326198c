"""Cycles of ventilation, and the counting of deep ones as they happen."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from dsp._periodicity.troughs import Trough

CYCLE_RANGE_S = (10.0, 140.0)
# Single cycles scatter round the nominal range, so the limits on them are a little wider.
SHORTEST_S, LONGEST_S = 0.8 * CYCLE_RANGE_S[0], 1.15 * CYCLE_RANGE_S[1]
FEWEST_CYCLES = 3

TOLERANCE = 0.4  # of a run's median length
# Irregular breathing throws up a few troughs by chance, but seldom evenly spaced ones.
_TOLERANCE_OF_THREE, _TOLERANCE_OF_FOUR = 0.1, 0.2
_CALM_S = 300.0  # three troughs convince only after this long without a stray one
_HYPERVENTILATION = 1.0  # in baselines
_FEWEST_BREATHS = 1.5  # in a cycle: one breath and one rest is slow breathing
_LENIENCY = 2.0  # a trough half as long as a deep one is not counted deep, but keeps its run whole
_RUN_MEMORY = 15


class Cycle(NamedTuple):
    """One trough and the breathing round it."""

    trough_s: float
    length_s: float
    is_deep: bool = False
    is_strict: bool = False

    @property
    def start_s(self) -> float:
        return max(0.0, self.trough_s - self.length_s / 2)

    @property
    def end_s(self) -> float:
        return self.trough_s + self.length_s / 2


def is_regular(lengths_s: Sequence[float], tolerance: float = TOLERANCE) -> bool:
    median_s = statistics.median(lengths_s)
    return all(abs(length_s - median_s) <= tolerance * median_s for length_s in lengths_s)


def is_alike(length_s: float, usual_s: float) -> bool:
    return abs(length_s - usual_s) <= TOLERANCE * usual_s


class DeepCycles:
    """Joins troughs into runs, and gives a run's cycles once it is convincing."""

    def __init__(self) -> None:
        self._run: deque[Trough] = deque(maxlen=_RUN_MEMORY)
        self._passed_over: Trough | None = None
        self._stray_s = -math.inf

    def push(self, trough: Trough, ongoing_cycle_s: float | None = None) -> list[Cycle]:
        """Return the run's cycles. In an ongoing episode, two troughs that fit it are enough."""
        if not self._join(trough):
            return []
        lengths_s = [b.centre_s - a.centre_s for a, b in pairwise(self._run)]
        while lengths_s and not is_regular(lengths_s):
            self._stray_s = self._run.popleft().centre_s
            del lengths_s[0]
        if not lengths_s:
            return []
        cycles = [
            Cycle(each.centre_s, length_s, each.is_deep(length_s), each.is_strict)
            for each, length_s in zip(self._run, [lengths_s[0], *lengths_s], strict=True)
        ]
        resumes = ongoing_cycle_s and is_alike(lengths_s[-1], ongoing_cycle_s)
        deep = sum(cycle.is_deep for cycle in cycles)
        return cycles if resumes or self._is_convincing(deep, lengths_s) else []

    def _join(self, trough: Trough) -> bool:
        """Add a trough to the run, or begin a new run with it; False if it is passed over."""
        skipped, self._passed_over = self._passed_over, None
        if skipped and len(self._run) == 1 and _is_cycle(skipped, trough):
            # The run's only trough was a stray, and quicker cycles began after it.
            self._stray_s = self._run.pop().centre_s
            self._run.append(skipped)
        elif skipped:
            self._stray_s = skipped.centre_s
            trough = replace(
                trough,
                peak_before=max(trough.peak_before, skipped.peak_before),
                breaths_before=trough.breaths_before + skipped.breaths_before,
                longest_gap_s=max(trough.longest_gap_s, skipped.longest_gap_s),
            )
        if self._run and not _is_cycle(last := self._run[-1], trough):
            length_s = trough.centre_s - last.centre_s
            is_slight = trough.waning_s < last.waning_s / 2 and not trough.is_deep(length_s)
            if length_s < SHORTEST_S or (is_slight and length_s <= LONGEST_S):
                self._passed_over = trough  # one small breath must not cut a long cycle in two
                return False
            self._stray_s = max(self._stray_s, last.centre_s)
            self._run.clear()
        self._run.append(trough)
        return True

    def _is_convincing(self, deep: int, lengths_s: Sequence[float]) -> bool:
        if deep == FEWEST_CYCLES:
            is_calm = self._stray_s < self._run[0].centre_s - _CALM_S
            return is_calm and is_regular(lengths_s, _TOLERANCE_OF_THREE)
        if deep == FEWEST_CYCLES + 1:
            return is_regular(lengths_s, _TOLERANCE_OF_FOUR)
        return deep > FEWEST_CYCLES


def _is_cycle(first: Trough, second: Trough) -> bool:
    length_s = second.centre_s - first.centre_s
    return (
        SHORTEST_S <= length_s <= LONGEST_S
        and first.is_deep(length_s, _LENIENCY)
        and second.is_deep(length_s, _LENIENCY)
        and not second.follows_sigh
        and second.peak_before >= _HYPERVENTILATION
        and not second.breaths_before < _FEWEST_BREATHS  # NaN where breaths are not counted
        and second.longest_gap_s <= length_s / 4
    )
