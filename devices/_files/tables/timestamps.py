"""Read a table's column of times as seconds from the table's start."""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np

from devices._files.limits import LONGEST_BREAK_S
from devices._files.options import SECONDS_PER_UNIT
from devices._files.reader import Reader
from devices._files.tables import dates
from devices._files.tables.cells import Numbers, to_number
from devices._files.units import TIME_UNITS
from devices.samples import _Floats

_DAY_S, _HOUR_S = 86_400, 3600
_LARGEST = 1e20
_UNIX_S = (6e8, 4e9)  # the years 1989 to 2096
_UNIX_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_EPOCH = datetime(1970, 1, 1)
_ELAPSED_FROM_S = 60.0  # times that begin below this count from the recording's start
_FIRST_ROWS = 7


def is_unix_time(number: float) -> bool:
    """Return whether a number has the size of a Unix time, in any of its usual units."""
    return any(_UNIX_S[0] < number * unit_s < _UNIX_S[1] for unit_s in _UNIX_UNITS_S)


def is_time(cell: str) -> bool:
    """Return whether a cell is a finite number, or a time of day with a valid date or none."""
    if (number := to_number(cell)) is not None:
        return math.isfinite(number)
    moment = dates.split_moment(cell)
    return bool(moment and (not moment.day or dates.possible_dates(moment.day)))


def _may_be_hours(first: Sequence[dates.Moment], later: str) -> bool:
    """Return whether times such as 22:50 may be hours and minutes, not minutes and seconds.

    Minutes and seconds usually count from about 0. Hours and minutes come a few minutes apart.
    """
    if first[0].seconds >= _ELAPSED_FROM_S:
        return first[0].seconds < 24 * 60
    steps = set(np.diff([moment.seconds for moment in first]))
    last = dates.split_moment(later)
    return steps in ({1}, {2}, {5}) and bool(last and last.seconds < 24 * 60)


def _are_excel_days(first: _Floats, middle: float, is_waveform: bool) -> bool:
    """Return whether numbers have the size of a spreadsheet's dates, and very small steps."""
    steps = np.diff(first)
    longest = 1e-4 if is_waveform else 1e-3  # as seconds, these steps would be far too fast
    is_dense = (steps > 0).any() and np.median(steps[steps > 0]) < longest
    return bool(is_dense) and dates.EXCEL_DAYS[0] < middle < dates.EXCEL_DAYS[1]


