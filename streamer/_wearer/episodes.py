"""Gather counted cycles into episodes, with one alert for each."""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from dsp._stream.cycles import FEWEST_CYCLES, Cycle
from dsp._stream.troughs import Trough
from streamer._wearer.alerts import AlertBook
from streamer.events import AlertKind, Episode

# An episode outlasts a missed cycle or two, so that it raises one alert and not many.
_HOLD_S, _HOLD_CYCLES = 90.0, 2.5
_LONGEST_BLIND_S = 120  # and it outlasts this much lost signal
_RECENT_CYCLES = 64  # more than a window holds
_PRESENT_CYCLES = 9


class Episodes:
    """The episodes so far, and the one under way."""

    def __init__(self, alerts: AlertBook) -> None:
        self._alerts = alerts
        self.finished: list[Episode] = []
        self.recent: deque[Cycle] = deque(maxlen=_RECENT_CYCLES)
        self.strict_cycles = 0
        self.expires_s = math.inf
        self._open: list[Cycle] = []
        self._blind_s = 0

    @property
    def cycle_s(self) -> float | None:
        """The present length of a cycle; None outside an episode."""
        return _median_length_s(self._open[-_PRESENT_CYCLES:]) if self._open else None

    def add(self, cycles: Sequence[Cycle]) -> None:
        """Count those of a run's cycles that are new, and open an episode if there are enough."""
        while cycles and len(self._open) > 1 and _is_recount(cycles[0], self._open[-1]):
            self._open.pop()
            self.recent.pop()
        counted_s = self.recent[-1].trough_s if self.recent else -math.inf
        new = [cycle for cycle in cycles if cycle.trough_s - cycle.length_s / 2 > counted_s]
        if len(new) < (1 if self._open else max(FEWEST_CYCLES, len(cycles) / 2)):
            return
        is_first = not self._open
        self._open += new
        self.recent += new
        self.strict_cycles += sum(cycle.is_strict for cycle in new)
        cycle_s = _median_length_s(self._open[-_PRESENT_CYCLES:])
        self.expires_s = new[-1].end_s + _hold_s(cycle_s)
        self._blind_s = 0
        if is_first:
            message = f"Periodic breathing, {cycle_s:.0f} s cycle"
            self._alerts.open_alert(AlertKind.PB, self._start_s(), message)

    def wait_after(self, trough: Trough) -> None:
        """A deep trough out of step may begin the next run, so wait a while for its successor."""
        if (cycle_s := self.cycle_s) and trough.is_deep(cycle_s):
            latest_s = self._open[-1].end_s + self._blind_s + 2 * _hold_s(cycle_s)
            self.expires_s = max(self.expires_s, min(latest_s, trough.centre_s + 2 * cycle_s))

    def lose_second(self) -> None:
        """A second without signal says nothing of whether the episode has ended."""
        if self._open and self._blind_s < _LONGEST_BLIND_S:
            self._blind_s += 1
            self.expires_s += 1

    def close(self, last_s: float, why: str) -> None:
        """End the open episode, if there is one, no later than `last_s`."""
        if not self._open:
            return
        episode = Episode(
            start=self._start_s(),
            end=round(min(self._open[-1].end_s, last_s), 1),
            cycles=len(self._open),
            cycle_s=statistics.fmean(cycle.length_s for cycle in self._open),
            deep_cycles=sum(cycle.is_deep for cycle in self._open),
        )
        self.finished.append(episode)
        self._open, self.expires_s = [], math.inf
        self._alerts.clear(AlertKind.PB, f"{why} after {episode.cycles} cycles")

    def _start_s(self) -> float:
        return round(max(self._open[0].start_s, self.finished[-1].end if self.finished else 0), 1)


def _hold_s(cycle_s: float) -> float:
    return max(_HOLD_S, _HOLD_CYCLES * cycle_s)


def _median_length_s(cycles: Sequence[Cycle]) -> float:
    return statistics.median(cycle.length_s for cycle in cycles)


def _is_recount(new: Cycle, counted: Cycle) -> bool:
    """A window may count as shallow the first cycles of a run that then proves deep."""
    return new.is_deep and not counted.is_deep and counted.trough_s > new.start_s
