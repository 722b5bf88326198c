"""Find the troughs of ventilation, by the reference rule of Garde et al. 2015."""

import math
import statistics
from collections import deque
from dataclasses import dataclass

from dsp._arrays import Floats

_BASELINE_S, _FIRST_BASELINE_S = 120, 30
_LARGEST_BREATH = 3.0  # in baselines: a movement must not make ordinary breaths a trough
_TROUGH, _RECOVERED = 0.5, 0.8  # in baselines
_STRICT_TROUGH_S = 5.0
_SIGH, _SIGH_S, _EVEN_S = 1.3, 8, 10  # in these last seconds, this much above all before them
_LEAST_WANING = 0.2  # of a cycle: less is a brief pause, as after a sigh, in even breathing


@dataclass(frozen=True)
class Trough:
    """A fall under half of the baseline, and the breathing that led up to it."""

    centre_s: float
    waning_s: float
    """The time spent well under the baseline."""
    under_half_s: float
    peak_before: float
    """The highest ventilation since the trough before, in baselines."""
    breaths_before: float
    """Breaths since the trough before."""
    longest_gap_s: float
    """The longest loss of signal since the trough before."""
    follows_sigh: bool
    """Even breathing, then one large breath, then this: there was no waning."""

    def is_deep(self, cycle_s: float, leniency: float = 1.0) -> bool:
        long_enough = leniency * self.under_half_s > min(_STRICT_TROUGH_S, cycle_s / 4)
        return long_enough and self.waning_s >= _LEAST_WANING * cycle_s

    @property
    def is_strict(self) -> bool:
        return self.under_half_s > _STRICT_TROUGH_S


class TroughFinder:
    """Finds troughs in unfiltered 1 Hz ventilation, each as ventilation recovers from it."""

    def __init__(self) -> None:
        self._second = self._taken = 0
        self._early: list[tuple[float, float]] | None = []
        self._recent: deque[float] = deque()
        self._recent_sum, self._recent_count = 0.0, 0
        self._baseline = math.nan
        self._previous = math.nan  # in baselines
        self._waning: list[tuple[int, float]] = []
        self._waxing: deque[float] = deque(maxlen=2 * _BASELINE_S)
        self._under_half_s = self._breaths = 0.0
        self._gap_s = self._longest_gap_s = 0

    def push(self, ve: Floats, breaths_per_min: Floats) -> list[tuple[int, Trough]]:
        """Returns each trough with the second that showed it."""
        first, self._taken = self._taken, self._taken + len(ve)
        seconds = enumerate(zip(ve.tolist(), breaths_per_min.tolist(), strict=True), first)
        return [(second, trough) for second, values in seconds for trough in self._take(*values)]

    def _take(self, ve: float, breaths_per_min: float) -> list[Trough]:
        self._update_baseline(ve)
        seconds = [(ve, breaths_per_min)]
        if self._early is not None:  # the first seconds wait for a baseline
            self._early += seconds
            if len(self._early) < _FIRST_BASELINE_S:
                return []
            seconds, self._early = self._early, None
        return [trough for second in seconds if (trough := self._follow(*second))]

    def _update_baseline(self, ve: float) -> None:
        """The mean over the last two minutes' breaths: pauses and gaps have none."""
        share = 0.0
        if ve > 0:
            settled = self._recent_count >= _FIRST_BASELINE_S
            share = min(ve, _LARGEST_BREATH * self._baseline) if settled else ve
        self._recent.append(share)
        oldest = self._recent.popleft() if len(self._recent) > _BASELINE_S else 0.0
        self._recent_count += (share > 0) - (oldest > 0)
        self._recent_sum = self._recent_sum + share - oldest if self._recent_count else 0.0
        if self._recent_count:
            self._baseline = self._recent_sum / self._recent_count

    def _follow(self, ve: float, breaths_per_min: float) -> Trough | None:
        second, self._second = self._second, self._second + 1
        level = ve / self._baseline
        previous, self._previous = self._previous, level
        if math.isnan(level):
            self._gap_s += 1
            self._longest_gap_s = max(self._longest_gap_s, self._gap_s)
            return None
        self._gap_s = 0
        self._breaths += breaths_per_min / 60
        self._under_half_s += _time_under(previous, level, _TROUGH)
        if level < _RECOVERED:
            self._waning.append((second, level))
            return None

        trough = self._close_trough() if self._under_half_s else None
        self._waning.clear()
        self._waxing.append(level)
        return trough

    def _close_trough(self) -> Trough:
        shortfalls = [_RECOVERED - level for _, level in self._waning]
        waxing = list(self._waxing)
        even, sigh = waxing[:-_SIGH_S], waxing[-_SIGH_S:]
        trough = Trough(
            centre_s=statistics.fmean([second for second, _ in self._waning], shortfalls),
            waning_s=len(self._waning),
            under_half_s=self._under_half_s,
            peak_before=max(self._waxing, default=0.0),
            breaths_before=self._breaths,
            longest_gap_s=self._longest_gap_s,
            follows_sigh=len(even) >= _EVEN_S and max(sigh) > _SIGH * max(even),
        )
        self._waxing.clear()
        self._under_half_s = self._breaths = 0.0
        self._longest_gap_s = 0
        return trough


def _time_under(before: float, after: float, limit: float) -> float:
    """How much of a second a straight line between two values spends under a limit."""
    if math.isnan(before) or (before < limit) == (after < limit):
        return float(after < limit)
    return (limit - min(before, after)) / abs(after - before)
