"""Tell a table's own rows from the text and the other tables that stand under it or among them."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from devices._files import labels, roles
from devices._files.signal import Signal
from devices._files.tables.cells import is_datum, is_missing, to_number
from devices._files.tables.layout import Layout, tidy
from devices._files.tables.sheet import Rows
from devices._files.tables.timestamps import is_time
from devices.samples import Role, _Floats

_FEWEST_LABELS = 2  # in the header of another table. A message may have one


class Blocks:
    """Leaves out each heading, such as `Events`, and the rows under it that hold no samples.

    A heading is a row with text in place of its time. The header of another table ends this one.
    `places` are the columns of samples.
    """

    other_table_line: int | None = None
    """The line on which another table has ended this one."""
    skipped_line: int | None = None
    """The line of the first heading after which the table went on."""

    def __init__(self, layout: Layout, time_place: int | None, places: Sequence[int]) -> None:
        head = layout.sheet.head[: layout.first_line - 1]
        self._own_header = {_filled(row) for row in head}
        self._time_place = time_place
        self._places = places
        self._heading_line: int | None = None  # while the rows are in a block of text
        self._headings: dict[int, int] = {}  # by the line on which the samples went on
        self._last_s = math.nan

    def own_rows(self, rows: Rows) -> Rows:
        """Return those of the next rows that belong to the table. There may be none."""
        keys = rows.column(self._places[0] if self._time_place is None else self._time_place)
        texts = {at for at, key in enumerate(keys) if not key[:1].isdigit() and _is_text(key)}
        if not texts and self._heading_line is None:
            return rows
        kept = []
        for at, (row, line) in enumerate(zip(rows.cells, rows.lines, strict=True)):
            if at in texts and self._is_other_header(row):
                self.other_table_line = line
                break
            # With no column of times, text is a missing sample, which must keep its place.
            is_heading = at in texts and self._time_place is not None
            if is_heading and not self._has_only_numbers(row):
                self._heading_line = self._heading_line or line
            elif self._heading_line is None:
                kept.append(at)
            elif self._has_a_number(row):
                self._headings[line], self._heading_line = self._heading_line, None
                kept.append(at)
        return rows.only(kept)

    def count_own(self, times_s: _Floats, lines: list[int]) -> int:
        """Return how many of the rows last given come before times that begin again.

        Times that go back under a heading are another table's.
        """
        before_s = np.append(self._last_s, times_s)
        self._last_s = before_s[-1]
        headings, self._headings = self._headings, {}
        for line, heading_line in headings.items():
            at = bisect_left(lines, line)
            if times_s[at] < before_s[at]:
                self.other_table_line = heading_line
                return at
            self.skipped_line = self.skipped_line or heading_line
        return len(lines)

    def _is_other_header(self, row: list[str]) -> bool:
        names = _filled(row)
        if names in self._own_header or any(map(is_datum, names)):
            return False
        known = [Signal(name) for name in names if len(name) > 1 and labels.is_known_label(name)]
        has_time = any(roles.could_be(Role.TIME, each) for each in known)
        return len(known) >= _FEWEST_LABELS and (has_time or self._time_place is None)

    def _numbers(self, row: list[str]) -> list[float | None]:
        return [to_number(row[place]) if place < len(row) else None for place in self._places]

    def _has_a_number(self, row: list[str]) -> bool:
        return any(each is not None and math.isfinite(each) for each in self._numbers(row))

    def _has_only_numbers(self, row: list[str]) -> bool:
        """Return whether a row is like the table's own, and has only its time wrong."""
        return None not in self._numbers(row) and self._has_a_number(row)


def _is_text(cell: str) -> bool:
    """Return whether a cell is neither a number, a time, nor a mark for a missing value."""
    if not cell or cell.lstrip(" -")[:1].isdigit():
        return False
    return not is_missing(cell) and not is_datum(cell) and not is_time(cell)


def _filled(row: list[str]) -> tuple[str, ...]:
    return tuple(filter(None, map(tidy, row)))
