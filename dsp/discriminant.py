"""Linear discriminant analysis, cross-validated by leaving out whole people.

The discriminant is solved here, for all folds at once: selection inside each fold takes tens of
thousands of fits, and a library's would take minutes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp._base import Floats
from dsp.statistics import bonferroni, mann_whitney

__all__ = ["Discrimination", "discriminate"]

_Flags = NDArray[np.bool_]
_Places = NDArray[np.intp]

_MOST_FOLDS = 40
_FEWEST_PEOPLE = 3  # of each class: an inner fold lacks two
_SIGNIFICANT = 0.05
_LEAST_PRESENT = 0.8
_RIDGE = 1e-9  # keeps variables that are multiples of one another solvable


@dataclass(frozen=True, eq=False)
class Discrimination:
    """The cross-validated result of `discriminate`."""

    scores: Floats
    """Each row's log-likelihood ratio, by a model that never saw its person. Over 0 is positive."""
    selected: tuple[tuple[int, ...], ...]
    """The columns that each fold chose, in order."""


def discriminate(
    variables: ArrayLike, is_positive: ArrayLike, people: ArrayLike | None = None
) -> Discrimination | None:
    """Score each row of `variables` with its whole person left out.

    In each fold, of the columns that pass Mann-Whitney's test with Bonferroni's correction, the
    best is added for as long as that raises the balanced accuracy, again with whole people left
    out. A fold in which none passes scores 0.

    Garde et al. 2015 (doi:10.1007/s11517-015-1275-x) leave out single periods and select once,
    which flatters the result.

    The classes have equal priors. Over 40 people are dealt into 40 folds. A missing value takes
    the training rows' median, and a column that lacks over a fifth of them is not used.

    Returns None unless each class has three people.
    """
    table, positive = np.asarray(variables, np.float64), np.asarray(is_positive, bool)
    owners = np.arange(len(table)) if people is None else np.asarray(people)
    if table.ndim != 2 or not (len(table),) == positive.shape == owners.shape:
        raise ValueError("variables needs one row for each of is_positive and people")
    person = np.unique(owners, return_inverse=True)[1]
    if min(len(set(person[positive])), len(set(person[~positive]))) < _FEWEST_PEOPLE:
        return None
    # Dealt in order of class, so that no fold holds all of a rare one.
    shares = np.bincount(person, positive) / np.bincount(person)
    folds = np.argsort(np.argsort(shares, kind="stable"))[person] % _MOST_FOLDS

    scores, selected = np.zeros(len(table)), []
    for fold in np.unique(folds):
        train = folds != fold
        candidates = _significant(table[train], positive[train])
        filled = _prepared(table[:, candidates], train)
        chosen = _select(filled[train], positive[train], folds[train])
        if chosen:
            scores[~train] = _held_out_scores(filled[:, chosen], positive, folds)[~train]
        selected.append(tuple(candidates[chosen].tolist()))
    return Discrimination(scores, tuple(selected))


def _significant(table: Floats, positive: _Flags) -> _Places:
    """Return the columns in which the classes differ, the smallest p-value first."""
    p = np.array([mann_whitney(column[positive], column[~positive]).p for column in table.T])
    p[np.isfinite(table).mean(axis=0) < _LEAST_PRESENT] = np.nan
    return np.argsort(p, kind="stable")[: np.count_nonzero(bonferroni(p) < _SIGNIFICANT)]


def _prepared(table: Floats, train: _Flags) -> Floats:
    """Fill in missing values and scale each column, using the training rows alone."""
    table = np.where(np.isfinite(table), table, np.nan)
    if not table.size:
        return table
    centred = np.nan_to_num(table - np.nanmedian(table[train], axis=0))
    return centred / centred[train].std(axis=0)


def _select(table: Floats, positive: _Flags, folds: _Places) -> list[int]:
    """Choose columns by forward selection, while the balanced accuracy rises."""

    def accuracy(columns: list[int]) -> float:
        called = _held_out_scores(table[:, columns], positive, folds) > 0
        return float(called[positive].mean() + (~called[~positive]).mean()) / 2

    chosen: list[int] = []
    best = 0.0
    while left := [column for column in range(table.shape[1]) if column not in chosen]:
        accuracies = [accuracy([*chosen, column]) for column in left]
        if max(accuracies) <= best:
            break
        best = max(accuracies)
        chosen.append(left[accuracies.index(best)])
    return chosen


def _held_out_scores(table: Floats, positive: _Flags, folds: _Places) -> Floats:
    """Return each row's score by the discriminant of all the other folds."""
    names, fold = np.unique(folds, return_inverse=True)
    others = (fold != np.arange(len(names))[:, None]).astype(np.float64)
    width = table.shape[1]
    products = (table[:, :, None] * table[:, None, :]).reshape(len(table), -1)
    scatter, means = (others @ products).reshape(-1, width, width), []
    for kind in (~positive, positive):
        counts = (others @ kind)[:, None]
        means.append(mean := (others * kind) @ table / counts)
        scatter -= counts[:, :, None] * mean[:, :, None] * mean[:, None, :]
    covariance = scatter / (others.sum(axis=1) - 2)[:, None, None] + _RIDGE * np.eye(width)
    weights = np.linalg.solve(covariance, (means[1] - means[0])[:, :, None])[:, :, 0]
    return ((table - (means[0] + means[1])[fold] / 2) * weights[fold]).sum(axis=1)
