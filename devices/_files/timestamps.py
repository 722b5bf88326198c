"""A table's column of times, as seconds from its first row."""

import contextlib
import math
import re
from datetime import UTC, datetime

import numpy as np

from devices._files.table import to_number
from devices.samples import _Floats

_SECONDS_PER_UNIT = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0}
_UNIX_SCALES = [1.0, 1e-3, 1e-6, 1e-9]
_LARGEST = 1e20
_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_DAY_S = 86_400
_ELAPSED_FROM_S = 60.0


def is_time(cell: str) -> bool:
    number = to_number(cell)
    return math.isfinite(number) if number is not None else bool(_clock(cell) or _date(cell))


class Timestamps:
    """Reads numbers, Unix times, ISO dates, or a clock that may pass midnight.

    Which of them is settled by `first`, the first cell that is a time. Times that begin near
    zero count from the recording's start, and are kept as they are.
    """

    def __init__(self, first: str, unit: str) -> None:
        number = to_number(first)
        self._is_numeric = number is not None
        self._last_clock_s = self._days_s = 0.0
        self._scale = 1.0
        self.start = None if self._is_numeric else _date(first)
        if number is not None:
            self._scale = _SECONDS_PER_UNIT.get(unit, 1.0)
            scales = [self._scale] if unit in _SECONDS_PER_UNIT else _UNIX_SCALES
            for scale in scales:
                if _UNIX_S[0] < number * scale < _UNIX_S[1]:
                    self._scale, self.start = scale, datetime.fromtimestamp(number * scale, UTC)
        origin = self._parse(first)
        self._origin = 0.0 if 0 <= origin * self._scale < _ELAPSED_FROM_S else origin

    def seconds(self, cells: list[str]) -> _Floats:
        """NaN for a cell that is no time."""
        values = None
        if self._is_numeric:
            with contextlib.suppress(ValueError):
                values = np.array(cells, dtype=float)
        if values is None:
            values = np.array([self._parse(cell) for cell in cells])
        values[~(np.abs(values) < _LARGEST)] = np.nan
        return np.round((values - self._origin) * self._scale, 6)

    def _parse(self, cell: str) -> float:
        if self._is_numeric:
            number = to_number(cell)
            return math.nan if number is None else number
        if self.start:
            return date.timestamp() if (date := _date(cell)) else math.nan
        if not (clock := _clock(cell)):
            return math.nan
        clock_s = 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        if clock_s < self._last_clock_s - _DAY_S / 2:
            self._days_s += _DAY_S
        self._last_clock_s = clock_s
        return self._days_s + clock_s


def _clock(cell: str) -> re.Match[str] | None:
    return re.fullmatch(r"(?:(\d{1,4}):)?(\d{1,6}):(\d\d(?:[.,]\d+)?)", cell.strip())


def _date(cell: str) -> datetime | None:
    try:
        date = datetime.fromisoformat(cell.strip())
    except ValueError:
        return None
    return date.replace(tzinfo=date.tzinfo or UTC)
