"""The report of a cohort."""

from dataclasses import replace

from streamer._analysis import MEASURES, Table, figure
from streamer._cohort import Cohort, Comparison, Statistics, grouped, tables
from streamer._report import drawing
from streamer._report.cohort_figures import MOST_GROUPS, distributions, roc_curves
from streamer._report.finding import duration
from streamer._report.page import Finding, Origin, Part, provenance, render, without_folders
from streamer._text import counted

_SIGNIFICANT = 0.05
_MOST_PANELS = 24


def cohort_page(origin: Origin, cohort: Cohort) -> str:
    found = cohort.statistics
    files = [*origin.files, *(each.entry.file for each in cohort.results)]
    origin = replace(origin, warnings=[without_folders(each, files) for each in origin.warnings])
    correlations = tables.correlation_table(found)
    unreadable = [
        [each.entry.name, without_folders(each.reason, files)] for each in cohort.unreadable
    ]
    with drawing.styled():
        parts = [
            *_comparisons(cohort),
            Part("By altitude", [*tables.altitude_tables(found.by_altitude)])
            if found.by_altitude
            else None,
            Part("Correlations", [correlations]) if correlations else None,
            Part("Recordings", [_recordings(cohort)]),
            Part("Unreadable", [Table("", [], unreadable, wordy=(1,))]) if unreadable else None,
            provenance(origin, {"Series": str(cohort.conditioning)}),
        ]
    about = (
        f"{counted(len(cohort.rows), 'recording')} of {counted(found.people, 'person', 'people')}"
    )
    if incomplete := sum(bool(row.incomplete) for row in cohort.rows):
        about += f" · {incomplete} incomplete: see the warnings at the end"
    return render(origin, about, _finding(cohort), parts)


def _comparisons(cohort: Cohort) -> list[Part]:
    found, parts = cohort.statistics, []
    if labels := found.labels:
        groups = {tables.LABELS[n]: rows for n, rows in grouped(cohort.rows, "label").items()}
        parts += [
            Part("Distributions, by label", [distributions(groups, _shown(found, labels))]),
            Part("ROC curves", [roc_curves(found), tables.discriminant_table(found)]),
            Part("Every measure, by label", [tables.label_table(labels, found.roc or {})]),
        ]
    if found.groups:
        groups = grouped(cohort.rows, "group")
        shown = _shown(found, found.groups)
        picture = distributions(groups, shown) if len(groups) <= MOST_GROUPS and shown else None
        parts.append(Part("By group", [picture, *tables.group_tables(found.groups)]))
    if not parts and found.overall:
        picture = distributions({"all": cohort.rows}, [*found.overall][:_MOST_PANELS])
        parts.append(Part("Distributions", [picture, tables.overall_table(found.overall)]))
    return parts


def _shown(found: Statistics, comparison: Comparison) -> list[str]:
    """The score, and the measures that differ most, in the tables' order."""

    def least_p(key: str) -> float:
        ps = [each.mann_whitney.p for each in comparison.measures[key].differences]
        return 0 if key == "score" else min((p for p in ps if p == p), default=1)

    varying = [key for key in found.overall if least_p(key) < 1] or found.overall
    chosen = sorted(varying, key=least_p)[:_MOST_PANELS]
    return [key for key in found.overall if key in chosen]


def _finding(cohort: Cohort) -> Finding:
    found, rows = cohort.statistics, cohort.rows
    with_pb = sum(row.pb_s > 0 for row in rows)
    unknown = sum(row.pb_s == 0 and row.measures["score"] != row.measures["score"] for row in rows)
    episodes = f"pbwatch found episodes of PB in {with_pb} of {counted(len(rows), 'recording')}"
    headline, sentences = episodes, []
    figures = {"Recordings": f"{len(rows):,}", "People": f"{found.people:,}"}
    if found.labels:
        sizes = found.labels.sizes
        figures |= {f"Labelled {tables.LABELS[name]}": f"{size:,}" for name, size in sizes.items()}
        if score := (found.roc or {}).get("score"):
            headline = f"The PB score parts the two labels with an AUC of {tables.auc(score)}"
            sentences.append("An AUC of 0.5 is chance, and 1 parts them perfectly.")
        hits = {n: sum(r.pb_s > 0 for r in own) for n, own in grouped(rows, "label").items()}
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
            f"{tables.auc(found.lda.roc)}."
        )
    if found.groups:
        sentences.append(_differing(found.groups, "groups"))
    if unknown:
        sentences.append(f"{counted(unknown, 'recording')} had too little signal for a score.")
    if cohort.unreadable:
        sentences.append(f"{counted(len(cohort.unreadable), 'more recording')} could not be read.")
    return Finding(headline, sentences, figures | {"Unreadable": f"{len(cohort.unreadable):,}"})


def _differing(comparison: Comparison, what: str) -> str:
    tests = {
        key: [each.p_bonferroni for each in own.differences if each.p_bonferroni >= 0]
        for key, own in comparison.measures.items()
    }
    if not any(tests.values()):
        return f"The {what} are too small or too many to test in pairs."
    names = [MEASURES[key].name for key, ps in tests.items() if ps and min(ps) < _SIGNIFICANT]
    lead = f"After Bonferroni's correction, the {what} differ in"
    return f"{lead}: {'; '.join(names)}." if names else f"{lead} no measure."


def _recordings(cohort: Cohort) -> Table:
    head = ["file", "subject", "label", "group", "length", "usable", "in PB", "score"]
    rows = [
        [
            row.entry.name,
            row.entry.subject if row.entry.subject != row.entry.name else "",
            tables.LABELS.get(row.entry.label or "", ""),
            row.entry.group or "",
            duration(row.duration_s),
            f"{row.usable_s / max(1, row.duration_s):.0%}",
            duration(row.pb_s) if row.usable_s else "--",
            figure(row.measures["score"]),
        ]
        for row in cohort.rows
    ]
    shown = [at for at in range(len(head)) if any(row[at] for row in rows)]
    wordy = tuple(place for place, at in enumerate(shown) if at < 4)
    cells = [[row[at] for at in shown] for row in rows]
    return Table("", [head[at] for at in shown], cells, wordy=wordy)
