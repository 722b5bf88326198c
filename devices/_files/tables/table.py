"""Read any table that has one sample, breath or beat in each row, with or without a header."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from devices._base import LOWEST_RATES_HZ, WAVEFORMS
from devices._files import roles
from devices._files.options import Options
from devices._files.reader import Piece, Reader
from devices._files.tables.beat_lists import one_beat_per_row
from devices._files.tables.blocks import Blocks
from devices._files.tables.by_column import ByColumn
from devices._files.tables.cells import Numbers, is_datum
from devices._files.tables.columns import mark_times
from devices._files.tables.layout import Layout
from devices._files.tables.order import FIRST_VALUE, LINE, TIME, RowOrder
from devices._files.tables.sheet import Rows
from devices._files.tables.timing import ByBeats, ByRate, Timing
from devices.errors import InputError
from devices.samples import Role, _Floats

_SAMPLED_CELLS = 20
_NO_SAMPLES = "it has a header, and no rows under it. Export it again."


class TableReader(Reader):
    """Reads the columns of a sheet as timed samples.

    A device's own format is a subclass. It gives its layout, and may override `_rows`, `_timing`,
    `_rows_per_sample`, `_values` and `_has_values`.
    """

    format = "table"

    def __init__(self, layout: Layout, options: Options) -> None:
        super().__init__(layout.sheet.path, options)
        self.format = f"{self.format}: {layout.sheet.kind}"
        self._layout, self._sheet, self.content = layout, layout.sheet, layout.sheet.content
        self.check_width(len(layout.columns))
        if layout.warning:
            self.warn(layout.warning)
        by_label = roles.choose(layout.columns, options.channels)
        # A waveform's rows are samples, so they must not be repeated.
        has_waveform = by_label.keys() & WAVEFORMS
        self._beats_place = None if has_waveform else by_label.get(Role.RR)
        if not (first := next(self._rows(), None)):
            raise self.error(_NO_SAMPLES)
        self._width = int(np.median([len(row) for row in first.cells]))
        self._first = first
        self.signals = list(layout.columns)
        for place in self._empty_columns():
            self.signals[place] = replace(self.signals[place], unfit="it holds no values")
        self.choose()

    def choose(self) -> None:
        """Give the columns their roles, and find the times of the rows, which depend on those."""
        self.lack, self.duration_s = None, 0.0
        self.signals = [replace(signal, rate_hz=None) for signal in self.signals]
        super().choose()
        if not self.used:
            return  # the recording says which columns there are to choose from
        mark_times(self, self._first)
        super().choose()
        first = self._blocks().own_rows(self._first)
        try:
            if not first.lines:
                raise self.error(_NO_SAMPLES)
            timing = self._timing(first)
        except InputError as lack:
            self.lack = lack
            return
        self.start = timing.start or self.start
        self.time_of_day_s, self.unitless_step = timing.time_of_day_s, timing.unitless_step
        self.signals = [
            replace(signal, rate_hz=timing.rate_hz and timing.rate_hz / self._rows_per_sample(at))
            for at, signal in enumerate(self.signals)
        ]
        super().choose()  # again, since the rate may rule a role out
        self.duration_s = _estimated_duration_s(timing, first)

    def pieces(self) -> Iterator[Piece]:
        blocks = self._blocks()
        source = self._own_rows(blocks)
        if not (first := next(source, None)):
            raise self.error(_NO_SAMPLES)
        timing = self._timing(first)
        order = RowOrder(self._warn_of_time, timing.is_rough)
        end_s = 0.0
        for block in self._numbers_of(chain([first], source), timing, blocks):
            ordered = order.push(block, is_last=not block.size)
            values = dict(zip(self.used, ordered[FIRST_VALUE:], strict=True))
            times_s = timing.spread(ordered[TIME], values)
            self.check_span(end_s := float(times_s.max(initial=end_s)))
            yield Piece({role: (times_s, each) for role, each in values.items()}, end_s)
            if order.fault:
                raise self.error(order.fault)
        if blocks.skipped_line:
            self.warn(f"skipping text among its rows, first on line {blocks.skipped_line}")
        if blocks.other_table_line:
            self.warn(
                f"another table begins on line {blocks.other_table_line}, and is left out. "
                "To read it, save it as a file of its own"
            )
        row_s = 1 / timing.rate_hz if timing.rate_hz else 0.0
        self.check_span(end_s + row_s)
        yield Piece({}, max(round(end_s + row_s, 6), math.nextafter(end_s, math.inf)))

    def _blocks(self) -> Blocks:
        places = [self.chosen[role] for role in self.used]
        return Blocks(self._layout, self.chosen.get(Role.TIME), places)

    def _own_rows(self, blocks: Blocks) -> Iterator[Rows]:
        """Yield the table's own rows, a piece at a time, until another table begins."""
        for rows in self._rows():
            if (own := blocks.own_rows(rows)).lines:
                yield own
            if blocks.other_table_line:
                return

    def _numbers_of(
        self, source: Iterable[Rows], timing: Timing, blocks: Blocks
    ) -> Iterator[_Floats]:
        """Yield each piece's numbers as a block for `RowOrder`, and last an empty block."""
        places = {role: self.chosen[role] for role in self.used}
        columns = {role: Numbers(self._is_large(role, place)) for role, place in places.items()}
        before: list[list[str]] = []
        for rows in source:
            block = np.empty((FIRST_VALUE + len(places), len(rows.lines)))
            block[TIME], block[LINE] = timing.times_s(rows), rows.lines
            for at, (role, place) in enumerate(places.items(), FIRST_VALUE):
                block[at] = self._values(role, self._numbers(columns[role], rows, place))
            if rows.is_unfinished and self._is_cut(rows.cells[0], before):
                self.warn(f"its last line, {rows.lines[0]}, is cut short, and is left out")
            elif count := blocks.count_own(block[TIME], rows.lines):
                yield block[:, :count]
            before = rows.cells[-_SAMPLED_CELLS:]
        yield np.empty((FIRST_VALUE + len(places), 0))

    def _is_cut(self, row: list[str], before: list[list[str]]) -> bool:
        """Return whether the last row was cut short.

        It was if it lacks a cell, or if its last number lacks a digit that the rows before it all
        have.
        """
        *usual, last = np.abs(Numbers().read([each[-1] for each in (*before, row)]).values)
        return len(row) < self._width or bool(usual and 0 < 5 * last < np.min(usual))

    def _rows(self) -> Iterator[Rows]:
        """Yield the rows of data, a piece at a time, without comments."""
        for rows in self._sheet.rows(self._layout.first_line):
            kept = rows
            if any(row[0].startswith("#") for row in rows.cells):
                kept = rows.only([at for at, row in enumerate(rows.cells) if not _is_comment(row)])
            if self._beats_place is not None:
                kept = one_beat_per_row(kept, self._beats_place)
            if kept.lines:
                yield kept

    def _timing(self, first: Rows) -> Timing:
        """Choose how the rows get their times: from a column, RR intervals or a rate."""
        if Role.TIME in self.chosen:
            return ByColumn(self, self._sheet, first)
        if Role.RR in self.chosen and not self.chosen.keys() & LOWEST_RATES_HZ.keys():
            return ByBeats(self.chosen[Role.RR], first, self.warn)
        if self.options.rate_hz:
            return ByRate(self.options.rate_hz, first)
        raise self.error(
            "it has no column of times, and no rate. Give the rate, as in --rate 50, or name "
            f"the column with --channel time=NAME. Its columns: {roles.listing(self.signals)}."
        )

    def _rows_per_sample(self, place: int) -> int:
        """Return the rows for each sample of a column. It is more than 1 for a slower channel."""
        return 1

    def _values(self, role: Role, numbers: _Floats) -> _Floats:
        """Return a column's values. A subclass may turn its device's error codes into NaN."""
        return numbers

    def _has_values(self, numbers: _Floats) -> bool:
        """Return whether a piece of a column shows that it is not empty."""
        return bool(np.isfinite(numbers).any())

    def _empty_columns(self) -> set[int]:
        """Return the columns whose labels name a role, and that have no values in any row."""
        empty = {
            place
            for place, signal in enumerate(self.signals)
            if (match := roles.match_of(signal))
            and match.role is not Role.TIME
            and not signal.unfit
        }
        pieces = chain([self._first], islice(self._rows(), 1, None))
        while empty and (rows := next(pieces, None)):
            cells = {place: [*set(rows.column(place))] for place in empty}
            empty = {at for at in empty if not self._has_values(Numbers().read(cells[at]).values)}
        for place in empty:
            self._numbers(Numbers(), self._first, place)  # warns if it holds text
        return empty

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
