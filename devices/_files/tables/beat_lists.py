"""Give each RR interval a row of its own, where a logger lists a packet's intervals in one cell."""

import re
from dataclasses import replace

import numpy as np

from devices._files.tables.sheet import Rows

_INTERVAL = r"(?:\d{3,4}(?:\.\d+)?|\d\.\d+)"  # so that the 1 of "1 024" is no interval
_LIST = re.compile(rf"[\[(]?\s*(?:{_INTERVAL}(?:[\s,;|]+{_INTERVAL})*)?[\s,;|]*[\])]?")
_SIGN_OF_LIST = re.compile(r"[\[(;|]|\d[ ,]+\d")
_PAIR_OR_DECIMAL = re.compile(r"(\d+),(\d+)")
_LARGEST_USUAL_CHANGE = 0.1  # from one interval to the next


def one_beat_per_row(rows: Rows, place: int) -> Rows:
    """Repeat each row for each of the intervals in its cell, such as `812 798` or `[812, 798]`."""
    column = [cell.strip() for cell in rows.column(place)]
    if not _SIGN_OF_LIST.search("\n".join(column)) or _has_decimal_commas(column):
        return rows
    cells, lines = [], []
    for row, line, cell in zip(rows.cells, rows.lines, column, strict=True):
        if cell and _LIST.fullmatch(cell):
            intervals = re.findall(_INTERVAL, cell) or [""]
            cells += [[*row[:place], each, *row[place + 1 :]] for each in intervals]
            lines += [line] * len(intervals)
        else:
            cells.append(row)
            lines.append(line)
    return replace(rows, cells=cells, lines=lines)


def _has_decimal_commas(column: list[str]) -> bool:
    """Return whether cells such as `812,500` are one number. Two intervals would be alike."""
    pairs = [found.groups() for found in map(_PAIR_OR_DECIMAL.fullmatch, column) if found]
    if not pairs:
        return False
    before, after = np.array(pairs, float).T
    return bool(np.median(np.abs(after - before)) > _LARGEST_USUAL_CHANGE * np.median(before))
