"""A table's column of times, as seconds from its first row."""

import math
import re
from datetime import UTC, datetime

import numpy as np

from devices._files.table import to_number
from devices.samples import _Floats

_SECONDS_PER_UNIT = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_DAY_S = 86_400
_ELAPSED_FROM_S = 60.0


class Timestamps:
    """Reads numbers, Unix times, ISO dates, and clocks that may pass midnight.

    Times that begin near zero count from the recording's start, and are kept as they are.
    """

    def __init__(self, first_cell: str, unit: str) -> None:
        self.start: datetime | None = None
        self._scale = _SECONDS_PER_UNIT.get(unit, 1.0)
        self._last_clock_s = self._days_s = 0.0
        self._is_numeric = to_number(first_cell) is not None
        first = self._parse(first_cell)
        if not self._is_numeric:
            self._scale = 1.0
        elif not unit:
            scales = (1.0, 1e-3, 1e-6, 1e-9)
            self._scale = next((s for s in scales if _UNIX_S[0] < first * s < _UNIX_S[1]), 1.0)
        first_s = first * self._scale
        is_date = not self._is_numeric and not _CLOCK.fullmatch(first_cell.strip())
        if math.isfinite(first_s) and (is_date or _UNIX_S[0] < first_s < _UNIX_S[1]):
            self.start = (
                datetime.fromisoformat(first_cell.strip())
                if is_date
                else datetime.fromtimestamp(first_s, UTC)
            )
            self.start = self.start.replace(tzinfo=self.start.tzinfo or UTC)
        self._origin = 0.0 if 0 <= first_s < _ELAPSED_FROM_S else first
        self.is_readable = math.isfinite(first_s)

    def seconds(self, cells: list[str]) -> _Floats:
        """NaN for a cell that is no time."""
        try:
            values = np.array(cells if self._is_numeric else "not numbers", dtype=float)
        except ValueError:
            values = np.array([self._parse(cell) for cell in cells])
        return np.round((values - self._origin) * self._scale, 6)

    def _parse(self, cell: str) -> float:
        if self._is_numeric:
            number = to_number(cell)
            return math.nan if number is None else number
        if clock := _CLOCK.fullmatch(cell.strip()):
            clock_s = (
                3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
            )
            if clock_s < self._last_clock_s - _DAY_S / 2:
                self._days_s += _DAY_S
            self._last_clock_s = clock_s
            return self._days_s + clock_s
        try:
            moment = datetime.fromisoformat(cell.strip())
        except ValueError:
            return math.nan
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
