"""Find the troughs of ventilation, by the reference rule of Garde et al. 2015."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, State, kernel, new_state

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
        self._second = 0
        self._baseline = new_state(seen=0, total=0, count=0, value=math.nan)
        self._recent, self._waxing = np.zeros(_BASELINE_S), np.zeros(2 * _BASELINE_S)
        self._early = np.empty((2, 0))
        self._state = new_state(
            level=math.nan,
            waning_s=0,
            shortfall=0,
            moment=0,
            waxing_s=0,
            under_half_s=0,
            breaths=0,
            gap_s=0,
            longest_gap_s=0,
        )

    def push(self, ve: Floats, breaths_per_min: Floats) -> list[tuple[int, Trough]]:
        """Returns each trough with the second that showed it."""
        baselines = np.empty(len(ve))
        _fill_baselines(self._baseline, self._recent, ve, baselines)
        if not self._second:  # the first seconds wait for a baseline
            waited = self._early.shape[1]
            ve, breaths_per_min = self._early = np.hstack([self._early, [ve, breaths_per_min]])
            if len(ve) < _FIRST_BASELINE_S:
                return []
            later = baselines[_FIRST_BASELINE_S - 1 - waited :]
            baselines = np.concatenate([np.full(_FIRST_BASELINE_S - 1, later[0]), later])
        found = np.empty((len(ve), 8))
        count = _follow(
            self._state, self._waxing, self._second, ve, baselines, breaths_per_min, found
        )
        self._second += len(ve)
        return [
            (max(int(second), _FIRST_BASELINE_S - 1), Trough(*fields))
            for second, *fields in found[:count].tolist()
        ]


@kernel
def _fill_baselines(state: State, recent: Floats, ve: Floats, out: Floats) -> None:
    """The mean over the last two minutes' breaths: pauses and gaps have none."""
    s = state[0]
    for i in range(len(ve)):
        share = 0.0
        if ve[i] > 0:
            share = min(ve[i], _LARGEST_BREATH * s.value) if s.count >= _FIRST_BASELINE_S else ve[i]
        place = int(s.seen) % _BASELINE_S
        oldest, recent[place] = recent[place], share
        s.seen, s.count = s.seen + 1, s.count + (share > 0) - (oldest > 0)
        s.total = s.total + share - oldest if s.count else 0.0
        if s.count:
            s.value = s.total / s.count
        out[i] = s.value


@kernel
def _time_under(before: float, after: float, limit: float) -> float:
    """How much of a second a straight line between two values spends under a limit."""
    if math.isnan(before) or (before < limit) == (after < limit):
        return 1.0 if after < limit else 0.0
    return (limit - min(before, after)) / abs(after - before)


@kernel
def _close_trough(s: State, waxing: Floats, second: int, row: Floats) -> None:
    """`row` gets the second, and the fields of `Trough`."""
    sigh = even = 0.0
    seconds = min(int(s.waxing_s), len(waxing))
    for back in range(1, seconds + 1):
        level = waxing[(int(s.waxing_s) - back) % len(waxing)]
        sigh, even = (max(sigh, level), even) if back <= _SIGH_S else (sigh, max(even, level))
    row[0], row[1], row[2], row[3] = second, s.moment / s.shortfall, s.waning_s, s.under_half_s
    row[4], row[5], row[6] = max(sigh, even), s.breaths, s.longest_gap_s
    row[7] = seconds - _SIGH_S >= _EVEN_S and sigh > _SIGH * even
    s.waxing_s = s.under_half_s = s.breaths = s.longest_gap_s = 0.0


@kernel
def _follow(
    state: State,
    waxing: Floats,
    first: int,
    ve: Floats,
    baselines: Floats,
    breaths_per_min: Floats,
    found: Floats,
) -> int:
    s, count = state[0], 0
    for i in range(len(ve)):
        previous, level = s.level, ve[i] / baselines[i]
        s.level = level
        if math.isnan(level):
            s.gap_s += 1
            s.longest_gap_s = max(s.longest_gap_s, s.gap_s)
            continue
        s.gap_s = 0.0
        s.breaths += breaths_per_min[i] / 60
        s.under_half_s += _time_under(previous, level, _TROUGH)
        if level < _RECOVERED:  # a trough's centre is that of its shortfall
            s.waning_s, s.shortfall = s.waning_s + 1, s.shortfall + (_RECOVERED - level)
            s.moment += (first + i) * (_RECOVERED - level)
            continue
        if s.under_half_s:
            _close_trough(s, waxing, first + i, found[count])
            count += 1
        s.waning_s = s.shortfall = s.moment = 0.0
        waxing[int(s.waxing_s) % len(waxing)] = level
        s.waxing_s += 1
    return count
