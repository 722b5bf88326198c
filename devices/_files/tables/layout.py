"""Find where a sheet's data begins, and what the rows above it call its columns."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

from devices._files import roles
from devices._files.signal import Signal
from devices._files.tables.cells import is_datum, is_missing
from devices._files.tables.sheet import Sheet

_MOST_TITLES = 100  # rows above the header that look like data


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
    """Find a sheet's header and data from its first rows. Return None if it has no numbers.

    The header is the row with the most known labels.
    """
    rows = [[tidy(cell) for cell in row] for row in sheet.head]
    widths = Counter(len(row) for row in rows if any(map(is_datum, row)))
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    data = [at for at, row in enumerate(rows) if _is_data(row, width)]
    if not data:
        return None
    # Lines such as "Date,2025-03-06" may stand above the header.
    last = data[min(len(data) - 1, _MOST_TITLES)]
    known = [len(set(filter(roles.is_known_label, _uncommented(row)))) for row in rows[:last]]
    header = max(range(last), key=lambda at: (known[at], -at), default=0)
    first = next(at for at in data if at > header) if any(known) else data[0]
    # The rows of data may have more cells than the header has names.
    body = [row for row in rows[first:] if len(row) == width]
    named = len(rows[header]) if header < first else width
    has_unnamed = named < width and 2 * sum(bool(row[-1]) for row in body) > len(body)
    ends_in_numbers = 2 * sum(is_datum(row[-1]) for row in body) > len(body)
    is_numbered = named == width - 1 and [row[0] for row in body[:2]] == ["1", "2"]
    if is_numbered and (ends_in_numbers or sheet.has_loose_header):
        rows[header], has_unnamed = ["", *rows[header]], False  # R's row numbers
    columns = _columns(rows[:first], known[:first], width)
    if sheet.has_loose_header and len(columns) > width:
        columns = [Signal("", unfit="its header has more words than its rows have cells")] * width
    if not (has_unnamed and any(known)):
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


def labelled(labels: list[str], units: list[str]) -> list[Signal]:
    """Return a signal for each label, with the unit that stands under it, if any."""
    pairs = zip_longest(labels, units[: len(labels)], fillvalue="")
    return [Signal(tidy(label), tidy(unit).strip("()[]")) for label, unit in pairs]


def _is_data(row: list[str], width: int) -> bool:
    """Return whether a row holds samples, in a table whose rows have `width` cells."""
    filled = [cell for cell in row if not is_missing(cell)]
    if not filled or filled[0].startswith("#") or 2 * len(row) <= width:
        return False
    if any(len(cell) > 1 and roles.is_known_label(cell) for cell in filled):
        return False
    data = sum(map(is_datum, filled))
    return data > 1 or is_datum(filled[0])


def _uncommented(row: list[str]) -> list[str]:
    """Return a row without the # or % that marks it as a comment."""
    first = row[0].lstrip("#% ") if row else ""
    return [first, *row[1:]] if first or row[:1] == [""] else row[1:]


def _columns(above: list[list[str]], known: list[int], width: int) -> list[Signal]:
    """Return the columns that the rows above the data describe.

    Those rows are titles, a header, and perhaps its units. `known` counts the known labels in each.
    """
    known = [count for count, row in zip(known, above, strict=True) if any(row)]
    above = [_uncommented(row) for row in above if any(row)]
    candidates = [at for at, row in enumerate(above) if known[at] or len(row) >= width]
    if not candidates:
        return [Signal("")] * width
    # A unit such as ms is also a label, so the first of two known rows is the header.
    at = max(candidates, key=lambda n: (known[n], sum(map(bool, above[n])), -n if known[n] else n))
    labels = above[at] + [""] * (width - len(above[at]))
    return labelled(labels, above[at + 1] if at + 1 < len(above) else [])
