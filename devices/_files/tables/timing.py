"""Give a table's rows their times: from a rate, from RR intervals or from a column of times."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from devices._base import LOWEST_RATES_HZ
from devices._files import roles
from devices._files.limits import HIGHEST_RATE_HZ
from devices._files.reader import Reader
from devices._files.tables.cells import Numbers
from devices._files.tables.dates import are_packed_clocks, unpacked_clock
from devices._files.tables.packets import Packets
from devices._files.tables.sheet import Rows, Sheet
from devices._files.tables.timestamps import Timestamps, is_time
from devices._files.units import rr_per_second
from devices.samples import Role, _Floats

# Readings are the values that are not waveforms, such as SpO2 and heart rate.
_FASTEST_READINGS_HZ = 1024.0
_SLOWEST_READINGS_S = 100.0
_COARSE_CLOCK_ROWS = 1.9
"""More rows than this for each time mean a coarse clock, not breaths that fell in one second."""


class Timing(ABC):
    """Gives the rows of a table their times."""

    rate_hz: float | None = None
    """None if the rows come unevenly and nothing in them needs a rate."""

    @abstractmethod
    def times_s(self, rows: Rows) -> _Floats:
        """Return each row's seconds from the start. Call it once for each piece, in order."""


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
        self._last_s = 0.0
        intervals = Numbers().read(first.column(place)).values
        self._per_second = rr_per_second(intervals)
        real = intervals[intervals > 0]
        self._usual = float(np.median(real)) if len(real) else self._per_second

    def times_s(self, rows: Rows) -> _Floats:
        intervals = self._numbers.read(rows.column(self._place)).values
        if not (is_real := intervals > 0).all():
            self._warn("some of its intervals are missing, so the times after them are estimates")
        lengths = np.where(is_real, intervals, self._usual)
        times_s = self._last_s + np.cumsum(lengths) / self._per_second
        self._last_s = times_s[-1]
        return times_s


