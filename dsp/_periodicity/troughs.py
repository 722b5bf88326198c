"""Find the troughs of ventilation (apnoeas and hypopnoeas), by the rule of Garde et al. 2015."""

import math
from dataclasses import dataclass, fields

import numpy as np

from dsp._base import Floats, Records, as_records, kernel, named_rows
from dsp._periodicity.rules import PbRules


@dataclass
class Trough:
    """A fall under half of the baseline, and the breathing that led up to it."""

    centre_s: float
    waning_s: float
    """The time spent under the recovered level, both falling and rising."""
    under_half_s: float
    peak_before: float
    """The highest ventilation since the trough before, in baselines."""
    breaths_before: float
    """The number of breaths since the trough before. NaN if the signal has no single breaths."""
    longest_gap_s: float
    """The longest loss of signal since the trough before."""
    follows_sigh: bool
    """There was even breathing, then one large breath, then this trough, with no waning."""

    def is_deep(self, cycle_s: float, rules: PbRules, leniency: float = 1.0) -> bool:
        """Say whether the trough lasts long enough for a cycle of this length."""
        needed_s = min(rules.strict_trough_s, rules.deep_trough_share * cycle_s)
        is_long_enough = leniency * self.under_half_s > needed_s
        return is_long_enough and self.waning_s >= rules.least_waning_share * cycle_s

    def is_strict(self, rules: PbRules) -> bool:
        """Say whether the trough lasts as long as Garde et al. 2015 require."""
        return self.under_half_s > rules.strict_trough_s


_TROUGH_FIELDS = len(fields(Trough))


@dataclass
class _Limits:
    """The fields of `PbRules` that the kernels need. A kernel cannot take `PbRules` itself."""

    first_baseline_s: float
    largest_breath_level: float
    trough_level: float
    recovered_level: float
    sigh_ratio: float
    sigh_s: float
    even_before_sigh_s: float


@dataclass
class _Baseline:
    """The running mean of ventilation."""

    seen: float = 0
    """The number of seconds so far."""
    total: float = 0
    """The sum of the recent ventilation."""
    count: float = 0
    """How many of the recent seconds had breathing."""
    value: float = math.nan


@dataclass
class _Search:
    """What has happened since the last trough. Levels are multiples of the baseline."""

    level: float = math.nan
    """The last second's ventilation."""
    waning_s: float = 0
    """How long it has now been under the recovered level."""
    shortfall: float = 0
    """The area under that level."""
    moment: float = 0
    """That area, with each second weighted by its time. It gives the trough's centre."""
    waxing_s: float = 0
    """The time spent above the recovered level."""
    under_half_s: float = 0
    breaths: float = 0
    gap_s: float = 0
    """The length of the present gap."""
    longest_gap_s: float = 0


class TroughFinder:
    """Finds troughs in unfiltered 1 Hz ventilation, each as ventilation recovers from it."""

    def __init__(self, rules: PbRules) -> None:
        self._first_baseline_s = rules.first_baseline_s
        self._second = 0
        limits = _Limits(
            first_baseline_s=rules.first_baseline_s,
            largest_breath_level=rules.largest_breath_level,
            trough_level=rules.trough_level,
            recovered_level=rules.recovered_level,
            sigh_ratio=rules.sigh_ratio,
            sigh_s=rules.sigh_s,
            even_before_sigh_s=rules.even_before_sigh_s,
        )
        self._limits = as_records(limits)
        self._baseline = as_records(_Baseline())
        self._search = as_records(_Search())
        self._recent_ve = np.zeros(rules.baseline_s)
        self._waxing_levels = np.zeros(2 * rules.baseline_s)
        self._early = np.empty((2, 0))

    def push(self, ve: Floats, breaths_per_min: Floats) -> list[tuple[int, Trough]]:
        """Take the next seconds, and return each trough with the second that showed it."""
        baselines, first_s = np.empty(len(ve)), self._first_baseline_s
        _fill_baselines(self._baseline, self._limits, self._recent_ve, ve, baselines)
        if not self._second:  # the first seconds wait for a baseline
            waited = self._early.shape[1]
            self._early = np.hstack([self._early, [ve, breaths_per_min]])
            ve, breaths_per_min = self._early
            if len(ve) < first_s:
                return []
            later = baselines[first_s - 1 - waited :]
            baselines = np.concatenate([np.full(first_s - 1, later[0]), later])
        seconds, rows = np.empty(len(ve)), np.empty((len(ve), _TROUGH_FIELDS))
        count = _find_troughs(
            self._search,
            self._limits,
            self._waxing_levels,
            self._second,
            ve,
            baselines,
            breaths_per_min,
            seconds,
            named_rows(rows, Trough),
        )
        self._second += len(ve)
        return [
            (max(int(seconds[at]), first_s - 1), Trough(*rows[at].tolist())) for at in range(count)
        ]


