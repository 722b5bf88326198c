"""Compare groups of recordings. NaN is left out, and a test that cannot be made gives NaN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, standardised

__all__ = [
    "Anova",
    "Quartiles",
    "Significance",
    "anova",
    "bonferroni",
    "correlation",
    "mann_whitney",
    "paired_t",
    "quartiles",
    "student_t",
]


@dataclass(frozen=True)
class Quartiles:
    """The count of a group's values, and its quartiles."""

    n: int
    q1: float = math.nan
    median: float = math.nan
    q3: float = math.nan


@dataclass(frozen=True)
class Significance:
    """A test's statistic, and its two-sided p-value."""

    statistic: float = math.nan
    p: float = math.nan


@dataclass(frozen=True)
class Anova:
    """The F statistic of a one-way ANOVA, and its p-value."""

    f: float
    p: float
    pairs: dict[tuple[int, int], float]
    """Bonferroni's post-hoc p-value for each two groups, by their places."""


def quartiles(values: ArrayLike) -> Quartiles:
    """Return the count, median and quartiles of the finite values."""
    present = _present(values)
    figures = np.quantile(present, [0.25, 0.5, 0.75]).tolist() if len(present) else []
    return Quartiles(len(present), *figures)


def mann_whitney(first: ArrayLike, second: ArrayLike) -> Significance:
    """Compare two groups by Mann-Whitney's test. U is the first's. Each needs two values."""
    groups = _present(first), _present(second)
    if min(map(len, groups)) < 2 or not _varies(np.concatenate(groups)):
        return Significance()
    return _result(scipy.stats.mannwhitneyu(*groups))


def student_t(first: ArrayLike, second: ArrayLike) -> Significance:
    """Compare two independent groups of equal variance, by Student's t-test."""
    one, other = _present(first), _present(second)
    if min(len(one), len(other)) < 2 or not (_varies(one) or _varies(other)):
        return Significance()
    moments = (one.mean(), one.std(ddof=1), len(one), other.mean(), other.std(ddof=1), len(other))
    return _result(scipy.stats.ttest_ind_from_stats(*moments))


def paired_t(first: ArrayLike, second: ArrayLike) -> Significance:
    """Compare two values of each person, given in the same order, by the paired t-test."""
    differences = np.subtract(*_pairs(first, second))
    return (
        _result(scipy.stats.ttest_1samp(differences, 0)) if _varies(differences) else Significance()
    )


def correlation(first: ArrayLike, second: ArrayLike) -> Significance:
    """Return Spearman's ρ, since few of these variables are normal. It needs three pairs."""
    one, other = _pairs(first, second)
    if len(one) < 3 or not (_varies(one) and _varies(other)):
        return Significance()
    return _result(scipy.stats.spearmanr(one, other))


def anova(groups: Sequence[ArrayLike]) -> Anova:
    """Compare groups of two values or more by one-way ANOVA, with Bonferroni's post-hoc test."""
    kept = {at: each for at, each in enumerate(map(_present, groups)) if len(each) > 1}
    if len(kept) < 2 or not any(map(_varies, kept.values())):
        return Anova(math.nan, math.nan, {})
    freedom = sum(len(each) - 1 for each in kept.values())
    within = sum(len(each) * each.var() for each in kept.values()) / freedom
    mean = np.concatenate(list(kept.values())).mean()
    between = sum(len(each) * (each.mean() - mean) ** 2 for each in kept.values()) / (len(kept) - 1)
    pairs = list(combinations(kept, 2))
    t = [
        (kept[a].mean() - kept[b].mean()) / math.sqrt(within / len(kept[a]) + within / len(kept[b]))
        for a, b in pairs
    ]
    corrected = bonferroni(2 * scipy.stats.t.sf(np.abs(t), freedom)).tolist()
    p = scipy.stats.f.sf(between / within, len(kept) - 1, freedom)
    return Anova(float(between / within), float(p), dict(zip(pairs, corrected, strict=True)))


def bonferroni(p: ArrayLike) -> Floats:
    """Multiply each p-value by the number of tests that were made, up to at most 1."""
    values = as_series(p, "p")
    return np.minimum(1.0, values * np.isfinite(values).sum())


def _present(values: ArrayLike) -> Floats:
    series = as_series(values, "a group")
    return series[np.isfinite(series)]


def _pairs(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    one, other = as_series(first, "first"), as_series(second, "second")
    if len(one) != len(other):
        raise ValueError(f"pairs need series of one length, got {len(one)} and {len(other)}")
    both = np.isfinite(one) & np.isfinite(other)
    return one[both], other[both]


def _varies(values: Floats) -> bool:
    return standardised(values) is not None


def _result(found: Any) -> Significance:
    return Significance(float(found[0]), float(found[1]))
