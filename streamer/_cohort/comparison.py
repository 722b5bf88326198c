"""Compare every measure between the labels of a cohort, or between its groups."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

import dsp
from dsp._base import finite_mean
from streamer._analysis import MEASURES
from streamer._cohort.rows import Row

_MOST_GROUPS_IN_PAIRS = 8  # more groups are compared by ANOVA alone


@dataclass(frozen=True)
class Spread(dsp.Quartiles):
    """The quartiles, mean and SD of one measure in one group."""

    mean: float = math.nan
    sd: float = math.nan


@dataclass(frozen=True)
class Difference:
    """The tests of one measure between two groups. Each is of the first against the second."""

    first: str
    second: str
    mann_whitney: dsp.Significance
    p_bonferroni: float
    """Mann-Whitney's p, times the number of tests that were made in the measure's section."""
    student_t: dsp.Significance
    paired_t: dsp.Significance
    """It pairs each person's mean in the one group with their mean in the other."""
    paired_people: int
    """How many people are in both groups."""


@dataclass(frozen=True)
class MeasureComparison:
    """One measure in every group."""

    spread: dict[str, Spread]
    differences: list[Difference]
    """One for each pair of groups, in the same order for every measure."""
    anova: dsp.Significance


@dataclass(frozen=True)
class Comparison:
    """Every measure, compared between the labels or between the groups."""

    sizes: dict[str, int]
    """The number of recordings in each group."""
    measures: dict[str, MeasureComparison]


def compare(groups: Mapping[str, Sequence[Row]], keys: Sequence[str]) -> Comparison:
    """Compare the measures that `keys` name. A group needs two recordings to be tested in pairs."""
    testable = [name for name, rows in groups.items() if len(rows) > 1]
    pairs = list(combinations(testable, 2)) if len(testable) <= _MOST_GROUPS_IN_PAIRS else []
    differences = {key: [_difference(groups, key, *pair) for pair in pairs] for key in keys}
    for section in {MEASURES[key].section for key in keys}:
        family = [differences[key] for key in keys if MEASURES[key].section == section]
        corrected = iter(
            dsp.bonferroni([each.mann_whitney.p for tests in family for each in tests])
        )
        for tests in family:
            tests[:] = [replace(each, p_bonferroni=next(corrected)) for each in tests]

    measures = {}
    for key in keys:
        values = {name: _values(rows, key) for name, rows in groups.items()}
        anova = dsp.anova(list(values.values()))
        spread = {name: _spread(each) for name, each in values.items()}
        measures[key] = MeasureComparison(
            spread, differences[key], dsp.Significance(anova.f, anova.p)
        )
    return Comparison({name: len(rows) for name, rows in groups.items()}, measures)


def _values(rows: Sequence[Row], key: str) -> list[float]:
    """Return the values of one measure, leaving out those that are missing."""
    return [value for row in rows if math.isfinite(value := row.measures[key])]


def _spread(values: list[float]) -> Spread:
    sd = float(np.std(values, ddof=1)) if len(values) > 1 else math.nan
    return Spread(**vars(dsp.quartiles(values)), mean=finite_mean(np.array(values)), sd=sd)


def _difference(
    groups: Mapping[str, Sequence[Row]], key: str, first: str, second: str
) -> Difference:
    """Test one measure between two groups. The caller fills in `p_bonferroni`."""
    values = _values(groups[first], key), _values(groups[second], key)
    first_means = _mean_by_person(groups[first], key)
    second_means = _mean_by_person(groups[second], key)
    people = [person for person in first_means if person in second_means]
    return Difference(
        first=first,
        second=second,
        mann_whitney=dsp.mann_whitney(*values),
        p_bonferroni=math.nan,
        student_t=dsp.student_t(*values),
        paired_t=dsp.paired_t(
            [first_means[person] for person in people], [second_means[person] for person in people]
        ),
        paired_people=len(people),
    )


def _mean_by_person(rows: Sequence[Row], key: str) -> dict[str, float]:
    values: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        values[row.entry.subject] += _values([row], key)
    return {person: float(np.mean(own)) for person, own in values.items() if own}
