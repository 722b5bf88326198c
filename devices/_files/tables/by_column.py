"""Give a table's rows their times from a column of times."""

from collections.abc import Mapping

import numpy as np

from devices._base import WAVEFORMS
from devices._files import roles
from devices._files.limits import HIGHEST_RATE_HZ
from devices._files.reader import Reader
from devices._files.tables import spreading
from devices._files.tables.cells import Numbers
from devices._files.tables.sheet import Rows, Sheet
from devices._files.tables.spreading import Spreader
from devices._files.tables.time_column import TimeColumn
from devices._files.tables.timestamps import Timestamps, is_time
from devices._files.tables.timing import Timing
from devices._files.units import rr_per_second
from devices.samples import Role, _Floats

# Readings are the values that are not waveforms, such as SpO2 and heart rate.
_FASTEST_READINGS_HZ = 1024.0
_LONGEST_RR_S = 3.0


class ByColumn(Timing):
    """Times the rows by the reader's column of times, with its column of dates if it has one."""

    def __init__(self, reader: Reader, sheet: Sheet, first: Rows) -> None:
        self._reader = reader
        place = reader.chosen[Role.TIME]
        if place >= max(map(len, first.cells)):
            raise reader.error("its rows have fewer cells than its header. Save it again.")
        self._has_waveform = bool(reader.chosen.keys() & WAVEFORMS)
        self._unit = roles.unit_of(reader.signals[place])
        self._column = TimeColumn(reader.signals, place, first, bool(reader.options.time_unit))
        self._spreader: Spreader | None = None
        self._last_stamp_s = np.nan

        if self._column.unread_date:
            reader.warn(
                f"its date, {self._column.unread_date!r}, cannot be read; events will have no time"
            )
        self._restart(sheet)
        self._measure(self.times_s(first), first)
        self._restart(sheet)
        self.start, self.time_of_day_s = self._timestamps.start, self._timestamps.time_of_day_s
        self.is_rough = self._spreader is not None

    def times_s(self, rows: Rows) -> _Floats:
        stamps_s = self._timestamps.seconds(self._column.cells(rows))
        if self._column.has_blanks:
            filled_s = spreading.filled_forward(stamps_s, self._last_stamp_s)
            self._last_stamp_s = filled_s[-1]
            return np.where(self._column.are_blank(rows), filled_s, stamps_s)
        return stamps_s

    def spread(self, times_s: _Floats, values: Mapping[Role, _Floats]) -> _Floats:
        if not self._spreader:
            return times_s
        if self.rate_hz:
            return self._spreader.spread(times_s, np.full(len(times_s), 1 / self.rate_hz))
        intervals = values[Role.RR]
        lengths_s = np.where(intervals > 0, intervals / self._rr_per_second, 0)
        # A very long interval is a gap, and the stamps show its length.
        return self._spreader.spread(times_s, np.where(lengths_s < _LONGEST_RR_S, lengths_s, 0))

    def _restart(self, sheet: Sheet) -> None:
        """Get ready to read from the first row."""
        reader, column = self._reader, self._column
        cells = column.cells(column.sample)
        if not (times := [*filter(is_time, cells)]):
            raise reader.error(
                f"{cells[0].strip()[:40]!r}, on line {column.sample.lines[0]}, is not a time that "
                "pbwatch reads. Use seconds, Unix time, or hh:mm:ss with or without a date; or "
                "name another column with --channel time=NAME."
            )
        self._timestamps = Timestamps(
            times, lambda: column.cells(sheet.last_rows()), self._unit, reader, self._has_waveform
        )
        self._last_stamp_s = np.nan

    def _measure(self, stamps_s: _Floats, first: Rows) -> None:
        """Find the rows' rate from the first piece's stamps, and whether they need spreading."""
        reader = self._reader
        steps_s = np.diff(stamps_s[np.isfinite(stamps_s)])
        self._check_advance(steps_s)
        usual_s = float(np.median(steps_s[steps_s > 0]))
        if Role.RR in reader.chosen and not self._has_waveform:
            has_lists = len(set(first.lines)) < len(first.lines)
            self.rate_hz = None if has_lists else self._even_rate_hz(steps_s, usual_s)
            intervals = Numbers().read(first.column(reader.chosen[Role.RR])).values
            self._rr_per_second = rr_per_second(intervals)
            intervals_s = intervals / self._rr_per_second
            if not self.rate_hz and spreading.are_stamped_on_arrival(stamps_s, intervals_s):
                self._spreader = Spreader(usual_s, reader.warn, are_beats=True)
        elif len(ends := spreading.packet_ends(steps_s, self._has_waveform)):
            rate_hz, period_s = spreading.packet_rate_hz(steps_s, ends)
            self.rate_hz = self._checked_rate_hz(1 / rate_hz)
            self._spreader = Spreader(period_s, reader.warn)
            if len(ends) < np.count_nonzero(steps_s > 0):
                reader.warn("its rows are timed in bursts, and are spread out at their mean rate")
        else:
            self.rate_hz = self._even_rate_hz(steps_s, usual_s)
        if not self._timestamps.has_unit:
            self.unitless_step = 1 / self.rate_hz if self.rate_hz else usual_s

    def _check_advance(self, steps_s: _Floats) -> None:
        if 2 * (steps_s < 0).sum() > (steps_s != 0).sum():
            raise self._reader.error("its times run backwards. Sort its rows, the earliest first.")
        if not (steps_s > 0).any():
            raise self._reader.error(
                "its times do not advance. Check that it has two rows or more, "
                "and name the right column with --channel time=NAME."
            )

    def _even_rate_hz(self, steps_s: _Floats, usual_s: float) -> float | None:
        """Return the rate of rows that have their own times, or None for uneven readings."""
        changes = np.flatnonzero(steps_s > 0)
        if len(changes) > 2:  # the rows of the first and the last stamp may not all be there
            steps_s = steps_s[changes[0] + 1 : changes[-1] + 1]
        step_s = float(steps_s[(steps_s >= 0) & (steps_s < 2.5 * usual_s)].mean())
        rate_hz = self._checked_rate_hz(step_s)
        if self._has_waveform or np.mean(np.abs(steps_s - step_s) < 0.05 * step_s) >= 0.9:
            return rate_hz
        if self._reader.options.rate_hz:
            raise self._reader.error(
                "--rate contradicts its times, which are uneven. Leave it out."
            )
        return None

    def _checked_rate_hz(self, step_s: float) -> float:
        """Return the rate of rows that are this far apart. Raise InputError if it is too high."""
        if step_s * (HIGHEST_RATE_HZ if self._has_waveform else _FASTEST_READINGS_HZ) < 1:
            raise self._reader.error(
                f"its rows are {step_s:.1g} s apart, which is faster than the limit. Its times may "
                "be days or hours: say so with --time-unit d or --time-unit h."
            )
        if step_s > 1:  # so that rows a minute apart stay exactly that
            return 1 / float(f"{step_s:.6g}")
        return float(f"{1 / step_s:.6g}")
