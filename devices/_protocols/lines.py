"""Decode any device that prints one sample a line, over serial or the Nordic UART service."""

import math
import re
from collections.abc import Iterator

import numpy as np

from devices._protocols.base import (
    SERIAL,
    Block,
    Kind,
    PortSettings,
    Protocol,
    Step,
    Stream,
    Subscribe,
    Timing,
)
from devices._protocols.options import Options
from devices.errors import InputError
from devices.samples import Role

SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
TEXT = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

_EXAMPLE = "rate=50,columns=thorax+abdomen"
_SKIP = "skip"
_SECONDS_IN = {"time": 1.0, "time_s": 1.0, "time_ms": 0.001}
_ROLES = [role for role in Role if role is not Role.TIME]
_LINE_END = re.compile(rb"[\r\n]+")
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_LONGEST_LINE = 1024
_LARGEST_VALUE = 1e13  # Unix time in milliseconds fits


def column_names(columns: str) -> list[str]:
    """Split the value of the option `columns` into its names."""
    return [name.strip() for name in columns.lower().split("+")]


class Lines(Protocol):
    """Reads lines of numbers, whose rate and columns the options give."""

    def __init__(self, options: Options) -> None:
        rate_hz, columns = options.number("rate", 0.2, 4000), options.text("columns")
        self.port = PortSettings(round(options.number("baud", 50, 12e6) or PortSettings().baud))
        if not rate_hz or not columns:
            raise InputError(f"give its lines a second and what they hold, as in {_EXAMPLE}.")
        self._columns = column_names(columns)
        valid = [*_ROLES, *_SECONDS_IN, _SKIP]
        if unknown := [name for name in self._columns if name not in valid]:
            raise InputError(f"{unknown[0]!r} is no column. Join these with +: {', '.join(valid)}.")
        self._signal_columns = [place for place, name in enumerate(self._columns) if name in _ROLES]
        if not self._signal_columns:
            raise InputError(f"its columns hold no signal. Give some, as in {_EXAMPLE}.")
        self._time_column = next(
            (at for at, name in enumerate(self._columns) if name in _SECONDS_IN), None
        )
        roles = tuple(Role(self._columns[place]) for place in self._signal_columns)
        timing = Timing.COUNTED if self._time_column is None else Timing.STAMPED
        self.streams = (Stream(roles, rate_hz, timing),)

        self._period_s = 1 / rate_hz
        self._rest = b""
        self._has_begun = False
        self._number = 0  # of the last sample
        self._usual_bytes = _LONGEST_LINE  # the length of the last good line

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        yield Subscribe(TEXT)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        *lines, rest = _LINE_END.split(self._rest + data)
        if lines and not self._has_begun:
            # The first line may be cut, and the end of a number still reads as a number.
            self._has_begun = True
            lines = lines[1:]
        numbered = [sample for line in lines if (sample := self._sample(line))]
        self._rest = rest[: _LONGEST_LINE + 1]
        if not numbered:
            return []
        numbers, rows = map(np.array, zip(*numbered, strict=True))
        stream, values = self.streams[0], rows[:, self._signal_columns]
        if self._time_column is None:
            return Block.numbered(stream, numbers, values)
        times_s = rows[:, self._time_column] * _SECONDS_IN[self._columns[self._time_column]]
        # A block for each even run, so that one wrong stamp moves no other sample.
        steps = np.diff(times_s) / self._period_s
        cuts = np.flatnonzero((steps <= 0) | (steps > 2)) + 1
        runs = zip(np.split(times_s, cuts), np.split(values, cuts), strict=True)
        return [Block.regular(stream, *run) for run in runs]

    def _sample(self, line: bytes) -> tuple[int, list[float]] | None:
        """Return a line's sample number and values, or None for a comment or a bad line."""
        if not line.strip() or line.lstrip().startswith(b"#"):
            return None
        if (row := self._parse(line)) is None:
            # A damaged line end joins two lines, so count the lost samples by the length.
            self._number += max(1, round(len(line) / self._usual_bytes))
            return None
        self._number += 1
        self._usual_bytes = len(line) + 1
        return self._number, row

    def _parse(self, line: bytes) -> list[float] | None:
        """Return a line's values, with NaN for any that are missing, or None for a bad line."""
        cells = line.split(b",")
        if (
            len(cells) == len(self._signal_columns) == len(self._columns)
        ):  # the usual case, made quick
            try:
                row = [*map(float, cells)]
                if sum(map(abs, row)) < _LARGEST_VALUE:
                    return row
            except ValueError:
                pass
        cells = _SEPARATOR.split(line.strip())
        if len(cells) == len(self._columns) + 1 and not cells[-1]:
            cells.pop()  # a loop that prints a comma after every value
        if len(cells) != len(self._columns) or len(line) > _LONGEST_LINE:
            return None
        try:
            row = [
                float(cell) if cell and name != _SKIP else math.nan
                for cell, name in zip(cells, self._columns, strict=True)
            ]
        except ValueError:
            return None
        row = [value if abs(value) < _LARGEST_VALUE else math.nan for value in row]
        if self._time_column is not None and math.isnan(row[self._time_column]):
            return None
        return row


KIND = Kind(name="lines", serial=Lines, ble=Lines, service=SERVICE, example_options=_EXAMPLE)
