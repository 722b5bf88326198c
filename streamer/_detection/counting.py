"""Count each cycle once, although many overlapping windows and runs may show it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dsp._periodicity import WINDOW_S, Cycle, PbRules

_KEPT_CYCLES = 64  # more than a window holds, and more than a run of deep cycles


class Recount(NamedTuple):
    """What a run of cycles changes in the count."""

    replaced: int
    """How many of the last counted cycles it takes the place of."""
    new: tuple[Cycle, ...]


@dataclass(frozen=True)
class CycleCount:
    """The cycles that have been counted lately. It is a value: `after` returns a new one."""

    recent: tuple[Cycle, ...] = ()
    in_episode: int = 0
    """How many cycles the episode under way has. It is 0 between episodes."""

    def recount(
        self, run: Sequence[Cycle], rules: PbRules, *, is_measured: bool = False
    ) -> Recount:
        """Work out which cycles of a run are new. It takes several to begin an episode.

        If the depth of its troughs `is_measured`, it replaces the shallow cycles that it covers.
        """
        if not run:
            return Recount(0, ())
        replaced = 0
        replaceable = min(self.in_episode, len(self.recent)) - 1 if is_measured else 0
        while replaced < replaceable and _replaces(run[0], self.recent[-1 - replaced]):
            replaced += 1
        last_s = self.recent[-1 - replaced].trough_s if self.recent else -math.inf
        new = tuple(cycle for cycle in run if cycle.trough_s - cycle.length_s / 2 > last_s)
        if not self.in_episode and len(new) < rules.fewest_cycles:
            return Recount(0, ())
        return Recount(replaced, new)

    def after(self, recount: Recount) -> "CycleCount":
        """Return the count with that change made."""
        kept = self.recent[: len(self.recent) - recount.replaced]
        in_episode = self.in_episode - recount.replaced + len(recount.new)
        return CycleCount((kept + recount.new)[-_KEPT_CYCLES:], in_episode)


def coverage_s(cycles: Sequence[Cycle], end_s: int) -> float:
    """Return how much of the window that ends at `end_s` the cycles cover."""
    start_s: float = end_s - WINDOW_S
    covered_s = 0.0
    for cycle in cycles:
        covered_s += max(0.0, min(end_s, cycle.end_s) - max(start_s, cycle.start_s))
        start_s = max(start_s, min(end_s, cycle.end_s))  # uneven cycles overlap
    return covered_s


def _replaces(first_of_run: Cycle, counted: Cycle) -> bool:
    """Say whether a deep run covers a cycle that a window had counted as shallow."""
    return first_of_run.is_deep and not counted.is_deep and counted.trough_s > first_of_run.start_s
