"""A cohort's statistics as tables, for the terminal and the report alike."""

import math

import dsp
from streamer._analysis import COSTS, MEASURES, SECTIONS, Table, figure, p_value
from streamer._cohort.altitude import ByAltitude
from streamer._cohort.comparison import Comparison, Difference
from streamer._cohort.statistics import Discriminant, Statistics

LABELS = {"pb": "PB", "no_pb": "no PB"}
_STRONGEST_CORRELATIONS = 15
_FEWEST_PAIRS = 6


def overall_table(overall: dict[str, dsp.Quartiles]) -> Table:
    rows = {key: [str(each.n), _quartiles(each)] for key, each in overall.items()}
    return _by_section("All recordings", ["n", "median (quartiles)"], rows)


def label_table(labels: Comparison, curves: dict[str, dsp.Roc], is_brief: bool = False) -> Table:
    """The brief one fits a terminal."""
    head = [f"{LABELS[name]}, n = {size}" for name, size in labels.sizes.items()]
    rows = {}
    for key, compared in labels.measures.items():
        spreads = [
            figure(s.median) if is_brief else _quartiles(s) for s in compared.spread.values()
        ]
        tests = _tests(next(iter(compared.differences), None))
        rows[key] = [*spreads, *(tests[1:2] if is_brief else tests[:3]), auc(curves.get(key))]
    tests = ["p, corr."] if is_brief else ["p", "p, corrected", "p of t"]
    note = (
        f"Medians{'' if is_brief else ' (quartiles)'}. p is Mann-Whitney's, and Bonferroni's "
        "correction is for the tests of its section. An AUC under 0.5 means lower in PB."
    )
    return _by_section("PB against no PB", [*head, *tests, "AUC (95 %)"], rows, note)


def group_tables(groups: Comparison, is_brief: bool = False) -> list[Table]:
    """One for each pair of groups, or one of them all where there are no tests between pairs."""
    measures = groups.measures
    pairs = [(d.first, d.second) for each in [*measures.values()][:1] for d in each.differences]
    tables = []
    if len(groups.sizes) != 2 or not pairs:
        rows = {
            key: [*(figure(s.median) for s in each.spread.values()), p_value(each.anova.p)]
            for key, each in measures.items()
        }
        head = [*(f"{name}, n = {size}" for name, size in groups.sizes.items()), "p of ANOVA"]
        tables.append(_by_section("The groups' medians", head, rows))
        if is_brief:
            return tables
    for place, pair in enumerate(pairs):
        rows = {}
        for key, each in measures.items():
            spreads, tests = [each.spread[name] for name in pair], _tests(each.differences[place])
            cells = [figure(s.median) if is_brief else _quartiles(s) for s in spreads]
            rows[key] = [*cells, *(tests[1::2] if is_brief else tests)]
        names = ["p", "p, corrected", "p of t", "p of paired t"]
        head = [f"{name}, n = {groups.sizes[name]}" for name in pair]
        people = max(each.differences[place].paired_people for each in measures.values())
        note = (
            "p is Mann-Whitney's, and is corrected for the tests of its section. "
            f"The paired t-test is of the {people} people who are in both groups."
        )
        head += names[1::2] if is_brief else names
        tables.append(_by_section(" against ".join(pair), head, rows, note))
    return tables


def discriminant_table(statistics: Statistics) -> Table | None:
    found = {"The 18 variables": statistics.lda, "Volume spectrum": statistics.lda_volume_spectrum}
    rows = [_discriminant(name, each) for name, each in found.items() if each]
    head = ["chosen from", "AUC (95 %)", "accuracy", "sensitivity", "specificity", "chosen (folds)"]
    note = (
        "Each person is scored by a model that never saw them, with variables selected without "
        "them. A fold in which no variable differs calls nobody PB."
    )
    return Table("Linear discriminant analysis", head, rows, note, wordy=(5,)) if rows else None


def correlation_table(statistics: Statistics) -> Table | None:
    """Within a section most pairs go together by their definitions."""
    across = [
        each
        for each in statistics.correlations
        if MEASURES[each.first].section != MEASURES[each.second].section and each.n >= _FEWEST_PAIRS
    ]
    rows = [
        [MEASURES[c.first].name, MEASURES[c.second].name, str(c.n), f"{c.rho:.2f}", p_value(c.p)]
        for c in sorted(across, key=lambda each: -abs(each.rho))[:_STRONGEST_CORRELATIONS]
    ]
    note = f"Of {len(across)} pairs from different sections, by Spearman. p is not corrected."
    head = ["measure", "with", "n", "ρ", "p"]
    return Table("The strongest correlations", head, rows, note, wordy=(1,)) if rows else None


def altitude_tables(by_altitude: dict[str, ByAltitude]) -> list[Table]:
    tables = []
    for step_m in sorted({each.step_m for each in by_altitude.values()}):
        measures = {key: each for key, each in by_altitude.items() if each.step_m == step_m}
        feet = sorted({foot for each in measures.values() for foot in each.steps}, key=float)
        rows = [
            [
                COSTS.get(key) or MEASURES[key].name,
                *(figure(each.steps[foot].median if foot in each.steps else None) for foot in feet),
                p_value(each.anova.p if each.anova else math.nan),
            ]
            for key, each in measures.items()
        ]
        head = ["from", *(f"{foot} m" for foot in feet), "p of ANOVA"]
        tables.append(Table(f"Medians by step of {step_m} m", head, rows))
    return tables


def auc(roc: dsp.Roc | None) -> str:
    if roc is None:
        return "--"
    low, high = roc.interval
    return f"{roc.auc:.2f}" + ("" if math.isnan(low) else f" ({low:.2f}–{high:.2f})")


def _quartiles(spread: dsp.Quartiles) -> str:
    if spread.n < 2:
        return figure(spread.median)
    return f"{figure(spread.median)} ({figure(spread.q1)}, {figure(spread.q3)})"


def _tests(found: Difference | None) -> list[str]:
    if found is None:
        return ["--"] * 4
    ps = found.mann_whitney.p, found.p_bonferroni, found.student_t.p, found.paired_t.p
    return [p_value(p) for p in ps]


def _discriminant(name: str, found: Discriminant) -> list[str]:
    shares = found.accuracy, found.sensitivity, found.specificity
    chosen = [f"{MEASURES[key].name} ({n}/{found.folds})" for key, n in found.selected.items()]
    return [name, auc(found.roc), *(f"{s:.0%}" for s in shares), "; ".join(chosen) or "none"]


def _by_section(title: str, head: list[str], rows: dict[str, list[str]], note: str = "") -> Table:
    lines: list[list[str]] = []
    for section, heading in SECTIONS.items():
        own = [
            [MEASURES[k].name, *cells]
            for k, cells in rows.items()
            if MEASURES[k].section == section
        ]
        lines += [[heading], *own] if own else []
    return Table(title, ["measure", *head], lines, note)
