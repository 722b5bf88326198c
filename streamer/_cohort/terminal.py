"""A cohort's results in the terminal."""

import textwrap

from streamer._analysis import Table
from streamer._cohort import tables
from streamer._cohort.results import Cohort
from streamer._text import counted, printable

_WIDTH = 80


def describe_cohort(cohort: Cohort) -> str:
    found = cohort.statistics
    headline = (
        f"{counted(len(cohort.rows), 'recording')} of {counted(found.people, 'person', 'people')}"
    )
    lines = [f"{headline}, and {len(cohort.unreadable)} unreadable"]
    lines += [f"  unreadable: {printable(each.entry.name)}" for each in cohort.unreadable]
    lines += [f"  incomplete: {printable(r.entry.name)}" for r in cohort.rows if r.incomplete]

    shown = [tables.label_table(found.labels, found.roc or {}, True)] if found.labels else []
    shown += tables.group_tables(found.groups, True) if found.groups else []
    shown = shown or [tables.overall_table(found.overall)]
    shown += tables.altitude_tables(found.by_altitude or {})
    parts = ["\n".join(lines), *map(_as_text, shown)]
    if lda := tables.discriminant_table(found):
        rows = [
            f"{row[0]}: " + ", ".join(map(" ".join, zip(lda.head[1:], row[1:], strict=True)))
            for row in lda.rows
        ]
        parts.append("\n".join([f"{lda.title}, with whole people left out", *map(_note, rows)]))
    parts.append("--json and --report have every test, and --table each recording's measures.")
    return "\n\n".join(parts)


def _as_text(table: Table) -> str:
    rows = [[printable(cell) for cell in row] for row in [table.head, *table.rows]]
    whole = [row for row in rows if len(row) > 1]
    first, *others = (max(map(len, column)) for column in zip(*whole, strict=True))
    lines = [printable(table.title)]
    for name, *cells in rows:
        aligned = "".join(f"  {c:>{w}}" for c, w in zip(cells, others, strict=False))
        lines.append(f"  {name:<{first}}{aligned}" if cells else f" {name}")
    return "\n".join([*lines, _note(table.note)]).rstrip()


def _note(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="  ")
