"""Describe a cohort's results, for the terminal."""

import textwrap

from streamer._analysis import Table
from streamer._cohort import tables
from streamer._cohort.results import Cohort
from streamer._text import counted, printable

_WIDTH = 80


def describe_cohort(cohort: Cohort) -> str:
    """Return the counts of recordings, and the brief form of each table."""
    found = cohort.statistics
    headline = (
        f"{counted(len(cohort.rows), 'recording')} of {counted(found.people, 'person', 'people')}"
    )
    lines = [f"{headline}, and {len(cohort.unreadable)} unreadable"]
    lines += [f"  unreadable: {printable(each.entry.name)}" for each in cohort.unreadable]
    lines += [f"  incomplete: {printable(r.entry.name)}" for r in cohort.rows if r.incomplete]

    shown = []
    if found.labels:
        shown.append(tables.label_table(found.labels, found.roc or {}, is_brief=True))
    if found.groups:
        shown += tables.group_tables(found.groups, is_brief=True)
    if not shown:
        shown.append(tables.overall_table(found.overall))
    shown += tables.altitude_tables(found.by_altitude or {})
    parts = ["\n".join(lines), *map(_as_text, shown)]
    if lda := tables.discriminant_table(found):
        parts.append(_discriminants_as_text(lda))
    parts.append("--json and --report have every test, and --table each recording's measures.")
    return "\n\n".join(parts)


def _discriminants_as_text(table: Table) -> str:
    """Write each row as a sentence, because the table is too wide for a terminal."""
    _, *columns = table.header
    lines = [f"{table.title}, with whole people left out"]
    for name, *cells in table.rows:
        values = [f"{column} {cell}" for column, cell in zip(columns, cells, strict=True)]
        lines.append(_note(f"{name}: {', '.join(values)}"))
    return "\n".join(lines)


def _as_text(table: Table) -> str:
    """Align a table's columns: the names to the left, and the values to the right."""
    rows = [[printable(cell) for cell in row] for row in [table.header, *table.rows]]
    full_rows = [row for row in rows if len(row) > 1]
    name_width, *widths = (max(map(len, column)) for column in zip(*full_rows, strict=True))
    lines = [printable(table.title)]
    for name, *cells in rows:
        aligned = "".join(f"  {cell:>{width}}" for cell, width in zip(cells, widths, strict=False))
        lines.append(f"  {name:<{name_width}}{aligned}" if cells else f" {name}")
    return "\n".join([*lines, _note(table.note)]).rstrip()


def _note(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="  ")
