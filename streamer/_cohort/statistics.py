"""All that is said of a cohort as a whole (Garde et al. 2015)."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

import dsp
from streamer._analysis import MEASURES, Reasons
from streamer._cohort.altitude import ByAltitude, by_altitude
from streamer._cohort.comparison import Comparison, compare
from streamer._cohort.rows import Row

_BOTH_LABELS = "it needs recordings labelled pb and no_pb"


@dataclass(frozen=True)
class Discriminant:
    """Every figure is from people whom the model had not seen."""

    roc: dsp.Roc
    accuracy: float
    sensitivity: float
    specificity: float
    folds: int
    selected: dict[str, int]
    """In how many folds each variable was chosen."""


@dataclass(frozen=True)
class Correlation:
    first: str
    second: str
    n: int
    rho: float
    p: float


@dataclass(frozen=True)
class Statistics:
    people: int
    overall: dict[str, dsp.Quartiles]
    """Has each measure that any recording has."""
    roc: dict[str, dsp.Roc] | None
    labels: Comparison | None
    groups: Comparison | None
    lda: Discriminant | None
    lda_volume_spectrum: Discriminant | None
    correlations: list[Correlation]
    by_altitude: dict[str, ByAltitude] | None
    reasons: Reasons


def compute_statistics(rows: Sequence[Row]) -> Statistics:
    columns = {key: np.array([row.measures[key] for row in rows]) for key in MEASURES}
    keys = [key for key, column in columns.items() if np.isfinite(column).any()]
    by_label, by_group = grouped(rows, "label"), grouped(rows, "group")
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
        correlations=[
            Correlation(a, b, int(np.isfinite(columns[a] + columns[b]).sum()), *vars(test).values())
            for a, b in combinations(keys, 2)
            if math.isfinite((test := dsp.correlation(columns[a], columns[b])).statistic)
        ],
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


def grouped(rows: Sequence[Row], column: str) -> dict[str, list[Row]]:
    """By `label`, with pb first, or by `group`, in the manifest's order."""
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda each: column == "label" and each.entry.label != "pb"):
        if name := getattr(row.entry, column):
            groups[name].append(row)
    return dict(groups)


def _roc(rows: Sequence[Row], scores: Sequence[float]) -> dsp.Roc | None:
    return dsp.roc_curve(scores, *_labels_and_people(rows))


def _labels_and_people(rows: Sequence[Row]) -> tuple[list[bool], list[str]]:
    return [row.entry.label == "pb" for row in rows], [row.entry.subject for row in rows]


def _discriminant(labelled: Sequence[Row], keys: list[str], section: str) -> Discriminant | None:
    keys = [key for key in keys if MEASURES[key].section == section]
    rows = [row for row in labelled if any(math.isfinite(row.measures[key]) for key in keys)]
    if not rows:
        return None
    is_pb, people = _labels_and_people(rows)
    found = dsp.discriminate([[row.measures[key] for key in keys] for row in rows], is_pb, people)
    if not found or not (roc := _roc(rows, found.scores.tolist())):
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
