"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from devices.samples import _Floats

_MISSING = {
    *("", "-", "--", "---", ".", "?", "—", "–", "na", "n/a", "n.a.", "n.a", "nan", "-nan"),
    *("#n/a", "#nv", "null", "none", "nil", "missing", "<na>", r"\n"),
}
_DATUM = re.compile(r"[-+]?[.,]?\d.*|[^\W\d]{3,9}\.?,? (\w{3,9}\.? )?\d.*\d:\d\d.*")
# Thousands, where their mark cannot be a decimal one: 1,234.5 or 1.234.567 or 1 234.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?:(?P<mark>[.,])\d{3})(?:(?P=mark)\d{3})*"
    r"(?:(?P=mark)\d{3}|(?!(?P=mark))[.,]\d+)"
    r"|(?:(?P<space>[ '\u2019])\d{3})+(?:[.,]\d+)?)"
)
_WHOLE = re.compile(r"[-+]?\d{1,3}|[-+]?[1-9]\d{0,2}([.,]\d{3})+")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_datum(cell: str) -> bool:
    """Whether it looks like a number or a time, and not like a name."""
    return bool(_DATUM.fullmatch(_plain(cell)))


def to_number(cell: str) -> float | None:
    """NaN for the usual spellings of a missing value, and None for what is no number."""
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
    """Without full-width forms, and the apostrophe that keeps a spreadsheet's cell text."""
    return unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("−", "-")


class Numbers:
    """Reads one column, a piece at a time.

    Alone, 1,024 and 1.024 are decimals. Among 980 and 995 they are thousands, and so they are in
    a column that `is_large`, whose values are never as small as those decimals.
    """

    def __init__(self, is_large: bool = False) -> None:
        self._has_thousands = is_large

    def read(self, cells: Sequence[str]) -> tuple[_Floats, int | None]:
        """The values, and the place of the first cell that is neither a number nor missing."""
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
        values[np.isinf(values)] = np.nan
        if all(_WHOLE.fullmatch(cell.strip()) for cell in cells if is_datum(cell)):
            self._mend_thousands(cells, values)
        return values, wrong

    def _mend_thousands(self, cells: Sequence[str], values: _Floats) -> None:
        is_marked = np.array([cell.count(",") + cell.count(".") == 1 for cell in cells], bool)
        plain = np.abs(values[~is_marked & np.isfinite(values) & (values != 0)])
        if len(plain) and is_marked.any() and not self._has_thousands:
            # They take up where the plain numbers leave off.
            least = np.fmin.reduce(np.abs(values[is_marked]))
            self._has_thousands = bool(least < 10 and np.median(plain) >= 100)
        if self._has_thousands:
            values[is_marked] = np.round(1000 * values[is_marked])
