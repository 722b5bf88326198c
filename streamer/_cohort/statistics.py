"""The statistics of a cohort as a whole (Garde et al. 2015)."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

import dsp
from dsp._base import Floats
from streamer._analysis import MEASURES, Reasons
from streamer._cohort.altitude import ByAltitude, by_altitude
from streamer._cohort.comparison import Comparison, compare
from streamer._cohort.rows import Row

_BOTH_LABELS = "it needs recordings labelled pb and no_pb"


@dataclass(frozen=True)
class Discriminant:
    """How well linear discriminant analysis (LDA) separates the labels.

    Each person is scored by a model that was fitted without them.
    """

    roc: dsp.Roc
    accuracy: float
    sensitivity: float
    specificity: float
    folds: int
    selected: dict[str, int]
    """The number of folds in which each variable was chosen."""


@dataclass(frozen=True)
class Correlation:
    """Spearman's correlation of two measures, over the `n` recordings that have both."""

    first: str
    second: str
    n: int
    rho: float
    p: float


@dataclass(frozen=True)
class Statistics:
    """The statistics of a cohort. A field that is None has its reason in `reasons`."""

    people: int
    overall: dict[str, dsp.Quartiles]
    """The quartiles of each measure that any recording has."""
    roc: dict[str, dsp.Roc] | None
    """How well each measure alone separates the labels."""
    labels: Comparison | None
    groups: Comparison | None
    lda: Discriminant | None
    """The discriminant of the 18 variables."""
    lda_volume_spectrum: Discriminant | None
    correlations: list[Correlation]
    by_altitude: dict[str, ByAltitude] | None
    reasons: Reasons


def compute_statistics(rows: Sequence[Row]) -> Statistics:
    """Compute every statistic that the labels, groups and signals of the rows allow."""
    columns = {key: np.array([row.measures[key] for row in rows]) for key in MEASURES}
    keys = [key for key, column in columns.items() if np.isfinite(column).any()]
    by_label, by_group = rows_by_label(rows), rows_by_group(rows)
    labelled = [row for row in rows if row.entry.label]
    curves = {
        key: roc for key in keys if (roc := _roc(labelled, [r.measures[key] for r in labelled]))
    }
    reasons: Reasons = {}
    found = Statistics(
        people=len({row.entry.subject for row in rows}),
        overall={key: dsp.quartiles(columns[key]) for key in keys},
        roc=curves or None,
        labels=compare(by_label, keys) if len(by_label) == 2 else None,
        groups=compare(by_group, keys) if by_group else None,
        lda=_discriminant(labelled, keys, "variables"),
        lda_volume_spectrum=_discriminant(labelled, keys, "volume_spectrum"),
        correlations=_correlations({key: columns[key] for key in keys}),
        by_altitude=by_altitude(rows) or None,
        reasons=reasons,
    )
    needs = {
        "roc": _BOTH_LABELS,
        "labels": _BOTH_LABELS,
        "groups": "it needs a column named group in the manifest",
        "lda": "it needs the variables of three people with each label",
        "lda_volume_spectrum": "it needs the breathing waveforms of three people with each label",
        "by_altitude": "it needs ascents with an altitude or barometric channel",
    }
    reasons |= {name: why for name, why in needs.items() if getattr(found, name) is None}
    return found


def rows_by_label(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Return the rows of each label that is in use, with pb first."""
    labels = {label: [row for row in rows if row.entry.label == label] for label in ("pb", "no_pb")}
    return {label: own for label, own in labels.items() if own}


def rows_by_group(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Return the rows of each group, in the manifest's order."""
    groups = defaultdict(list)
    for row in rows:
        if row.entry.group:
            groups[row.entry.group].append(row)
    return dict(groups)


def _correlations(columns: dict[str, Floats]) -> list[Correlation]:
    found = []
    for first, second in combinations(columns, 2):
        test = dsp.correlation(columns[first], columns[second])
        if math.isfinite(test.statistic):
            n = int(np.isfinite(columns[first] + columns[second]).sum())
            found.append(Correlation(first, second, n, rho=test.statistic, p=test.p))
    return found


def _roc(rows: Sequence[Row], scores: Sequence[float]) -> dsp.Roc | None:
    return dsp.roc_curve(scores, *_labels_and_people(rows))


def _labels_and_people(rows: Sequence[Row]) -> tuple[list[bool], list[str]]:
    return [row.entry.label == "pb" for row in rows], [row.entry.subject for row in rows]


def _discriminant(labelled: Sequence[Row], keys: list[str], section: str) -> Discriminant | None:
    """Cross-validate an LDA of one section's measures, or return None if there are too few."""
    keys = [key for key in keys if MEASURES[key].section == section]
    rows = [row for row in labelled if any(math.isfinite(row.measures[key]) for key in keys)]
    if not rows:
        return None
    is_pb, people = _labels_and_people(rows)
    found = dsp.discriminate([[row.measures[key] for key in keys] for row in rows], is_pb, people)
    if not found:
        return None
    roc = _roc(rows, found.scores.tolist())
    if not roc:
        return None
    positive = np.array(is_pb)
    is_right = (found.scores > 0) == positive
    chosen = Counter(keys[column] for fold in found.selected for column in fold)
    return Discriminant(
        roc=roc,
        accuracy=is_right.mean(),
        sensitivity=is_right[positive].mean(),
        specificity=is_right[~positive].mean(),
        folds=len(found.selected),
        selected=dict(chosen.most_common()),
    )