class Timestamps:
    """Reads numbers, Unix times, dates with their times, or a clock that may pass midnight.

    The kind is decided from `first`, the cells of the first piece that are times. `last` returns
    the file's last cells, in case the order of a date is unclear. Times that begin near zero count
    from the recording's start, and are kept as they are.
    """

    start: datetime | None = None
    """The date and time of second 0, if the times have a date."""
    time_of_day_s: float | None = None
    """The seconds from midnight to second 0, if they are times of day with no clear date."""
    has_unit: bool
    """Whether the unit of the times is known, and not just assumed to be seconds."""

    def __init__(
        self,
        first: Sequence[str],
        last: Callable[[], Sequence[str]],
        unit: str,
        reader: Reader,
        is_waveform: bool,
    ) -> None:
        options, warn = reader.options, reader.warn
        self._options, self._warn = options, warn
        self._numbers = Numbers()
        self._unit_s = 1.0
        self._last_s = math.nan
        self._added_s = 0.0  # for each midnight, and for the end of summer time
        few = first[:_FIRST_ROWS]
        moments = [moment for cell in few if (moment := dates.split_moment(cell))]
        self._is_numeric = 2 * len(moments) < len(few)
        self._has_dates = not self._is_numeric and any(moment.day for moment in moments)
        self._order = self._date_order(first, last) if self._has_dates else None
        stated = options.time_unit or TIME_UNITS.get(unit)
        if self._is_numeric:
            self._unit_s = SECONDS_PER_UNIT[stated or "s"]
        elif all(moment.lacks_seconds for moment in moments):
            self._unit_s = 60 if stated == "h" or unit in ("hh:mm", "h:mm") else 1
            if not (stated or ":" in unit) and _may_be_hours(moments, first[-1]):
                warn(f"{few[0].strip()!r} is read as minutes. For hours, give --time-unit h")
        if (name := dates.zone_name(few[0])) and not self._own_zone_s():
            warn(f"its zone, {name}, is read as UTC. Give its hours ahead with --utc-offset")
        self.has_unit = bool(stated) or not self._is_numeric

        values = self._values(few)
        self._last_s, self._added_s = math.nan, 0.0  # `seconds` reads these rows again
        # A logger's first time is often from before its clock was set.
        middle = float(np.sort(values)[np.isfinite(values).sum() // 2])
        if not self.has_unit and _are_excel_days(self._values(first), middle, is_waveform):
            warn("its times have no unit, and are read as d. --time-unit says otherwise")
            self._unit_s, self.has_unit = _DAY_S, True
        epoch = self._find_epoch(middle) if self._is_numeric else None
        if unit and not self.has_unit:
            warn(f"its times are in {unit!r}, which is no unit that pbwatch knows. See --time-unit")
        self._set_origin(values, middle, epoch, moments)

    def _set_origin(
        self,
        values: _Floats,
        middle: float,
        epoch: datetime | None,
        moments: Sequence[dates.Moment],
    ) -> None:
        """Choose the time that becomes second 0, and set `start` or `time_of_day_s` from it.

        It is the first of the first `values` that lies at, or plausibly before, their `middle`.
        """
        offsets_s = (values - middle) * self._unit_s
        is_sane = (offsets_s <= 0) & (offsets_s > -LONGEST_BREAK_S)
        self._origin = float(values[is_sane][0]) if is_sane.any() else 0.0
        origin_s = self._origin * self._unit_s
        if epoch or (self._has_dates and self._order):
            self.start = (epoch or _EPOCH.replace(tzinfo=UTC)) + timedelta(
                seconds=round(origin_s, 3)
            )
            if moments and (zone_s := moments[0].zone_s) and abs(zone_s) < _DAY_S:
                self.start = self.start.astimezone(timezone(timedelta(seconds=zone_s)))
        elif self._has_dates:
            self.time_of_day_s = (origin_s + self._own_zone_s()) % _DAY_S
        elif 0 <= origin_s < _ELAPSED_FROM_S:
            self._origin = 0.0
        elif not self._is_numeric and not (self._unit_s == 1 and moments[0].lacks_seconds):
            self.time_of_day_s = origin_s

    def seconds(self, cells: Sequence[str]) -> _Floats:
        """Return the next cells' seconds from the start, with NaN for a cell that is no time."""
        decimals = 3 if self._unit_s == _DAY_S else 6  # days are less precise
        return np.round((self._values(cells) - self._origin) * self._unit_s, decimals)

    def _values(self, cells: Sequence[str]) -> _Floats:
        """Return the cells' times in the column's own unit, and from its own zero."""
        if not self._is_numeric:
            return np.array([self._unwrapped(cell) for cell in cells])
        values = self._numbers.read(cells).values
        return np.where(np.abs(values) < _LARGEST, values, np.nan)

    def _find_epoch(self, number: float) -> datetime | None:
        """Return Unix's or Excel's epoch if a number's size shows one, or else None.

        A Unix time also shows its unit, which is then set.
        """
        for unit_s in [self._unit_s] if self.has_unit else _UNIX_UNITS_S:
            if _UNIX_S[0] < number * unit_s < _UNIX_S[1] and unit_s <= 1:
                self._unit_s, self.has_unit = unit_s, True
                return _EPOCH.replace(tzinfo=UTC)
        if self._unit_s == _DAY_S and dates.EXCEL_DAYS[0] < number < dates.EXCEL_DAYS[1]:
            return dates.EXCEL_EPOCH.replace(tzinfo=self._options.zone)
        return None

    def _date_order(self, first: Sequence[str], last: Callable[[], Sequence[str]]) -> str | None:
        """Return the order of day, month and year, or warn and return None if it is unclear.

        It can be unclear only if the dates are all the same day.
        """

        def days(cells: Sequence[str]) -> list[str]:
            moments = filter(None, map(dates.split_moment, cells))
            return [moment.day for moment in moments if dates.possible_dates(moment.day)]

        own = days(first[:_FIRST_ROWS])
        found = dates.possible_dates(day := own[len(own) // 2])
        if self._options.date_order in found:
            return self._options.date_order
        if len(set(found.values())) == 1:
            return next(iter(found))
        # A night that passes midnight shows which of the numbers is the day.
        for later in map(dates.possible_dates, dict.fromkeys(days([*first[-3:], *last()]))):
            spans = {o: abs((later[o] - found[o]).days) if o in later else math.inf for o in found}
            if min(spans.values()) < max(spans.values()):
                return min(found, key=spans.__getitem__)
        orders = [order for order in found if order != "ymd" or "-" in day]
        if len({found[order] for order in orders}) == 1:
            return orders[0]
        self._warn(
            f"its date, {day!r}, can be read in more than one order, so events will have no time. "
            f"Settle it with {' or '.join(f'--date-order {order}' for order in orders)}"
        )
        return None

    def _own_zone_s(self) -> float:
        """Return the seconds ahead of UTC that the user gave, for a clock with no zone."""
        return self._options.zone.utcoffset(None).total_seconds()

    def _unwrapped(self, cell: str) -> float:
        """Return the next cell's time in seconds, counting on where the clock goes back.

        A clock starts again at midnight, and goes back an hour when summer time ends.
        """
        moment = dates.split_moment(cell)
        if not moment or bool(moment.day) != self._has_dates:
            return math.nan
        seconds = moment.seconds
        if self._has_dates:
            day: date | None = dates.possible_dates(moment.day).get(self._order or "dmy")
            if day is None:
                return math.nan
            zone_s = self._own_zone_s() if moment.zone_s is None else moment.zone_s
            seconds += (day - _EPOCH.date()).days * _DAY_S - zone_s
        back_s, self._last_s = self._last_s - seconds, seconds
        period_s = _DAY_S / self._unit_s
        if moment.lacks_seconds and self._unit_s == 1:  # a spreadsheet's mm:ss.0 drops the hours
            period_s = _HOUR_S
        if not self._has_dates and abs(back_s) > period_s / 2:
            # Forwards as well, so that one wrong row between two right ones adds nothing.
            if back_s > 0 or self._added_s >= period_s:
                self._added_s += math.copysign(period_s, back_s)
        elif moment.zone_s is None and 0 <= _HOUR_S - back_s < 60 and moment.seconds % _HOUR_S < 60:
            self._added_s += _HOUR_S
            self._warn(f"its clock goes back an hour at {cell.strip()!r}; the rows are read on")
        return seconds + self._added_s
