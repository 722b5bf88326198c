"""The report of a cohort."""

import math
from dataclasses import replace

from streamer._analysis import MEASURES, NO_VALUE, Table, format_value
from streamer._cohort import (
    LABEL_NAMES,
    Cohort,
    Comparison,
    Statistics,
    altitude_tables,
    correlation_table,
    discriminant_table,
    format_auc,
    group_tables,
    label_table,
    overall_table,
    rows_by_group,
    rows_by_label,
)
from streamer._report import drawing
from streamer._report.cohort_figures import MOST_GROUPS, distributions, roc_curves
from streamer._report.page import (
    Origin,
    Overview,
    Section,
    render,
    settings_section,
    without_folders,
)
from streamer._text import counted, length_of_time

_SIGNIFICANT_P = 0.05
_MOST_PANELS = 24


def cohort_page(origin: Origin, cohort: Cohort) -> str:
    """Return the HTML of a cohort's report."""
    found = cohort.statistics
    files = [*origin.files, *(each.entry.file for each in cohort.results)]
    origin = replace(origin, warnings=[without_folders(each, files) for each in origin.warnings])
    with drawing.styled():
        sections = _comparisons(cohort)
    if found.by_altitude:
        sections.append(Section("By altitude", [*altitude_tables(found.by_altitude)]))
    if correlations := correlation_table(found):
        sections.append(Section("Correlations", [correlations]))
    sections.append(Section("Recordings", [_recordings(cohort)]))
    if cohort.unreadable:
        rows = [
            [each.entry.name, without_folders(each.reason, files)] for each in cohort.unreadable
        ]
        sections.append(Section("Unreadable", [Table("", [], rows, text_columns=(1,))]))
    sections.append(settings_section(origin, {"Series": str(cohort.conditioning)}))
    about = (
        f"{counted(len(cohort.rows), 'recording')} of {counted(found.people, 'person', 'people')}"
    )
    if incomplete := sum(bool(row.incomplete) for row in cohort.rows):
        about += f" · {incomplete} incomplete: see the warnings at the end"
    return render(origin, about, _overview(cohort), sections)


def _comparisons(cohort: Cohort) -> list[Section]:
    """Compare the labels and the groups. With neither, show the distributions of the cohort."""
    found = cohort.statistics
    sections = []
    if labels := found.labels:
        groups = {LABEL_NAMES[n]: rows for n, rows in rows_by_label(cohort.rows).items()}
        sections += [
            Section(
                "Distributions, by label", [distributions(groups, _plotted_measures(found, labels))]
            ),
            Section("ROC curves", [roc_curves(found), discriminant_table(found)]),
            Section("Every measure, by label", [label_table(labels, found.roc or {})]),
        ]
    if found.groups:
        groups = rows_by_group(cohort.rows)
        shown = _plotted_measures(found, found.groups)
        picture = distributions(groups, shown) if len(groups) <= MOST_GROUPS and shown else None
        sections.append(Section("By group", [picture, *group_tables(found.groups)]))
    if not sections and found.overall:
        picture = distributions({"all": cohort.rows}, [*found.overall][:_MOST_PANELS])
        sections.append(Section("Distributions", [picture, overall_table(found.overall)]))
    return sections


def _plotted_measures(found: Statistics, comparison: Comparison) -> list[str]:
    """Choose the score and the measures that differ most, and return them in the tables' order."""

    def least_p(key: str) -> float:
        if key == "score":
            return 0
        ps = [each.mann_whitney.p for each in comparison.measures[key].differences]
        return min((p for p in ps if not math.isnan(p)), default=1)

    varying = [key for key in found.overall if least_p(key) < 1] or found.overall
    chosen = sorted(varying, key=least_p)[:_MOST_PANELS]
    return [key for key in found.overall if key in chosen]


def _overview(cohort: Cohort) -> Overview:
    """Return the headline, a few sentences and the main figures of a cohort."""
    found, rows = cohort.statistics, cohort.rows
    with_pb = sum(row.pb_s > 0 for row in rows)
    unknown = sum(row.pb_s == 0 and math.isnan(row.measures["score"]) for row in rows)
    headline = f"pbwatch found episodes of PB in {with_pb} of {counted(len(rows), 'recording')}"
    sentences = []
    figures = {"Recordings": f"{len(rows):,}", "People": f"{found.people:,}"}
    if found.labels:
        sizes = found.labels.sizes
        figures |= {f"Labelled {LABEL_NAMES[name]}": f"{size:,}" for name, size in sizes.items()}
        if score := (found.roc or {}).get("score"):
            headline = f"The PB score parts the two labels with an AUC of {format_auc(score)}"
            sentences.append("An AUC of 0.5 is chance, and 1 parts them perfectly.")
        hits = {n: sum(r.pb_s > 0 for r in own) for n, own in rows_by_label(rows).items()}
        sentences.append(
            f"pbwatch found episodes in {hits['pb']} of the {sizes['pb']} recordings labelled PB, "
            f"and in {hits['no_pb']} of the {sizes['no_pb']} others. "
            + _differing(found.labels, "labels")
        )
    if found.lda and not found.lda.selected:
        sentences.append("None of the 18 variables differs enough to build a discriminant on.")
    elif found.lda:
        sentences.append(
            "On people whom it had not seen, a discriminant of the 18 variables has an AUC of "
            f"{format_auc(found.lda.roc)}."
        )
    if found.groups:
        sentences.append(_differing(found.groups, "groups"))
    if unknown:
        sentences.append(f"{counted(unknown, 'recording')} had too little signal for a score.")
    if cohort.unreadable:
        sentences.append(f"{counted(len(cohort.unreadable), 'more recording')} could not be read.")
    return Overview(headline, sentences, figures | {"Unreadable": f"{len(cohort.unreadable):,}"})


def _differing(comparison: Comparison, what: str) -> str:
    """Say in which measures the labels or the groups differ. `what` names which of the two."""
    tests = {
        key: [each.p_bonferroni for each in own.differences if not math.isnan(each.p_bonferroni)]
        for key, own in comparison.measures.items()
    }
    if not any(tests.values()):
        return f"The {what} are too small or too many to test in pairs."
    names = [MEASURES[key].name for key, ps in tests.items() if ps and min(ps) < _SIGNIFICANT_P]
    lead = f"After Bonferroni's correction, the {what} differ in"
    return f"{lead}: {'; '.join(names)}." if names else f"{lead} no measure."


def _recordings(cohort: Cohort) -> Table:
    """Tabulate the recordings, without the columns that are empty."""
    text_header = ["file", "subject", "label", "group"]
    header = [*text_header, "length", "usable", "in PB", "score"]
    rows = [
        [
            row.entry.name,
            row.entry.subject if row.entry.subject != row.entry.name else "",
            LABEL_NAMES.get(row.entry.label or "", ""),
            row.entry.group or "",
            length_of_time(row.duration_s),
            f"{row.usable_s / max(1, row.duration_s):.0%}",
            length_of_time(row.pb_s) if row.usable_s else NO_VALUE,
            format_value(row.measures["score"]),
        ]
        for row in cohort.rows
    ]
    shown = [column for column in range(len(header)) if any(row[column] for row in rows)]
    text_columns = tuple(place for place, column in enumerate(shown) if column < len(text_header))
    cells = [[row[column] for column in shown] for row in rows]
    return Table("", [header[column] for column in shown], cells, text_columns=text_columns)
