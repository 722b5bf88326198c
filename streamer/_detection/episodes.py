"""Gather counted cycles into episodes, with one alert for each."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence

from dsp._periodicity import FEWEST_CYCLES, Cycle, Trough
from streamer._alarms import AlertBook
from streamer._detection.description import Counted, Describer, describe_episode
from streamer._signals import Signal
from streamer.events import AlertKind, Basis, ClearedBy, Episode

# An episode outlasts a missed cycle or two, so that it raises one alert and not many.
_HOLD_S, _HOLD_CYCLES = 90.0, 2.5
_LONGEST_BLIND_S = 120  # and it outlasts this much lost signal
_RECENT_CYCLES = 64  # more than a window holds
_PRESENT_CYCLES = 9
_SEEN_IN = {Basis.ECG: ", from the ECG", Basis.RR: ", from the pulse", Basis.SPO2: ", from SpO2"}
_ENDINGS = {
    ClearedBy.RECOVERY: "PB ended",
    ClearedBy.SIGNAL_LOST: "The signal was lost",
    ClearedBy.END_OF_MONITORING: "The recording ended",
}


class Episodes:
    """The episodes so far, and the one under way."""

    def __init__(
        self,
        alerts: AlertBook,
        describer: Describer,
        on_close: Callable[[Episode, Sequence[Counted]], None],
    ) -> None:
        self._alerts = alerts
        self._describer = describer
        self._on_close = on_close
        self.finished: list[Episode] = []
        self.recent: deque[Cycle] = deque(maxlen=_RECENT_CYCLES)
        self.strict_cycles = 0
        self.expires_s = math.inf
        self._open: list[Counted] = []
        self._measured = 0
        self._blind_s = 0

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    @property
    def cycle_s(self) -> float | None:
        """The present length of a cycle; None outside an episode."""
        return _median_length_s(self._open[-_PRESENT_CYCLES:]) if self._open else None

    def add(self, cycles: Sequence[Cycle], source: Signal, basis: Basis | None = None) -> None:
        """Count those of a run's cycles that are new, and open an episode if there are enough."""
        while cycles and len(self._open) > 1 and _is_recount(cycles[0], self._open[-1].cycle):
            self._open.pop()
            self._measured = min(self._measured, len(self._open))
            self.recent.pop()
        counted_s = self.recent[-1].trough_s if self.recent else -math.inf
        new = [cycle for cycle in cycles if cycle.trough_s - cycle.length_s / 2 > counted_s]
        if len(new) < (1 if self._open else max(FEWEST_CYCLES, len(cycles) / 2)):
            return
        is_first = not self._open
        self._open += [Counted(cycle, source, basis or source.basis) for cycle in new]
        self.recent += new
        self.strict_cycles += sum(cycle.is_strict for cycle in new)
        cycle_s = _median_length_s(self._open[-_PRESENT_CYCLES:])
        self.expires_s = new[-1].end_s + _hold_s(cycle_s)
        self._blind_s = 0
        if is_first:
            message = f"Periodic breathing, {cycle_s:.0f} s cycle"
            message += _SEEN_IN.get(self._open[0].basis, "")
            self._alerts.open_alert(AlertKind.PB, self._start_s(), message)

    def wait_after(self, trough: Trough) -> None:
        """A deep trough out of step may begin the next run, so wait a while for its successor."""
        if (cycle_s := self.cycle_s) and trough.is_deep(cycle_s):
            latest_s = self._open[-1].cycle.end_s + self._blind_s + 2 * _hold_s(cycle_s)
            self.expires_s = max(self.expires_s, min(latest_s, trough.centre_s + 2 * cycle_s))

    def lose(self, seconds: int) -> None:
        """Time without signal says nothing of whether the episode has ended."""
        seconds = min(seconds, _LONGEST_BLIND_S - self._blind_s)
        self._blind_s += seconds
        self.expires_s += seconds

    def measure_until(self, end_s: float) -> None:
        """A cycle is measured once the next trough, and its own dip of SpO2, are over."""
        for counted in self._open[self._measured :]:
            if counted.cycle.end_s + counted.cycle.length_s > end_s:
                return
            counted.morphology = self._describer.measure(counted)
            self._measured += 1

    def close(self, last_s: float, by: ClearedBy) -> None:
        """End the open episode, if there is one, no later than `last_s`."""
        if not self._open:
            return
        self.measure_until(math.inf)
        end_s = round(min(self._open[-1].cycle.end_s, last_s), 1)
        self.finished.append(episode := describe_episode(self._start_s(), end_s, self._open))
        self._on_close(episode, self._open)
        self._open, self._measured, self.expires_s = [], 0, math.inf
        self._alerts.clear(AlertKind.PB, f"{_ENDINGS[by]} after {episode.cycles} cycles", by=by)

    def _start_s(self) -> float:
        after_s = self.finished[-1].end if self.finished else 0
        return round(max(self._open[0].cycle.start_s, after_s), 1)


def _hold_s(cycle_s: float) -> float:
    return max(_HOLD_S, _HOLD_CYCLES * cycle_s)


def _median_length_s(counted: Sequence[Counted]) -> float:
    return statistics.median(each.cycle.length_s for each in counted)


def _is_recount(new: Cycle, counted: Cycle) -> bool:
    """A window may count as shallow the first cycles of a run that then proves deep."""
    return new.is_deep and not counted.is_deep and counted.trough_s > new.start_s
