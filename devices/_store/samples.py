"""Read one stream's samples in order, and leave a gap for each row that is damaged."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from devices._base import SampleQueue
from devices._store import codec
from devices._store.tables import Tables
from devices._store.wording import Span
from devices.samples import _Floats

COUNT = "CASE WHEN typeof(count) = 'integer' THEN count ELSE 0 END"

_ROWS_AT_ONCE, _USUAL_ROW_BYTES = 128, 16_384
_NEXT_ROWS = f"""
SELECT first_s, rowid, {COUNT}, CASE WHEN length(data) < {_USUAL_ROW_BYTES} THEN data END
FROM samples WHERE stream = ? AND (first_s, rowid) > (?, ?) AND first_s < ?
ORDER BY first_s, rowid LIMIT {_ROWS_AT_ONCE}
"""
_LOOK_AHEAD_S = 5.0  # a row is used only once the next has been seen not to overlap it
_LONGEST_LOST_ROW_S = 10.0
_LATEST_AFTER_END_S = 60.0
_LEAST_ALLOWED_HZ = 2000  # a device may send much faster than its user said


class StreamReader:
    def __init__(
        self, tables: Tables, stream: int, columns: int, rate_hz: float | None, end_s: float
    ) -> None:
        self._tables, self._stream, self._columns, self._end_s = tables, stream, columns, end_s
        self.lost: list[Span] = []
        """The times of the damaged rows that have been met so far."""
        self._queue = SampleQueue(self._columns)
        self._rows = self._stored_rows()
        self._held: deque[tuple[_Floats, _Floats]] = deque()
        self._loaded_s = self._queued_s = 0.0
        self._damaged_s: float | None = None
        self._allowed_hz = allowed_hz(rate_hz)
        self._allowance = self._largest_allowance = codec.MOST_VALUES / (1 + self._columns)
        if not tables.scan(_is_in_order, "SELECT first_s FROM samples WHERE stream = ?", stream):
            tables.distrust()  # a search in a damaged index would skip rows without any error

    def take(self, until_s: float) -> tuple[_Floats, _Floats]:
        """Return the times and the values of the samples before `until_s` that are not yet read."""
        while self._loaded_s < until_s + _LOOK_AHEAD_S:
            if row := next(self._rows, None):
                self._load(*row)
            else:
                self._close_gap(self._end_s)
                self._loaded_s = math.inf
        while self._held and self._held[0][0][0] < until_s:
            times_s, values = self._held.popleft()
            self._queue.put(times_s, values)
            self._queued_s = times_s[-1]
        return self._queue.take(until_s)

    def _stored_rows(self) -> Iterator[Any]:
        after = -1.0, 0
        while rows := self._tables.rows(_NEXT_ROWS, self._stream, *after, self._end_s):
            after = rows[-1][:2]
            yield from rows

    def _load(self, first_s: float, rowid: int, count: int, data: bytes | None) -> None:
        self._close_gap(first_s)
        earned = (first_s - self._loaded_s) * self._allowed_hz
        self._allowance = min(self._allowance + earned, self._largest_allowance)
        self._loaded_s, block = first_s, None
        if 0 < count <= self._allowance:
            self._allowance -= count
            data = data or data_of(self._tables, rowid)
            block = decoded(first_s, count, data, self._columns)
        if (
            not block
            or block[0][-1] > self._end_s + _LATEST_AFTER_END_S
            or first_s < self._queued_s
        ):
            self._damaged_s = first_s
        elif self._held and first_s < self._held[-1][0][-1]:
            # One of the two has wrong times or is another stream's, and nothing tells which.
            self._damaged_s = float(self._held.pop()[0][0])
        else:
            self._held.append(block)

    def _close_gap(self, next_s: float) -> None:
        if self._damaged_s is not None:
            self.lost.append((self._damaged_s, min(next_s, self._damaged_s + _LONGEST_LOST_ROW_S)))
            self._damaged_s = None


def allowed_hz(rate_hz: float | None) -> float:
    """Return how many samples a stream's rows may claim for each second that they cover."""
    return 2 * max(rate_hz or 0, _LEAST_ALLOWED_HZ)


def data_of(tables: Tables, rowid: int) -> bytes:
    rows = tables.rows("SELECT data FROM samples WHERE rowid = ?", rowid)
    return rows[0][0] if rows else b""


def decoded(
    first_s: float, count: int, data: bytes, columns: int
) -> tuple[_Floats, _Floats] | None:
    """Return a row's times and values, or None if it is damaged."""
    try:
        times_s, values = codec.unpack(data, count, columns)
    except ValueError:
        return None
    if times_s[0] != first_s or not np.all(times_s[1:] >= times_s[:-1]):
        return None
    return times_s, values


def _is_in_order(rows: Iterator[tuple[Any]]) -> bool:
    try:
        return all(0 <= earlier <= later for (earlier,), (later,) in pairwise(rows))
    except TypeError:
        return False
