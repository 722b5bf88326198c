"""A cohort's statistics as tables, for the terminal and the report alike."""

import math
from typing import NamedTuple

import dsp
from streamer._analysis import (
    COST_NAMES,
    MEASURES,
    NO_VALUE,
    SECTION_NAMES,
    Table,
    format_p,
    format_value,
)
from streamer._cohort.altitude import ByAltitude
from streamer._cohort.comparison import Comparison, Difference
from streamer._cohort.statistics import Discriminant, Statistics

LABEL_NAMES = {"pb": "PB", "no_pb": "no PB"}
_STRONGEST_CORRELATIONS = 15
_FEWEST_PAIRS = 6


class _TestCells(NamedTuple):
    """The p-values of one difference, as text."""

    mann_whitney: str = NO_VALUE
    corrected: str = NO_VALUE
    student_t: str = NO_VALUE
    paired_t: str = NO_VALUE


_TEST_NAMES = _TestCells("p", "p, corrected", "p of t", "p of paired t")


def overall_table(overall: dict[str, dsp.Quartiles]) -> Table:
    """Tabulate every measure over all the recordings."""
    rows = {key: [str(each.n), _spread(each)] for key, each in overall.items()}
    return _by_section("All recordings", ["n", "median (quartiles)"], rows)


def label_table(labels: Comparison, curves: dict[str, dsp.Roc], is_brief: bool = False) -> Table:
    """Tabulate every measure with PB against without. The brief table fits a terminal."""

    def shown(tests: _TestCells) -> list[str]:
        if is_brief:
            return [tests.corrected]
        return [tests.mann_whitney, tests.corrected, tests.student_t]

    rows = {}
    for key, compared in labels.measures.items():
        spreads = [_spread(each, is_brief) for each in compared.spread.values()]
        tests = _test_cells(compared.differences[0]) if compared.differences else _TestCells()
        rows[key] = [*spreads, *shown(tests), format_auc(curves.get(key))]
    header = [f"{LABEL_NAMES[name]}, n = {size}" for name, size in labels.sizes.items()]
    header += ["p, corr."] if is_brief else shown(_TEST_NAMES)
    note = (
        f"Medians{'' if is_brief else ' (quartiles)'}. p is Mann-Whitney's, and Bonferroni's "
        "correction is for the tests of its section. An AUC under 0.5 means lower in PB."
    )
    return _by_section("PB against no PB", [*header, "AUC (95 %)"], rows, note)


def group_tables(groups: Comparison, is_brief: bool = False) -> list[Table]:
    """Tabulate the medians of all groups, and then each pair of groups with its tests.

    Two groups that were tested need only their pair's table. Otherwise the brief form, which fits
    a terminal, has only the medians.
    """
    any_measure = next(iter(groups.measures.values()), None)
    pairs = [(each.first, each.second) for each in any_measure.differences] if any_measure else []
    pair_tables = [_pair_table(groups, place, pair, is_brief) for place, pair in enumerate(pairs)]
    if len(groups.sizes) == 2 and pairs:
        return pair_tables
    if is_brief:
        return [_median_table(groups)]
    return [_median_table(groups), *pair_tables]


def _median_table(groups: Comparison) -> Table:
    rows = {
        key: [*(format_value(s.median) for s in each.spread.values()), format_p(each.anova.p)]
        for key, each in groups.measures.items()
    }
    header = [*(f"{name}, n = {size}" for name, size in groups.sizes.items()), "p of ANOVA"]
    return _by_section("The groups' medians", header, rows)


def _pair_table(groups: Comparison, place: int, pair: tuple[str, str], is_brief: bool) -> Table:
    """Tabulate one pair of groups, whose tests are at `place` in each measure's differences."""

    def shown(tests: _TestCells) -> list[str]:
        return [tests.corrected, tests.paired_t] if is_brief else list(tests)

    rows = {}
    for key, compared in groups.measures.items():
        spreads = [_spread(compared.spread[name], is_brief) for name in pair]
        rows[key] = spreads + shown(_test_cells(compared.differences[place]))
    header = [f"{name}, n = {groups.sizes[name]}" for name in pair] + shown(_TEST_NAMES)
    people = max(each.differences[place].paired_people for each in groups.measures.values())
    note = (
        "p is Mann-Whitney's, and is corrected for the tests of its section. "
        f"The paired t-test is of the {people} people who are in both groups."
    )
    return _by_section(" against ".join(pair), header, rows, note)


