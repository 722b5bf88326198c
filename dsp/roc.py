"""Measure how well a score separates two classes, by the ROC curve and its area (AUC)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp._base import Floats, as_series

__all__ = ["Roc", "roc_curve"]

_RESAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Roc:
    """The curve from (0, 0) to (1, 1), its area, and the area's 95 % interval."""

    false_positive: Floats
    true_positive: Floats
    auc: float
    interval: tuple[float, float]


def roc_curve(
    scores: ArrayLike, is_positive: ArrayLike, people: ArrayLike | None = None
) -> Roc | None:
    """Return the ROC curve for calling higher scores positive. Under an AUC of 0.5, lower ones are.

    The interval is from a seeded bootstrap that draws whole `people`, since one person's periods
    are not independent. By default each score is another person's. It is NaN unless each class
    has two people, and it is too narrow where a small cohort is separated perfectly.

    NaN scores are left out. Returns None unless both classes are left.
    """
    values, positive = as_series(scores, "scores"), np.asarray(is_positive, bool)
    owners = np.arange(len(values)) if people is None else np.asarray(people)
    if not values.shape == positive.shape == owners.shape:
        raise ValueError("scores, is_positive and people must be of one length")
    order = np.argsort(-values)[: np.count_nonzero(~np.isnan(values))]
    values, positive = values[order], positive[order]
    if positive.all() or not positive.any():
        return None
    names, person = np.unique(owners[order], return_inverse=True)
    last_of_ties = np.flatnonzero(np.append(values[1:] != values[:-1], True))

    (false,), (true,) = _curves(np.ones((1, len(values))), positive, last_of_ties)
    interval = math.nan, math.nan
    if min(len(set(person[positive])), len(set(person[~positive]))) > 1:
        evenly = np.full(len(names), 1 / len(names))
        weights = np.random.default_rng(0).multinomial(len(names), evenly, _RESAMPLES)[:, person]
        weights = weights[weights[:, positive].any(axis=1) & weights[:, ~positive].any(axis=1)]
        falses, trues = _curves(weights.astype(np.float64), positive, last_of_ties)
        interval = tuple(np.quantile(np.trapezoid(trues, falses), [0.025, 0.975]).tolist())
    return Roc(false, true, float(np.trapezoid(true, false)), interval)


def _curves(
    weights: Floats, positive: NDArray[np.bool_], steps: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Return, by row of weights, the shares of negatives and positives at or above each score."""
    false, true = (
        np.pad(np.cumsum(weights * kind, axis=1)[:, steps], ((0, 0), (1, 0)))
        for kind in (~positive, positive)
    )
    return false / false[:, -1:], true / true[:, -1:]
