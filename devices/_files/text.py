"""Delimited text, with or without a header: one sample, breath or beat a row."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices._files import roles
from devices._files.reader import HIGHEST_RATE_HZ, LONGEST_BREAK_S, Options, Piece, Reader
from devices._files.table import Rows, Table, to_number
from devices._files.timestamps import Timestamps, is_time
from devices._roles import LOWEST_RATES_HZ
from devices.errors import InputError
from devices.samples import Role, _Floats

_LONGEST_RR_S = 10.0  # a larger typical interval is in milliseconds
_BACKWARD_JITTER_S = 1.0
_FASTEST_READINGS_HZ = 1024.0


class TextReader(Reader):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self._table = Table(path)
        self.signals = self._table.columns
        self.chosen = roles.choose(self.signals, options.channels)
        self._time_column = self.chosen.pop(Role.TIME, None)
        self._warned: set[str] = set()
        self.duration_s = 0.0
        if not self.chosen:
            return  # the recording says which columns there are to choose from

        rows = next(self._rows())
        self._check_timing(rows)
        times_s = self._times_s(rows, self._timestamps(rows), 0, 0.0)
        kept, fault = self._in_order(times_s, 0.0, rows)
        if fault:
            raise fault
        rate_hz = self._find_rate(times_s := times_s[kept])
        self.signals = [replace(signal, rate_hz=rate_hz) for signal in self.signals]
        self.chosen = roles.choose(self.signals, options.channels)
        self._row_s = 1 / rate_hz if rate_hz else 0.0
        share_read = rows.characters * self._table.bytes_per_character / path.stat().st_size
        self.duration_s = float(times_s.max(initial=0) + self._row_s) / min(1.0, share_read)

    def pieces(self) -> Iterator[Piece]:
        timestamps, count, last_s = None, 0, 0.0
        for rows in self._rows():
            timestamps = timestamps or self._timestamps(rows)
            times_s = self._times_s(rows, timestamps, count, last_s)
            count += len(times_s)
            kept, fault = self._in_order(times_s, last_s, rows)
            if kept.any():
                last_s = times_s[kept][-1]
                samples = {
                    role: (times_s[kept], self._numbers(rows, place)[kept])
                    for role, place in self.chosen.items()
                }
                yield Piece(samples, last_s)
            if fault:
                raise fault
        yield Piece({}, max(round(last_s + self._row_s, 6), math.nextafter(last_s, math.inf)))

    def _rows(self) -> Iterator[Rows]:
        return self._table.rows(keep_empty=self._time_column is None)

    def _check_timing(self, rows: Rows) -> None:
        if self._time_column is not None:
            if self._time_column >= max(map(len, rows.cells)):
                raise self.error("its rows have fewer cells than its header. Save it again.")
        elif not self.options.rate_hz and not self._is_list_of_beats():
            raise self.error(
                "it has no column of times, and no rate. Give the rate, as in --rate 50, or name "
                f"the column with --channel time=NAME. Its columns: {roles.listing(self.signals)}."
            )

    def _is_list_of_beats(self) -> bool:
        return Role.RR in self.chosen and not self.chosen.keys() & LOWEST_RATES_HZ.keys()

    def _timestamps(self, rows: Rows) -> Timestamps | None:
        if self._time_column is None:
            return None
        cells = rows.column(self._time_column)
        first = next(filter(is_time, cells), None)
        if first is None:
            raise self.error(
                f"{cells[0].strip()[:40]!r}, on line {rows.lines[0]}, is not a time that pbwatch "
                "reads. Use seconds, Unix time, hh:mm:ss or ISO 8601."
            )
        timestamps = Timestamps(first, roles.unit_of(self.signals[self._time_column]))
        self.start = timestamps.start
        return timestamps

    def _times_s(
        self, rows: Rows, timestamps: Timestamps | None, first: int, last_s: float
    ) -> _Floats:
        if timestamps and self._time_column is not None:
            return timestamps.seconds(rows.column(self._time_column))
        if self.options.rate_hz and not self._is_list_of_beats():
            return np.arange(first, first + len(rows.cells)) / self.options.rate_hz
        intervals = self._numbers(rows, self.chosen[Role.RR])
        if not first:
            self._rr_unit_s = 1 / rr_per_second(intervals)
        return last_s + np.cumsum(np.where(intervals > 0, intervals, 0)) * self._rr_unit_s

    def _find_rate(self, times_s: _Floats) -> float | None:
        """The rate of the rows; None if they come unevenly and nothing in them needs one."""
        if self._time_column is None:
            return None if self._is_list_of_beats() else self.options.rate_hz
        steps_s = np.diff(times_s)
        has_waveform = bool(self.chosen.keys() & LOWEST_RATES_HZ.keys())
        if not (steps_s > 0).any():
            raise self.error(
                "its times do not advance. Check that it has two rows or more, "
                "and name the right column with --channel time=NAME."
            )
        usual_s = np.median(steps_s[steps_s > 0])
        step_s = float(steps_s[(steps_s >= 0) & (steps_s < 2.5 * usual_s)].mean())
        if step_s * (HIGHEST_RATE_HZ if has_waveform else _FASTEST_READINGS_HZ) < 1:
            raise self.error(
                f"its rows are {step_s:.1g} s apart, so its times may be a spreadsheet's days. "
                "Save them as seconds or as ISO 8601."
            )
        if has_waveform and step_s < 0.7 * usual_s and usual_s > 0.01:
            raise self.error(
                f"its times are too coarse: about {usual_s / step_s:.0f} rows share each one. "
                "Remove that column, or save it with more digits."
            )
        if not has_waveform and np.mean(np.abs(steps_s - step_s) < 0.05 * step_s) < 0.9:
            if self.options.rate_hz:
                raise self.error("--rate contradicts its times, which are uneven. Leave it out.")
            return None
        self.refuse_other_rate([1 / step_s])
        return float(f"{1 / step_s:.6g}")

    def _in_order(
        self, times_s: _Floats, last_s: float, rows: Rows
    ) -> tuple[NDArray[np.bool_], InputError | None]:
        """Which rows to keep, and the fault that stops the reading after them, if any."""
        steps_s = times_s - np.fmax.accumulate(np.append(last_s, times_s))[:-1]
        jumps = np.flatnonzero((steps_s > LONGEST_BREAK_S) | (steps_s < -_BACKWARD_JITTER_S))
        end = jumps[0] if len(jumps) else len(times_s)
        kept = (steps_s >= 0) & (np.arange(len(times_s)) < end)
        is_cut_line = len(times_s) == 1  # which the table hands over on its own
        for at in np.flatnonzero(~kept[: end + is_cut_line])[:1]:
            problem = f"a missing or disordered time, first on line {rows.lines[at]}"
            self._warn_once("time", f"skipping rows with {problem}")
        if not len(jumps) or is_cut_line:
            return kept, None
        if steps_s[end] > 0:
            problem = f"jumps ahead by more than {LONGEST_BREAK_S / 3600:g} hours"
        else:
            problem = f"is {-steps_s[end]:g} s before an earlier line's"
        return kept, self.error(
            f"the time on line {rows.lines[end]} {problem}. Mend that line, sort the rows by "
            "time, or split the file there."
        )

    def _numbers(self, rows: Rows, place: int) -> _Floats:
        cells = rows.column(place)
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            numbers = [to_number(cell) for cell in cells]
        if None in numbers:
            at = numbers.index(None)
            self._warn_once(
                f"column {place}",
                f"{cells[at].strip()[:40]!r}, on line {rows.lines[at]}, is not a number; "
                "such cells are read as gaps",
            )
        return np.array(numbers, dtype=float)

    def _warn_once(self, topic: str, problem: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self.warn(problem)


def rr_per_second(intervals: _Floats) -> float:
    """1 for RR intervals in seconds, and 1000 for milliseconds: no heart confuses the two."""
    real = intervals[intervals > 0]
    return 1.0 if len(real) and np.median(real) < _LONGEST_RR_S else 1000.0
