"""Find where a sheet's data begins, and what the rows above it call its columns."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

from devices._files import labels
from devices._files.signal import Signal
from devices._files.tables.cells import is_datum, is_missing
from devices._files.tables.header import named_columns
from devices._files.tables.sheet import Sheet
from devices._files.units import is_unit

_MOST_TITLES = 100  # rows above the header that look like data
_FEWEST_ROWS = 12  # in a table that has another block under it


@dataclass(frozen=True)
class Layout:
    """A layout says what a sheet's columns are, and where its data begins."""

    sheet: Sheet
    columns: list[Signal]
    first_line: int
    """The line number of the first row of data, counted from 1."""
    warning: str = ""
    """What to tell the user, if the names may not match the columns."""


def find_layout(sheet: Sheet) -> Layout | None:
    """Find a sheet's header and data from its first rows. Return None if it has no numbers."""
    rows = [[tidy(cell) for cell in row] for row in sheet.head]
    header = _find_header(rows)
    start = 0 if header is None else header + 1
    width = _usual_width(rows[start:])
    first = next(
        (at for at in range(start, len(rows)) if _is_data(rows[at], width, header is not None)),
        None,
    )
    if first is None:
        return None
    is_known = header is not None
    if header is None:
        header = _fullest_row(rows[:first], width)
    if header is None:
        return Layout(sheet, [Signal("")] * width, first + 1)

    # The rows of data may have more cells than the header has names.
    body = [row for row in rows[first:] if len(row) == width]
    named = len(rows[header])
    has_unnamed = named < width and 2 * sum(bool(row[-1]) for row in body) > len(body)
    ends_in_numbers = 2 * sum(is_datum(row[-1]) for row in body) > len(body)
    is_numbered = named == width - 1 and [row[0] for row in body[:2]] == ["1", "2"]
    if is_numbered and (ends_in_numbers or sheet.has_loose_header):
        rows[header], has_unnamed = ["", *rows[header]], False  # R's row numbers
    above = rows[header - 1] if header else []
    below = [_uncommented(row) for row in rows[header + 1 : first]]
    columns = named_columns(_uncommented(rows[header]), above, below, width)
    if sheet.has_loose_header and len(columns) > width:
        columns = [Signal("", unfit="its header has more words than its rows have cells")] * width
    if not (has_unnamed and is_known):
        return Layout(sheet, columns, first + 1)
    mismatch = f"its rows have {width} cells, and its header {named}"
    is_whole = not any("." in cell or ":" in cell for row in body for cell in row)
    if sheet.has_commas and ends_in_numbers and is_whole:
        unfit = f"{mismatch}, as if commas were both its separator and its decimal mark"
        return Layout(sheet, [replace(each, unfit=unfit) for each in columns], first + 1)
    return Layout(sheet, columns, first + 1, f"{mismatch}. The names go to the first columns")


def tidy(cell: str) -> str:
    """Return a cell without quotes, invisible marks, full-width forms or extra blanks."""
    return " ".join(unicodedata.normalize("NFKC", cell).strip("'\"\ufeff\u200b \t").split())


def layout_under(sheet: Sheet, header: int, time_place: int) -> Layout:
    """Return the layout of a table whose header is the row with this index, above any units."""
    names, below = ([tidy(cell) for cell in row] for row in sheet.head[header : header + 2])
    has_units = not any(map(is_datum, below[time_place:][:1]))
    units = [*below, *[""] * len(names)] if has_units else [""] * len(names)
    columns = [Signal(name, unit.strip("()[]")) for name, unit in zip(names, units, strict=False)]
    return Layout(sheet, columns, header + (3 if has_units else 2))


def _find_header(rows: list[list[str]]) -> int | None:
    """Return the index of the row that has the most known labels, or None if no row has any.

    Lines such as "Date,2025-03-06" may stand above it. Of equal rows it is the first that has no
    number, since a unit such as ms is also a label.
    """
    width = _usual_width(rows)
    data = [at for at, row in enumerate(rows) if _is_data(row, width, has_header=False)]
    above = rows[: data[min(len(data) - 1, _MOST_TITLES)]] if data else []
    known = [len(set(filter(labels.is_known_label, _uncommented(row)))) for row in above]
    if not any(known):
        return None
    return max(range(len(above)), key=lambda at: (known[at], not any(map(is_datum, rows[at])), -at))


def _fullest_row(above: list[list[str]], width: int) -> int | None:
    """Return the index of the likeliest header among rows that have no known label, or None."""
    full = [at for at, row in enumerate(above) if any(row) and len(_uncommented(row)) >= width]
    return max(full, key=lambda at: (sum(map(bool, above[at])), at), default=None)


def _usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells in the first long run of rows that have numbers."""
    widths: Counter[int] = Counter()
    for row in rows:
        if any(map(is_datum, row)):
            widths[len(row)] += 1
        elif any(row) and max(widths.values(), default=0) >= _FEWEST_ROWS:
            break  # another block begins
    return max(widths, key=lambda each: (widths[each], each), default=0)


def _is_data(row: list[str], width: int, has_header: bool) -> bool:
    """Return whether a row holds samples, in a table whose rows usually have `width` cells.

    Under a header a row may be short, as when a device has no values yet for its last columns.
    """
    filled = [cell for cell in row if not is_missing(cell)]
    if not filled or filled[0].startswith("#"):
        return False
    data = sum(map(is_datum, filled))
    if 2 * len(row) <= width and not (has_header and data == len(filled)):
        return False
    if any(len(cell) > 1 and labels.is_known_label(cell) for cell in filled):
        return False
    if has_header and 2 * sum(map(is_unit, filled)) > len(filled):
        return False  # a unit such as 1/min begins with a digit
    return data > 1 or is_datum(filled[0])


def _uncommented(row: list[str]) -> list[str]:
    """Return a row without the # or % that marks it as a comment."""
    first = row[0].lstrip("#% ") if row else ""
    return [first, *row[1:]] if first or row[:1] == [""] else row[1:]
