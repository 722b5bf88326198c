"""Read one stream's samples in order, and leave a gap for each row that is damaged."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from devices._base import SampleQueue
from devices._store.codec import MOST_VALUES, Block, unpack
from devices._store.spans import Span
from devices._store.tables import Tables
from devices.samples import _Floats

COUNT_COLUMN = "CASE WHEN typeof(count) = 'integer' THEN count ELSE 0 END"
"""SQL that selects the column `count`, or 0 if it is not a whole number."""

_ROW_COLUMNS = f"first_s, rowid, stream, {COUNT_COLUMN}"
_ROWS_AT_ONCE = 128
_USUAL_ROW_BYTES = 16_384  # larger rows are fetched one at a time, to limit memory
_NEXT_ROWS = f"""
SELECT {_ROW_COLUMNS}, CASE WHEN length(data) < {_USUAL_ROW_BYTES} THEN data END
FROM samples WHERE stream = ? AND (first_s, rowid) > (?, ?) AND first_s < ?
ORDER BY first_s, rowid LIMIT {_ROWS_AT_ONCE}
"""
_LOOK_AHEAD_S = 5.0  # a row is used only once the next has been seen not to overlap it
_LONGEST_LOST_ROW_S = 10.0
_LATEST_AFTER_END_S = 60.0  # a sample that is further than this past the night's end is damaged
_LEAST_ALLOWED_HZ = 2000  # a device may send much faster than its user said


class StoredRow(NamedTuple):
    """Holds a row of the table `samples`, as it was read. Any field may be damaged."""

    first_s: float
    """The time of the first sample."""
    rowid: int
    stream: int
    sample_count: int
    data: bytes | None = None
    """The packed times and values, or None if they have not been fetched."""


class StreamReader:
    """Gives the samples of one stream in order of time, and notes the times of damaged rows."""

    def __init__(
        self, tables: Tables, stream: int, columns: int, rate_hz: float | None, end_s: float
    ) -> None:
        self._tables = tables
        self._stream = stream
        self._columns = columns
        self._end_s = end_s
        self.lost: list[Span] = []
        """The times of the damaged rows that have been met so far."""
        self._rows = self._stored_rows()
        self._loaded_s = 0.0
        """The start of the last row that was loaded."""
        self._held: deque[Block] = deque()
        """Decoded rows, which a later row may still show to be wrong."""
        self._queue = SampleQueue(columns)
        self._queued_s = 0.0
        """The time of the last sample that went from `_held` into the queue."""
        self._gap_start_s: float | None = None
        """The start of the last row, if that was damaged."""
        self._allowed_hz = allowed_hz(rate_hz)
        self._largest_allowance = MOST_VALUES / (1 + columns)
        self._allowance = self._largest_allowance
        """How many samples the next row may claim. It grows at `_allowed_hz`."""
        if not tables.scan(_is_in_order, "SELECT first_s FROM samples WHERE stream = ?", stream):
            tables.treat_as_damaged()  # a search in a damaged index skips rows without any error

    def take(self, until_s: float) -> tuple[_Floats, _Floats]:
        """Return the times and the values of the samples before `until_s` that are not yet read."""
        while self._loaded_s < until_s + _LOOK_AHEAD_S:
            if row := next(self._rows, None):
                self._load(row)
            else:
                self._close_gap(self._end_s)
                self._loaded_s = math.inf
        while self._held and self._held[0].times_s[0] < until_s:
            block = self._held.popleft()
            self._queue.put(block.times_s, block.values)
            self._queued_s = block.times_s[-1]
        return self._queue.take(until_s)

    def _stored_rows(self) -> Iterator[StoredRow]:
        """Yield the stream's rows in order of time, fetching a few at once."""
        after_s, after_rowid = -1.0, 0
        while rows := self._tables.rows(
            _NEXT_ROWS, self._stream, after_s, after_rowid, self._end_s
        ):
            for row in starmap(StoredRow, rows):
                after_s, after_rowid = row.first_s, row.rowid
                yield row

    def _load(self, row: StoredRow) -> None:
        """Decode the next row and hold its samples, or start a gap if it is damaged."""
        self._close_gap(row.first_s)
        block = self._decode_within_allowance(row)
        self._loaded_s = row.first_s
        if (
            block is None
            or block.times_s[-1] > self._end_s + _LATEST_AFTER_END_S
            or row.first_s < self._queued_s
        ):
            self._gap_start_s = row.first_s
        elif self._held and row.first_s < self._held[-1].times_s[-1]:
            # Two rows overlap. One has wrong times or is another stream's, and nothing tells which.
            self._gap_start_s = float(self._held.pop().times_s[0])
        else:
            self._held.append(block)

    def _decode_within_allowance(self, row: StoredRow) -> Block | None:
        """Decode a row, unless the stream claims more samples than could fit in its time.

        Without this limit, a small file could inflate to gigabytes.
        """
        growth = (row.first_s - self._loaded_s) * self._allowed_hz
        self._allowance = min(self._allowance + growth, self._largest_allowance)
        if 0 < row.sample_count <= self._allowance:
            self._allowance -= row.sample_count
            return read_block(self._tables, row, self._columns)
        return None

    def _close_gap(self, next_s: float) -> None:
        """Note the time up to the next row as lost, if the last row was damaged."""
        if self._gap_start_s is not None:
            end_s = min(next_s, self._gap_start_s + _LONGEST_LOST_ROW_S)
            self.lost.append((self._gap_start_s, end_s))
            self._gap_start_s = None


def allowed_hz(rate_hz: float | None) -> float:
    """Return how many samples a stream's rows may claim for each second that they cover."""
    return 2 * max(rate_hz or 0, _LEAST_ALLOWED_HZ)


def find_rows(tables: Tables, clauses: str, *parameters: object) -> list[StoredRow]:
    """Return the rows of samples that the SQL `clauses` choose, without their data."""
    rows = tables.rows(f"SELECT {_ROW_COLUMNS} FROM samples {clauses}", *parameters)
    return list(starmap(StoredRow, rows))


def read_block(tables: Tables, row: StoredRow, columns: int) -> Block | None:
    """Return a row's times and values, or None if it is damaged."""
    query = "SELECT data FROM samples WHERE rowid = ?"
    data = row.data or tables.value(query, row.rowid, default=b"")
    try:
        block = unpack(data, row.sample_count, columns)
    except ValueError:
        return None
    times_s = block.times_s
    if times_s[0] != row.first_s or not np.all(times_s[1:] >= times_s[:-1]):
        return None
    return block


def _is_in_order(rows: Iterator[tuple[Any]]) -> bool:
    """Tell whether the start times of rows are numbers that never fall."""
    try:
        return all(0 <= earlier <= later for (earlier,), (later,) in pairwise(rows))
    except TypeError:
        return False
