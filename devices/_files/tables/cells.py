"""Read numbers in the many ways that people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from devices.samples import _Floats

_LARGEST = 1e30  # a larger number is an error code, and would overflow
_MOST_THOUSANDS = 30  # no interval or altitude is as large as 30,000, even in feet
_MISSING = {
    *("", "-", "--", "---", ".", "?", "—", "–", "na", "n/a", "n.a.", "n.a", "nan", "-nan"),
    *("#n/a", "#nv", "null", "none", "nil", "missing", "<na>", r"\n"),
}
_DATUM = re.compile(r"[-+]?[.,]?\d.*|[^\W\d]{3,9}\.?,? (\w{3,9}\.? )?\d.*\d:\d\d.*")
# A number whose thousands separator cannot be a decimal mark: 1,234.5 or 1.234.567 or 1 234.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?:(?P<mark>[.,])\d{3})(?:(?P=mark)\d{3})*"
    r"(?:(?P=mark)\d{3}|(?!(?P=mark))[.,]\d+)"
    r"|(?:(?P<space>[ '\u2019])\d{3})+(?:[.,]\d+)?)"
)
# A number that may be whole, if its marks are thousands separators: 980 or 1,024.
_WHOLE = re.compile(r"[-+]?\d{1,3}|[-+]?[1-9]\d{0,2}([.,]\d{3})+")


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, or has a usual mark for a missing value, such as NA."""
    return cell.strip().lower() in _MISSING


def is_datum(cell: str) -> bool:
    """Return whether a cell looks like a number or a time, and not like a name."""
    return bool(_DATUM.fullmatch(_plain(cell)))


def to_number(cell: str) -> float | None:
    """Return a cell's number, NaN if it marks a missing value, or None if it is neither."""
    text = _plain(cell)
    if text.lower() in _MISSING:
        return math.nan
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"] or grouped["space"], "")
    try:
        return float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        return None


def _plain(cell: str) -> str:
    """Return a cell without full-width forms, or the apostrophe that marks text in Excel."""
    return unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("−", "-")


class ParsedCells(NamedTuple):
    """These are the numbers that were read from a piece of one column."""

    values: _Floats
    """One value for each cell, with NaN where there is no finite number."""
    first_wrong: int | None
    """The index of the first cell that is neither a number nor missing, if there is one."""


class Numbers:
    """Reads the numbers of one column, a piece at a time.

    Alone, 1,024 and 1.024 are read as decimals. Among numbers such as 980 and 995 they are read as
    1024. So they are in a column that `is_large`, whose values are never as small as 1.024.
    """

    def __init__(self, is_large: bool = False) -> None:
        self._is_large = is_large
        self._has_thousands = False

    def read(self, cells: Sequence[str]) -> ParsedCells:
        """Convert the next cells of the column, by the fastest method that can read them all."""
        wrong = None
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            try:
                values = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
            except ValueError:
                numbers = [to_number(cell) for cell in cells]
                wrong = numbers.index(None) if None in numbers else None
                values = np.array(numbers, dtype=float)
        values[np.abs(values) > _LARGEST] = np.nan
        if all(_WHOLE.fullmatch(cell.strip()) for cell in cells if is_datum(cell)):
            self._mend_thousands(cells, values)
        return ParsedCells(values, wrong)

    def _mend_thousands(self, cells: Sequence[str], values: _Floats) -> None:
        """Multiply values such as 1,024 by 1000, in place, if their mark separates thousands."""
        is_marked = np.array([cell.count(",") + cell.count(".") == 1 for cell in cells], bool)
        is_marked &= np.isfinite(values)
        marked = np.abs(values[is_marked])
        plain = np.abs(values[~is_marked & np.isfinite(values) & (values != 0)])
        if len(marked) and not self._has_thousands:
            if self._is_large:
                self._has_thousands = bool(np.median(marked) < _MOST_THOUSANDS)
            elif len(plain):
                # Thousands continue the range of the plain numbers, as 1,024 does after 995.
                self._has_thousands = bool(marked.min() < 10 and np.median(plain) >= 100)
        if self._has_thousands:
            values[is_marked] = np.round(1000 * values[is_marked])