class ByColumn(Timing):
    """Times the rows by a column of times, and sets its reader's `start` or `time_of_day_s`.

    `places` has the index of that column, after the index of a column of dates if there is one.
    """

    def __init__(self, reader: Reader, sheet: Sheet, places: list[int], first: Rows) -> None:
        self._reader = reader
        self._sheet = sheet
        self._places = places
        self._first = first
        self._resolution_s = 0.0  # of a coarse clock, on which several rows share each stamp
        self._stamp_s = -np.inf  # the latest stamp
        self._count = 0  # of the rows so far that have the latest stamp
        self._has_waveform = bool(reader.chosen.keys() & LOWEST_RATES_HZ.keys())
        unit = roles.unit_of(reader.signals[places[-1]])
        self._is_packed = not reader.options.time_unit and are_packed_clocks(
            first.column(places[-1])
        )
        stamps = self._new_timestamps(unit)
        steps_s = self._steps_s(stamps)
        if not stamps.has_unit:
            unit = self._likely_unit(float(np.median(steps_s[steps_s > 0])))
            if unit:
                reader.warn(
                    f"its times have no unit, and are read as {unit}. --time-unit says otherwise"
                )
                steps_s = self._steps_s(self._new_timestamps(unit))
        self._timestamps = self._new_timestamps(unit)
        reader.start, reader.time_of_day_s = self._timestamps.start, self._timestamps.time_of_day_s
        self._packets = Packets.find(steps_s) if self._has_waveform else None
        if self._packets:
            reader.warn("its rows are timed in bursts, and are spread out at their mean rate")
        self.rate_hz = self._packets.rate_hz if self._packets else self._find_rate(steps_s)

    def times_s(self, rows: Rows) -> _Floats:
        stamps_s = self._timestamps.seconds(self._cells(rows))
        if self._packets:
            return self._packets.spread(stamps_s)
        if not self._resolution_s or not self.rate_hz:
            return stamps_s
        # Rows that share a stamp follow each other at the usual rate, until the next stamp is due.
        is_new = stamps_s != np.append(self._stamp_s, stamps_s[:-1])
        places = np.arange(len(stamps_s))
        within = places - np.maximum.accumulate(np.where(is_new, places, -self._count))
        self._stamp_s, self._count = stamps_s[-1], within[-1] + 1
        return stamps_s + np.minimum(within / self.rate_hz, self._resolution_s)

    def _cells(self, rows: Rows) -> list[str]:
        """Return each row's time as one text, with its date if that is in another column."""
        clocks = rows.column(self._places[-1])
        if self._is_packed:
            clocks = [*map(unpacked_clock, clocks)]
        if len(self._places) == 1:
            return clocks
        pairs = zip(rows.column(self._places[0]), clocks, strict=True)
        return [f"{day.removesuffix('T00:00:00')} {clock}" for day, clock in pairs]

    def _new_timestamps(self, unit: str) -> Timestamps:
        """Return a parser for the column in this unit, ready to read from the first row."""
        reader, cells = self._reader, self._cells(self._first)
        if not (times := [cell for cell in (*cells[:50], *cells[50:][-5:]) if is_time(cell)]):
            raise reader.error(
                f"{cells[0].strip()[:40]!r}, on line {self._first.lines[0]}, is not a time that "
                "pbwatch reads. Use seconds, Unix time, or hh:mm:ss with or without a date; or "
                "name another column with --channel time=NAME."
            )
        return Timestamps(
            times, lambda: self._cells(self._sheet.last_rows()), unit, reader.options, reader.warn
        )

    def _steps_s(self, stamps: Timestamps) -> _Floats:
        """Return the steps between the first piece's times, and check that they advance."""
        times_s = stamps.seconds(self._cells(self._first))
        steps_s = np.diff(times_s[np.isfinite(times_s)])
        if 2 * (steps_s < 0).sum() > (steps_s != 0).sum():
            raise self._reader.error("its times run backwards. Sort its rows, the earliest first.")
        if not (steps_s > 0).any():
            raise self._reader.error(
                "its times do not advance. Check that it has two rows or more, "
                "and name the right column with --channel time=NAME."
            )
        return steps_s

    def _likely_unit(self, step: float) -> str:
        """Guess the unit of times that state none, from their usual step: "d", "ms" or "".

        They are seconds, which is "", unless that is too slow for the table's signals or far too
        fast.
        """
        if self._new_timestamps("d").start and step < (1e-4 if self._has_waveform else 1e-3):
            return "d"
        chosen, given_hz = self._reader.chosen.keys(), self._reader.options.rate_hz
        if given_hz:
            return "ms" if abs(step * given_hz / 1000 - 1) < 0.1 else ""
        # A slow Resp or Flow among readings may be a bedside monitor's own figure.
        is_trend = chosen & {Role.HR, Role.SPO2} and step < _SLOWEST_READINGS_S / 10
        waveforms = chosen & LOWEST_RATES_HZ.keys()
        if is_trend:
            waveforms -= {Role.VOLUME, Role.FLOW}
        longest_s = min(
            (1 / LOWEST_RATES_HZ[role] for role in waveforms), default=_SLOWEST_READINGS_S
        )
        return "ms" if step / 1000 <= longest_s < step / 1.02 and step >= 0.5 else ""

    def _find_rate(self, steps_s: _Floats) -> float | None:
        """Return the rows' rate, or None for readings that come unevenly.

        If several rows share each stamp, this also notes the clock's resolution.
        """
        reader, usual_s = self._reader, float(np.median(steps_s[steps_s > 0]))
        changes = np.flatnonzero(steps_s > 0)
        if len(changes) > 2:  # the rows of the first and the last stamp may not all be there
            steps_s = steps_s[changes[0] + 1 : changes[-1] + 1]
        step_s = float(steps_s[(steps_s >= 0) & (steps_s < 2.5 * usual_s)].mean())
        if step_s * (HIGHEST_RATE_HZ if self._has_waveform else _FASTEST_READINGS_HZ) < 1:
            raise reader.error(
                f"its rows are {step_s:.1g} s apart, which is faster than the limit. Its times may "
                "be days or hours: say so with --time-unit d or --time-unit h."
            )
        if step_s * _COARSE_CLOCK_ROWS < usual_s and Role.RR not in reader.chosen:
            self._resolution_s = usual_s
        elif not self._has_waveform and np.mean(np.abs(steps_s - step_s) < 0.05 * step_s) < 0.9:
            if reader.options.rate_hz:
                raise reader.error("--rate contradicts its times, which are uneven. Leave it out.")
            return None
        return float(f"{1 / step_s:.6g}")
