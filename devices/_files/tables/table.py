"""Read any table that has one sample, breath or beat in each row, with or without a header."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from devices._base import LOWEST_RATES_HZ
from devices._files import roles
from devices._files.options import Options
from devices._files.reader import Piece, Reader
from devices._files.tables.cells import Numbers, is_datum
from devices._files.tables.dates import possible_dates, split_moment
from devices._files.tables.layout import Layout
from devices._files.tables.order import FIRST_VALUE, LINE, TIME, RowOrder
from devices._files.tables.sheet import Rows
from devices._files.tables.timing import ByBeats, ByColumn, ByRate, Timing
from devices.errors import InputError
from devices.samples import Role, _Floats

_BREATHS_PER_MIN = (5, 100)  # no interval between beats is this, in seconds or in milliseconds
_SAMPLED_CELLS = 20


class TableReader(Reader):
    """Reads the columns of a sheet as timed samples.

    A device's own format is a subclass. It gives its layout, and may override `_rows`, `_timing`,
    `_values` and `_unfit`.
    """

    format = "table"

    def __init__(self, layout: Layout, options: Options) -> None:
        sheet = layout.sheet
        super().__init__(sheet.path, options)
        self.format = f"{self.format}: {sheet.kind}"
        self._sheet, self._first_line = sheet, layout.first_line
        self.check_width(len(layout.columns))
        if layout.warning:
            self.warn(layout.warning)
        if not (first := next(self._rows(), None)):
            raise self.error("it has a header, and no rows under it. Export it again.")
        self._width = int(np.median([len(row) for row in first.cells]))
        self.signals, self.duration_s = layout.columns, 0.0
        self._choose(first)
        if not self.used:
            return  # the recording says which columns there are to choose from
        try:
            timing = self._timing(first)
        except InputError as lack:
            self.lack = lack
            return
        self.signals = [replace(signal, rate_hz=timing.rate_hz) for signal in self.signals]
        self._choose(first)  # again, since the rate may rule a role out
        self.duration_s = _estimated_duration_s(timing, first)

    def pieces(self) -> Iterator[Piece]:
        places = {role: self.chosen[role] for role in self.used}
        columns = {role: Numbers(self._is_large(role, place)) for role, place in places.items()}
        order = RowOrder(self._warn_of_time)
        timing = None
        before: list[list[str]] = []

        def piece(block: _Floats, is_last: bool = False) -> Iterator[Piece]:
            """Yield the rows that are in order, and then raise the fault that follows them."""
            ordered = order.push(block, is_last)
            self.check_span(order.last_s)
            samples = {
                role: (ordered[TIME], ordered[at]) for at, role in enumerate(places, FIRST_VALUE)
            }
            yield Piece(samples, order.last_s)
            if order.fault:
                raise self.error(order.fault)

        for rows in self._rows():
            timing = timing or self._timing(rows)
            block = np.empty((FIRST_VALUE + len(places), len(rows.lines)))
            block[TIME], block[LINE] = timing.times_s(rows), rows.lines
            for at, (role, place) in enumerate(places.items(), FIRST_VALUE):
                block[at] = self._values(role, self._numbers(columns[role], rows, place))
            if rows.is_unfinished and self._is_cut(rows.cells[0], before):
                self.warn(f"its last line, {rows.lines[0]}, is cut short, and is left out")
            else:
                yield from piece(block)
            before = rows.cells[-_SAMPLED_CELLS:]
        yield from piece(np.empty((FIRST_VALUE + len(places), 0)), is_last=True)
        row_s = 1 / timing.rate_hz if timing and timing.rate_hz else 0.0
        end_s = max(round(order.last_s + row_s, 6), math.nextafter(order.last_s, math.inf))
        yield Piece({}, end_s)

    def _is_cut(self, row: list[str], before: list[list[str]]) -> bool:
        """Return whether the last row was cut short.

        It was if it lacks a cell, or if its last number lacks a digit that the rows before it all
        have.
        """
        *usual, last = np.abs(Numbers().read([each[-1] for each in (*before, row)]).values)
        return len(row) < self._width or bool(usual and 0 < 5 * last < np.min(usual))

    def _rows(self) -> Iterator[Rows]:
        """Yield the rows of data, a piece at a time, without comments."""
        for rows in self._sheet.rows(self._first_line):
            if not any(row[0].startswith("#") for row in rows.cells):
                yield rows
            elif kept := [at for at, row in enumerate(rows.cells) if not _is_comment(row)]:
                yield rows.only(kept)

    def _timing(self, first: Rows) -> Timing:
        """Choose how the rows get their times: from a column, RR intervals or a rate."""
        if Role.TIME in self.chosen:
            return ByColumn(self, self._sheet, self._time_places(first), first)
        if Role.RR in self.chosen and not self.chosen.keys() & LOWEST_RATES_HZ.keys():
            return ByBeats(self.chosen[Role.RR], first, self.warn)
        if self.options.rate_hz:
            return ByRate(self.options.rate_hz, first)
        raise self.error(
            "it has no column of times, and no rate. Give the rate, as in --rate 50, or name "
            f"the column with --channel time=NAME. Its columns: {roles.listing(self.signals)}."
        )

    def _values(self, role: Role, numbers: _Floats) -> _Floats:
        """Return a column's values. A subclass may turn its device's error codes into NaN."""
        return numbers

    def _unfit(self, role: Role, values: _Floats, is_whole: bool) -> str:
        """Return why a column cannot have the role that its label names, or else "".

        `values` are the finite numbers in its first piece. `is_whole` says that there is no other
        piece.
        """
        if is_whole and role is not Role.TIME and not len(values):
            return "it holds no numbers"
        if role is Role.RR and (values > 0).any():
            low, high = _BREATHS_PER_MIN
            if low < np.median(values[values > 0]) < high:
                return "its values are breaths a minute"
        return ""

    def _choose(self, first: Rows) -> None:
        """Give the columns their roles, and choose again while values contradict a label."""
        while True:
            self.chosen = roles.choose(self.signals, self.options.channels)
            signals = list(self.signals)
            for role, place in self.chosen.items():
                if role not in self.options.channels and role is not Role.TIME:
                    values = self._numbers(Numbers(), first, place)
                    unfit = self._unfit(role, values[np.isfinite(values)], first.share == 1)
                    signals[place] = replace(signals[place], unfit=unfit)
            if signals == self.signals:
                return
            self.signals = signals

    def _time_places(self, first: Rows) -> list[int]:
        """Return the index of the column of times, after that of a separate column of dates."""
        place = self.chosen[Role.TIME]
        if place >= max(map(len, first.cells)):
            raise self.error("its rows have fewer cells than its header. Save it again.")
        few = replace(first, cells=first.cells[:_SAMPLED_CELLS])
        moments = [each for each in map(split_moment, few.column(place)) if each]
        if moments and not any(moment.day for moment in moments):
            for other, signal in enumerate(self.signals):
                days = [cell.removesuffix("T00:00:00") for cell in few.column(other)]
                if (
                    other != place
                    and roles.could_be(Role.TIME, signal)
                    and all(map(possible_dates, days))
                ):
                    return [other, place]
        return [place]

    def _is_large(self, role: Role, place: int) -> bool:
        """Return whether a column's values are so large that 1,024 must mean 1024."""
        unit = roles.unit_of(self.signals[place])
        return (role is Role.RR and unit == "ms") or (role is Role.ALTITUDE and unit != "km")

    def _numbers(self, column: Numbers, rows: Rows, place: int) -> _Floats:
        """Return a column's numbers in these rows, and warn once if a cell is not a number."""
        values, wrong = column.read(cells := rows.column(place))
        if wrong is not None:
            self.warn(
                f"{cells[wrong].strip()[:40]!r}, on line {rows.lines[wrong]}, is not a number; "
                "such cells are read as gaps",
                topic=f"column {place}",
            )
        return values

    def _warn_of_time(self, line: int) -> None:
        self.warn(f"skipping rows with a missing or disordered time, first on line {line}", "time")


def _estimated_duration_s(timing: Timing, first: Rows) -> float:
    """Estimate a table's length from the time at which its first piece ends.

    The latest times may be outliers, so it takes a median of several.
    """
    times_s = np.sort(timing.times_s(first))
    if len(first.lines) > 100:
        times_s = times_s[:-3]
    times_s = times_s[np.isfinite(times_s)]
    end_s = float(np.median(times_s[-7:])) if len(times_s) else 0.0
    return max(0.0, end_s) / first.share


def _is_comment(row: list[str]) -> bool:
    """Return whether a row begins with #, unless that is a spreadsheet's #N/A among data."""
    return row[0].startswith("#") and not (row[0][1:2].isupper() and any(map(is_datum, row[1:])))
