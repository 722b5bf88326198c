"""Track episodes of PB. Nothing else begins, extends or ends one."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dsp._periodicity import DeepCycleFinder, PbRules, Trough
from streamer._detection.classify import Run
from streamer._detection.counting import CycleCount
from streamer._detection.description import describe_episode
from streamer._detection.morphology import CountedCycle, measure_cycle
from streamer._detection.window import ClassifiedWindow
from streamer._signals import Signal, WearerSignals
from streamer.events import Basis, Episode

_PRESENT_CYCLES = 9  # the present length of a cycle is the median of this many


class EpisodeTracker:
    """Joins the cycles that troughs and windows show into episodes.

    An episode belongs to the wearer and not to one signal, so it goes on when the primary signal
    changes. `on_start` gets its onset, its length of cycle and its basis.
    """

    def __init__(
        self,
        signals: WearerSignals,
        rules: PbRules,
        on_start: Callable[[float, float, Basis], None],
        on_end: Callable[[Episode, Sequence[CountedCycle]], None],
    ) -> None:
        self._signals = signals
        self._rules = rules
        self._on_start = on_start
        self._on_end = on_end
        self._deep_cycles = {signal: DeepCycleFinder(rules) for signal in signals.candidates}
        self._last_end_s: float = 0
        self.count = CycleCount()
        self.strict_cycles = 0
        """How many of all the counted cycles have a trough of over 5 s."""

        # The episode under way.
        self._cycles: list[CountedCycle] = []
        self._measured = 0
        self._expires_s = math.inf
        self._unseen_s = 0

    @property
    def cycle_s(self) -> float | None:
        """The present length of a cycle, or None between episodes."""
        return self._present_cycle_s() if self._cycles else None

    def handle_trough(self, signal: Signal, trough: Trough, is_primary: bool) -> None:
        """Add a trough to its signal's run. Only the primary signal's cycles are counted."""
        cycles = self._deep_cycles[signal].push(trough, self.cycle_s)
        if is_primary:
            self._count_run(Run(cycles, signal.kind.basis), signal, is_measured=True)

    def handle_window(self, window: ClassifiedWindow) -> None:
        """Count the cycles that a window found."""
        if window.classification.run and window.primary:
            self._count_run(window.classification.run, window.primary)

    def allow_for_gaps(self, primary: Signal, start_s: int, end_s: int, now_s: float) -> None:
        """Extend the episode by the gaps in a stretch, since a gap does not show that PB ended."""
        if self._cycles:
            unseen_s = int(np.count_nonzero(np.isnan(primary.stretch(start_s, end_s, now_s))))
            unseen_s = min(unseen_s, self._rules.longest_unseen_s - self._unseen_s)
            self._unseen_s += unseen_s
            self._expires_s += unseen_s

    def measure_until(self, end_s: float, now_s: float) -> None:
        """Measure each cycle once the next has ended, so that its dip of SpO2 is complete."""
        for counted in self._cycles[self._measured :]:
            if counted.cycle.end_s + counted.cycle.length_s > end_s:
                return
            counted.morphology = measure_cycle(counted, self._signals, now_s)
            self._measured += 1

    def end_if_expired(self, end_s: int, now_s: float) -> None:
        """End the episode if no cycle has continued it for too long."""
        if end_s >= self._expires_s:
            self.end(end_s, now_s)

    def end(self, latest_s: float, now_s: float) -> None:
        """End the episode under way, if there is one, no later than `latest_s`."""
        if not self._cycles:
            return
        self.measure_until(math.inf, now_s)
        end_s = round(min(self._cycles[-1].cycle.end_s, latest_s), 1)
        self._on_end(describe_episode(self._onset_s(), end_s, self._cycles), self._cycles)
        self._last_end_s = end_s
        self.count = replace(self.count, in_episode=0)
        self._cycles = []
        self._measured = 0
        self._expires_s = math.inf

    def _count_run(self, run: Run, primary: Signal, *, is_measured: bool = False) -> None:
        """Count those of a run's cycles that are new, and begin an episode if there are enough."""
        is_beginning = not self._cycles
        recount = self.count.recount(run.cycles, self._rules, is_measured=is_measured)
        self.count = self.count.after(recount)
        del self._cycles[len(self._cycles) - recount.replaced :]
        self._measured = min(self._measured, len(self._cycles))
        if not recount.new:
            return
        self._cycles += [CountedCycle(cycle, primary, run.basis) for cycle in recount.new]
        self.strict_cycles += sum(cycle.is_strict for cycle in recount.new)
        cycle_s = self._present_cycle_s()
        self._expires_s = recount.new[-1].end_s + self._hold_s(cycle_s, primary)
        self._unseen_s = 0
        if is_beginning:
            self._on_start(self._onset_s(), cycle_s, run.basis)

    def _onset_s(self) -> float:
        return round(max(self._cycles[0].cycle.start_s, self._last_end_s), 1)

    def _present_cycle_s(self) -> float:
        return statistics.median(each.cycle.length_s for each in self._cycles[-_PRESENT_CYCLES:])

    def _hold_s(self, cycle_s: float, primary: Signal) -> float:
        rules = self._rules
        hold_s = rules.hold_s if primary.kind.is_respiration else rules.surrogate_hold_s
        return max(hold_s, rules.hold_cycles * cycle_s)