def discriminant_table(statistics: Statistics) -> Table | None:
    """Tabulate the discriminants, or return None if there are none."""
    found = {"The 18 variables": statistics.lda, "Volume spectrum": statistics.lda_volume_spectrum}
    rows = [_discriminant_row(name, each) for name, each in found.items() if each]
    header = [
        "chosen from",
        "AUC (95 %)",
        "accuracy",
        "sensitivity",
        "specificity",
        "chosen (folds)",
    ]
    note = (
        "Each person is scored by a model that never saw them, with variables selected without "
        "them. A fold in which no variable differs calls nobody PB."
    )
    return (
        Table("Linear discriminant analysis", header, rows, note, text_columns=(5,))
        if rows
        else None
    )


def correlation_table(statistics: Statistics) -> Table | None:
    """Tabulate the strongest correlations between measures of different sections.

    Within one section, most pairs are correlated by their definitions.
    """
    across = [
        each
        for each in statistics.correlations
        if MEASURES[each.first].section != MEASURES[each.second].section and each.n >= _FEWEST_PAIRS
    ]
    rows = [
        [MEASURES[c.first].name, MEASURES[c.second].name, str(c.n), f"{c.rho:.2f}", format_p(c.p)]
        for c in sorted(across, key=lambda each: -abs(each.rho))[:_STRONGEST_CORRELATIONS]
    ]
    note = f"Of {len(across)} pairs from different sections, by Spearman. p is not corrected."
    header = ["measure", "with", "n", "ρ", "p"]
    return (
        Table("The strongest correlations", header, rows, note, text_columns=(1,)) if rows else None
    )


def altitude_tables(by_altitude: dict[str, ByAltitude]) -> list[Table]:
    """Tabulate the medians by altitude, with one table for each size of step."""
    tables = []
    for step_m in sorted({each.step_m for each in by_altitude.values()}):
        measures = {key: each for key, each in by_altitude.items() if each.step_m == step_m}
        lows_m = sorted({low_m for each in measures.values() for low_m in each.steps}, key=float)
        rows = [
            [
                COST_NAMES.get(key) or MEASURES[key].name,
                *(
                    format_value(each.steps[low_m].median if low_m in each.steps else None)
                    for low_m in lows_m
                ),
                format_p(each.anova.p if each.anova else math.nan),
            ]
            for key, each in measures.items()
        ]
        header = ["from", *(f"{low_m} m" for low_m in lows_m), "p of ANOVA"]
        tables.append(Table(f"Medians by step of {step_m} m", header, rows))
    return tables


def format_auc(roc: dsp.Roc | None) -> str:
    """Format an area under the ROC curve (AUC), with its 95 % interval if it has one."""
    if roc is None:
        return NO_VALUE
    low, high = roc.interval
    return f"{roc.auc:.2f}" + ("" if math.isnan(low) else f" ({low:.2f}–{high:.2f})")


def _spread(spread: dsp.Quartiles, is_brief: bool = False) -> str:
    """Format a median, with its quartiles unless it is brief or of a single value."""
    if is_brief or spread.n < 2:
        return format_value(spread.median)
    return f"{format_value(spread.median)} ({format_value(spread.q1)}, {format_value(spread.q3)})"


def _test_cells(found: Difference) -> _TestCells:
    return _TestCells(
        mann_whitney=format_p(found.mann_whitney.p),
        corrected=format_p(found.p_bonferroni),
        student_t=format_p(found.student_t.p),
        paired_t=format_p(found.paired_t.p),
    )


def _discriminant_row(name: str, found: Discriminant) -> list[str]:
    shares = found.accuracy, found.sensitivity, found.specificity
    chosen = [f"{MEASURES[key].name} ({n}/{found.folds})" for key, n in found.selected.items()]
    return [name, format_auc(found.roc), *(f"{s:.0%}" for s in shares), "; ".join(chosen) or "none"]


def _by_section(title: str, header: list[str], rows: dict[str, list[str]], note: str = "") -> Table:
    """Make a table from each measure's cells, with a subheading for each section."""
    lines: list[list[str]] = []
    for section, heading in SECTION_NAMES.items():
        own = [
            [MEASURES[k].name, *cells]
            for k, cells in rows.items()
            if MEASURES[k].section == section
        ]
        if own:
            lines += [[heading], *own]
    return Table(title, ["measure", *header], lines, note)
