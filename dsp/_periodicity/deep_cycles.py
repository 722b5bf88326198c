"""Join troughs into runs of deep cycles, as they happen."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from dsp._periodicity.rules import PbRules
from dsp._periodicity.troughs import Trough

_KEPT_TROUGHS = 15


class Cycle(NamedTuple):
    """One trough and the breathing round it."""

    trough_s: float
    length_s: float
    is_deep: bool = False
    """Only deep cycles count in the PB index."""
    is_strict: bool = False
    """Its trough lasts over 5 s, as Garde et al. 2015 require."""

    @property
    def start_s(self) -> float:
        return max(0.0, self.trough_s - self.length_s / 2)

    @property
    def end_s(self) -> float:
        return self.trough_s + self.length_s / 2


class DeepCycleFinder:
    """Joins one signal's troughs into runs, and gives a run's cycles once it is convincing."""

    def __init__(self, rules: PbRules) -> None:
        self._rules = rules
        self._run: deque[Trough] = deque(maxlen=_KEPT_TROUGHS)
        self._passed_over: Trough | None = None
        self._last_stray_s = -math.inf

    def push(self, trough: Trough, ongoing_cycle_s: float | None = None) -> list[Cycle]:
        """Take a trough, and return all the cycles of its run if the run is convincing.

        During an episode with cycles of `ongoing_cycle_s`, two troughs that fit it are enough.
        """
        rules = self._rules
        if not self._join(trough):
            return []
        lengths_s = [b.centre_s - a.centre_s for a, b in pairwise(self._run)]
        while lengths_s and not _is_regular(lengths_s, rules.length_tolerance):
            self._last_stray_s = self._run.popleft().centre_s
            del lengths_s[0]
        if not lengths_s:
            return []
        cycles = [
            Cycle(each.centre_s, length_s, each.is_deep(length_s, rules), each.is_strict(rules))
            for each, length_s in zip(self._run, [lengths_s[0], *lengths_s], strict=True)
        ]
        if ongoing_cycle_s and rules.is_alike(lengths_s[-1], ongoing_cycle_s):
            return cycles
        deep_count = sum(cycle.is_deep for cycle in cycles)
        return cycles if self._is_convincing(deep_count, lengths_s) else []

    def _join(self, trough: Trough) -> bool:
        """Add a trough to the run, or begin a new run with it. Return False to pass it over."""
        skipped, self._passed_over = self._passed_over, None
        if skipped and len(self._run) == 1 and self._is_cycle(skipped, trough):
            # The run's only trough was a stray, and quicker cycles began after it.
            self._last_stray_s = self._run.pop().centre_s
            self._run.append(skipped)
        elif skipped:
            self._last_stray_s = skipped.centre_s
            trough = replace(
                trough,
                peak_before=max(trough.peak_before, skipped.peak_before),
                breaths_before=trough.breaths_before + skipped.breaths_before,
                longest_gap_s=max(trough.longest_gap_s, skipped.longest_gap_s),
            )
        if self._run and not self._is_cycle(self._run[-1], trough):
            if self._lies_inside_cycle(self._run[-1], trough):
                self._passed_over = trough
                return False
            self._last_stray_s = max(self._last_stray_s, self._run[-1].centre_s)
            self._run.clear()
        self._run.append(trough)
        return True

    def _is_cycle(self, first: Trough, second: Trough) -> bool:
        """Say whether two troughs, and the breathing between them, make one cycle of PB."""
        rules, length_s = self._rules, second.centre_s - first.centre_s
        has_breaths = (
            math.isnan(second.breaths_before)
            or second.breaths_before >= rules.fewest_breaths_in_deep_cycle
        )
        return (
            rules.shortest_cycle_s <= length_s <= rules.longest_cycle_s
            and first.is_deep(length_s, rules, rules.trough_leniency)
            and second.is_deep(length_s, rules, rules.trough_leniency)
            and not second.follows_sigh
            and second.peak_before >= rules.hyperventilation_level
            and has_breaths
            and second.longest_gap_s <= rules.longest_gap_share * length_s
        )

    def _lies_inside_cycle(self, last: Trough, trough: Trough) -> bool:
        """Say whether a trough is too early or too slight to end the cycle after `last`."""
        rules, length_s = self._rules, trough.centre_s - last.centre_s
        if length_s < rules.shortest_cycle_s:
            return True
        return (
            length_s <= rules.longest_cycle_s
            and trough.waning_s < rules.slight_trough_share * last.waning_s
            and not trough.is_deep(length_s, rules)
        )

    def _is_convincing(self, deep_count: int, lengths_s: Sequence[float]) -> bool:
        """Say whether the run is PB. The fewer its deep cycles, the more even they must be."""
        rules = self._rules
        if deep_count > rules.fewest_cycles + 1:
            return True
        peaks = [each.peak_before for each in self._run][1:]
        if max(peaks) >= rules.short_run_peak_ratio * min(peaks):
            return False
        if deep_count == rules.fewest_cycles:
            was_calm = self._last_stray_s < self._run[0].centre_s - rules.calm_before_run_s
            return was_calm and _is_regular(lengths_s, rules.shortest_run_tolerance)
        return deep_count > rules.fewest_cycles and _is_regular(
            lengths_s, rules.short_run_tolerance
        )


def _is_regular(lengths_s: Sequence[float], tolerance: float) -> bool:
    median_s = statistics.median(lengths_s)
    return all(abs(length_s - median_s) <= tolerance * median_s for length_s in lengths_s)