@kernel
def _fill_baselines(
    state: Records[_Baseline], limits: Records[_Limits], recent: Floats, ve: Floats, out: Floats
) -> None:
    """Give each second the mean of the recent ventilation, leaving out pauses and gaps."""
    s, limit = state[0], limits[0]
    for i in range(len(ve)):
        counted = 0.0
        if ve[i] > 0:
            counted = ve[i]
            if s.count >= limit.first_baseline_s:
                counted = min(counted, limit.largest_breath_level * s.value)
        place = int(s.seen) % len(recent)
        oldest = recent[place]
        recent[place] = counted
        s.seen += 1
        s.count += int(counted > 0) - int(oldest > 0)
        if s.count:
            s.total = s.total + counted - oldest
            s.value = s.total / s.count
        else:
            s.total = 0.0
        out[i] = s.value


@kernel
def _time_under(before: float, after: float, limit: float) -> float:
    """Return how much of a second a straight line between two values spends under a limit."""
    if math.isnan(before) or (before < limit) == (after < limit):
        return 1.0 if after < limit else 0.0
    return (limit - min(before, after)) / abs(after - before)


@kernel
def _close_trough(s: _Search, limit: _Limits, waxing_levels: Floats, row: Trough) -> None:
    """Describe the trough that has just ended in `row`, and start counting afresh."""
    sigh_level = even_level = 0.0
    seconds = min(int(s.waxing_s), len(waxing_levels))
    for back in range(1, seconds + 1):
        level = waxing_levels[(int(s.waxing_s) - back) % len(waxing_levels)]
        if back <= limit.sigh_s:
            sigh_level = max(sigh_level, level)
        else:
            even_level = max(even_level, level)
    was_even = seconds - limit.sigh_s >= limit.even_before_sigh_s
    row.centre_s = s.moment / s.shortfall
    row.waning_s = s.waning_s
    row.under_half_s = s.under_half_s
    row.peak_before = max(sigh_level, even_level)
    row.breaths_before = s.breaths
    row.longest_gap_s = s.longest_gap_s
    row.follows_sigh = was_even and sigh_level > limit.sigh_ratio * even_level
    s.waxing_s = s.under_half_s = s.breaths = s.longest_gap_s = 0.0


@kernel
def _find_troughs(
    state: Records[_Search],
    limits: Records[_Limits],
    waxing_levels: Floats,
    first_s: int,
    ve: Floats,
    baselines: Floats,
    breaths_per_min: Floats,
    ended_s: Floats,
    found: Records[Trough],
) -> int:
    """Follow ventilation from second `first_s`, and return how many troughs ended."""
    s, limit, count = state[0], limits[0], 0
    for i in range(len(ve)):
        previous, level = s.level, ve[i] / baselines[i]
        s.level = level
        if math.isnan(level):
            s.gap_s += 1
            s.longest_gap_s = max(s.longest_gap_s, s.gap_s)
            continue
        s.gap_s = 0.0
        s.breaths += breaths_per_min[i] / 60
        s.under_half_s += _time_under(previous, level, limit.trough_level)
        if level < limit.recovered_level:
            s.waning_s += 1
            s.shortfall += limit.recovered_level - level
            s.moment += (first_s + i) * (limit.recovered_level - level)
            continue
        if s.under_half_s:
            ended_s[count] = first_s + i
            _close_trough(s, limit, waxing_levels, found[count])
            count += 1
        s.waning_s = s.shortfall = s.moment = 0.0
        waxing_levels[int(s.waxing_s) % len(waxing_levels)] = level
        s.waxing_s += 1
    return count
