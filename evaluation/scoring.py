"""Figures of merit, with 95 % intervals from resampling whole people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from dsp._base import Floats

_Person = TypeVar("_Person")

_RESAMPLES = 1000


@dataclass(frozen=True)
class Estimate:
    """A figure, with its 95 % interval."""

    value: float
    low: float
    high: float

    def format(self, decimals: int) -> str:
        return f"{self.value:.{decimals}f} ({self.low:.{decimals}f}–{self.high:.{decimals}f})"


class LabelledScores(NamedTuple):
    """The scores of one person's windows or tests, each with its true label."""

    is_positive: NDArray[np.bool_]
    scores: Floats


class Matches(NamedTuple):
    """How many events a detector found, how many there truly were, and how many are in both."""

    matched: int
    found: int
    true: int


def pooled(people: Sequence[LabelledScores]) -> LabelledScores:
    """Put the scores of several people together."""
    return LabelledScores(
        np.concatenate([each.is_positive for each in people]),
        np.concatenate([each.scores for each in people]),
    )


def auc(people: Sequence[LabelledScores]) -> Estimate:
    """Estimate the area under the ROC curve, from the ranks of the scores."""

    def area(sample: Sequence[LabelledScores]) -> float:
        is_positive, scores = pooled(sample)
        if is_positive.all() or not is_positive.any():
            return np.nan
        mean_rank = stats.rankdata(scores)[is_positive].mean()
        return float((mean_rank - (is_positive.sum() + 1) / 2) / (~is_positive).sum())

    return _resampled(area, people)


def f1(people: Sequence[Matches]) -> Estimate:
    """Estimate the F1 score over all the people's events."""

    def score(sample: Sequence[Matches]) -> float:
        matched = sum(each.matched for each in sample)
        return 2 * matched / sum(each.found + each.true for each in sample)

    return _resampled(score, people)


def matches(found_s: Floats, true_s: Floats, tolerance_s: float) -> Matches:
    """Match found times to true ones, using each time once at most. Both must be in order."""
    matched = at = 0
    for time_s in true_s.tolist():
        while at < len(found_s) and found_s[at] < time_s - tolerance_s:
            at += 1
        if at < len(found_s) and found_s[at] <= time_s + tolerance_s:
            matched, at = matched + 1, at + 1
    return Matches(matched, len(found_s), len(true_s))


def rate_per_100_h(count: int, hours: float) -> Estimate:
    """Return a count as a rate, with Garwood's exact Poisson interval."""
    low = stats.gamma.ppf(0.025, count) if count else 0.0
    high = stats.gamma.ppf(0.975, count + 1)
    return Estimate(*(100 * float(each) / hours for each in (count, low, high)))


def _resampled(figure: Callable[[Sequence[_Person]], float], people: Sequence[_Person]) -> Estimate:
    """Compute a figure, with a bootstrap interval from drawing whole people."""
    draws = np.random.default_rng(0).integers(len(people), size=(_RESAMPLES, len(people)))
    figures = [figure([people[at] for at in draw]) for draw in draws]
    low, high = np.nanpercentile(figures, [2.5, 97.5])
    return Estimate(figure(people), low, high)
