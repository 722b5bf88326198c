"""Give a table's rows their times: by a rate, or by RR intervals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from datetime import datetime

import numpy as np

from devices._files.tables.cells import Numbers
from devices._files.tables.sheet import Rows
from devices._files.units import rr_per_second
from devices.samples import Role, _Floats


class Timing(ABC):
    """Gives the rows of a table their times."""

    rate_hz: float | None = None
    """None if the rows come unevenly and nothing in them needs a rate."""
    start: datetime | None = None
    """The date and time of second 0, if the rows give both."""
    time_of_day_s: float | None = None
    """The seconds from midnight to second 0, if the rows have a clock but no date."""
    unitless_step: float | None = None
    """The usual step between the rows' times, if those have no unit and are read as seconds."""
    is_rough = False
    """Whether the times are those of packets. They may step back a little, and need `spread`."""

    @abstractmethod
    def times_s(self, rows: Rows) -> _Floats:
        """Return each row's seconds from the start. Call it once for each piece, in order."""

    def spread(self, times_s: _Floats, values: Mapping[Role, _Floats]) -> _Floats:
        """Return the final times of the next rows that are in order, given their values."""
        return times_s


class ByRate(Timing):
    """Times the rows by their line numbers, at the rate that the user gave.

    An empty line between two others is a missing sample, unless every second line is empty.
    """

    def __init__(self, rate_hz: float, first: Rows) -> None:
        self.rate_hz, self._first_line = rate_hz, first.lines[0]
        self._spacing = int(np.diff(first.lines).min()) if len(first.lines) > 4 else 1

    def times_s(self, rows: Rows) -> _Floats:
        assert self.rate_hz
        return (np.array(rows.lines) - self._first_line) // self._spacing / self.rate_hz


class ByBeats(Timing):
    """Times the rows by adding up their RR intervals. A missing one counts as a usual one."""

    def __init__(self, place: int, first: Rows, warn: Callable[[str], None]) -> None:
        self._place = place
        self._warn = warn
        self._numbers = Numbers()
        self._total = 0.0  # of the intervals so far, in their own unit
        intervals = Numbers().read(first.column(place)).values
        self._per_second = rr_per_second(intervals)
        real = intervals[intervals > 0]
        self._usual = float(np.median(real)) if len(real) else self._per_second

    def times_s(self, rows: Rows) -> _Floats:
        intervals = self._numbers.read(rows.column(self._place)).values
        if not (is_real := intervals > 0).all():
            self._warn("some of its intervals are missing, so the times after them are estimates")
        lengths = np.where(is_real, intervals, self._usual)
        totals = np.cumsum(np.append(self._total, lengths))[1:]
        self._total = totals[-1]
        return totals / self._per_second
