"""Figures of merit, with 95 % intervals from resampling whole people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from dsp._base import Floats

_RESAMPLES = 1000


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def format(self, decimals: int) -> str:
        return f"{self.value:.{decimals}f} ({self.low:.{decimals}f}–{self.high:.{decimals}f})"


def auc(people: Sequence[Floats]) -> Estimate:
    """Each person has rows of a label (0 or 1) and a score."""

    def area(rows: Floats) -> float:
        positive = rows[:, 0] == 1
        if positive.all() or not positive.any():
            return np.nan
        mean_rank = stats.rankdata(rows[:, 1])[positive].mean()
        return float((mean_rank - (positive.sum() + 1) / 2) / (~positive).sum())

    return _resampled(area, people)


def f1(people: Sequence[Floats]) -> Estimate:
    """Each person has rows of how many were matched, found and true."""
    return _resampled(lambda rows: 2 * rows[:, 0].sum() / rows[:, 1:].sum(), people)


def matches(found_s: Floats, true_s: Floats, tolerance_s: float) -> Floats:
    """One row for `f1`. Each time is matched once at most."""
    matched = at = 0
    for time_s in true_s.tolist():
        while at < len(found_s) and found_s[at] < time_s - tolerance_s:
            at += 1
        if at < len(found_s) and found_s[at] <= time_s + tolerance_s:
            matched, at = matched + 1, at + 1
    return np.array([[matched, len(found_s), len(true_s)]], float)


def rate_per_100_h(count: int, hours: float) -> Estimate:
    """With Garwood's exact interval."""
    low = stats.gamma.ppf(0.025, count) if count else 0.0
    high = stats.gamma.ppf(0.975, count + 1)
    return Estimate(*(100 * float(each) / hours for each in (count, low, high)))


def _resampled(figure: Callable[[Floats], float], people: Sequence[Floats]) -> Estimate:
    draws = np.random.default_rng(0).integers(len(people), size=(_RESAMPLES, len(people)))
    figures = [figure(np.concatenate([people[at] for at in draw])) for draw in draws]
    low, high = np.nanpercentile(figures, [2.5, 97.5])
    return Estimate(float(figure(np.concatenate(people))), low, high)
