"""Read a small table of words, such as a manifest, as tolerantly as a table of samples."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from devices._files import labels
from devices._files.content import Content
from devices._files.options import Options
from devices._files.reader import explained
from devices._files.tables.cells import is_datum
from devices._files.tables.delimited import DelimitedText
from devices._files.tables.layout import tidy
from devices._files.tables.opening import refuse_other_workbook, text_sheet, worksheets
from devices._files.tables.sheet import Sheet
from devices.errors import InputError


class NamedRow(NamedTuple):
    """This is one row of a table of words."""

    line: int
    """Its line number, counted from 1."""
    cells: dict[str, str]
    """Its text, by the key of each column that was found."""


class NamedTable(NamedTuple):
    """This is the content of a table of words."""

    units: dict[str, str]
    """The unit of each column that was found, by its key. It may be empty."""
    rows: list[NamedRow]


def named_rows(
    path: Path, names: Mapping[str, Sequence[str]], required: str, options: Options
) -> NamedTable:
    """Read the columns that `names` lists, from the first sheet that has the `required` one.

    `names` maps each column's key to the labels that it may have.
    """
    with explained(path):
        for whole in _sheets(path, options):
            for sheet in _with_each_separator(whole):
                for line, header in enumerate(sheet.head, 1):
                    if required in (places := _places(header, names)):
                        return _read(sheet, line, places, required, options)
    raise InputError(
        f"{path}: it has no column named {required}. Give it a header, with {required} and any "
        f"of: {', '.join(name for name in names if name != required)}."
    )


def _sheets(path: Path, options: Options) -> Iterator[Sheet]:
    """Yield each sheet of a workbook, or a text file as a single sheet."""
    yield from worksheets(path)
    content = Content(path)
    if content.is_cut:
        raise InputError(f"{path}: this gzip is cut short. Copy it again.")
    refuse_other_workbook(content)
    if text := text_sheet(content, options.encoding):
        yield text


def _with_each_separator(sheet: Sheet) -> list[Sheet]:
    """Return the sheet as each possible separator would split it.

    Words may contain any separator, so only the header can show which is the right one.
    """
    if not isinstance(sheet, DelimitedText):
        return [sheet]
    lines = [line for line in sheet.head_lines if line.strip()]
    marks = [mark for mark in "\t;,|" if any(mark in line for line in lines)]
    return [*map(sheet.split_at, marks or ";"), sheet]


def _places(header: list[str], names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Return the index in a header of each column that it has, by the column's key."""
    plain = [re.sub(r"[\W_]", "", labels.split_unit(tidy(cell))[0].lower()) for cell in header]
    return {
        key: next(plain.index(name) for name in own if name in plain)
        for key, own in names.items()
        if any(name in plain for name in own)
    }


def _read(
    sheet: Sheet, header_line: int, places: dict[str, int], required: str, options: Options
) -> NamedTable:
    """Read the rows under a header. The first may be a row of units."""
    header = sheet.head[header_line - 1]
    units = {key: labels.split_unit(tidy(header[at]))[1].lower() for key, at in places.items()}
    rows = [
        NamedRow(
            line, {key: row[at].strip() if at < len(row) else "" for key, at in places.items()}
        )
        for piece in sheet.rows(header_line + 1)
        for line, row in zip(piece.lines, piece.cells, strict=True)
        if not row[0].startswith("# ") and row != header
    ]
    rows = [row for row in rows if any(row.cells.values())]
    if rows and _is_row_of_units(rows[0], required):
        units |= {key: cell.strip("()[]") for key, cell in rows.pop(0).cells.items() if cell}
    is_guess = isinstance(sheet, DelimitedText) and not sheet.encoding.startswith("utf")
    if is_guess and not options.encoding:
        options.warn(
            f"{sheet.path}: it is read as {sheet.kind}. If names look wrong, give --encoding"
        )
    return NamedTable(units, rows)


def _is_row_of_units(row: NamedRow, required: str) -> bool:
    """Return whether a row has no numbers, and nothing in the required column."""
    return not row.cells[required].strip("()[]-") and not any(map(is_datum, row.cells.values()))
