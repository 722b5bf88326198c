"""Read the text export of Biopac's AcqKnowledge.

Its header gives the interval, each channel's name and unit, a row such as `min CH1 CH2`, and the
number of samples in each channel. Its times are rounded, so the interval times the rows.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from devices._files.limits import HIGHEST_RATE_HZ
from devices._files.options import Options
from devices._files.reader import Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices._files.tables import (
    ByRate,
    Layout,
    Rows,
    Sheet,
    TableReader,
    Timing,
    is_missing,
    to_number,
)
from devices.errors import InputError

_INTERVAL = re.compile(r"(\d[-+.,\de]*) ?(\S*(?:sec|min))/sample", re.IGNORECASE)
_CHANNEL_COUNT = re.compile(r"([1-9]\d{0,5}) channels?", re.IGNORECASE)
_CHANNEL_NUMBER = re.compile(r"CH\d+", re.IGNORECASE)
_ROW_OF_NUMBERS = re.compile(r"[\t,;]CH\d+$")
_UNITS_S = {"min": 60.0, "sec": 1.0, "msec": 1e-3, "usec": 1e-6, "µsec": 1e-6, "μsec": 1e-6}
_START = "Recording on:"
_PADDING = ' \t,;"\xa0'  # as a spreadsheet adds to a short row
_MOST_TITLES = 9  # lines above the interval
_PACKED = "it is slower than the rows, and its samples are not spread over them"


@dataclass(frozen=True)
class _Header:
    """A header says how to time an export's rows."""

    rate_hz: float
    counts: dict[int, int]
    """The number of samples in each channel, by the index of its column. It may be empty."""
    start: str


def open_source(source: Source) -> list[Reader]:
    """Open an AcqKnowledge text export."""
    if not (sheet := source.sheet):
        return []
    whole = sheet.head_lines or ["\t".join(row) for row in sheet.head]
    lines = [line.strip(_PADDING) for line in whole]
    places = [at for at, line in enumerate(lines) if not line.startswith(_START)]
    for n, at in enumerate(places[:-1][:_MOST_TITLES]):
        interval = _INTERVAL.fullmatch(lines[at])
        if interval and (count := _CHANNEL_COUNT.fullmatch(lines[places[n + 1]])):
            break
    else:
        return []
    interval_s = (to_number(interval[1]) or 0) * _UNITS_S.get(interval[2].lower(), 0)
    if not 1 / HIGHEST_RATE_HZ <= round(interval_s, 12) < math.inf:
        raise _damaged(sheet, f"its interval, {interval[0]!r}, cannot be right")

    end = n + 2 + 2 * int(count[1])
    names = [lines[at] for at in places[n + 2 : end]]
    table = [at for at in places[end:] if lines[at]]
    if len(table) < 2:
        raise _damaged(sheet, "it has no samples under the names of its channels")
    if any(_ROW_OF_NUMBERS.search(name) for name in names):
        raise _damaged(sheet, f"it lacks names or units for its {count[1]} channels")
    if separator := next((each for each in "\t;," if each in whole[table[0]]), None):
        sheet = sheet.split_at(separator)
    channels = [Signal(name, unit) for name, unit in zip(names[::2], names[1::2], strict=True)]
    layout, counts = _lay_out(sheet, channels, table)
    start = next((line for line in lines if line.startswith(_START)), "").removeprefix(_START)
    header = _Header(float(f"{1 / interval_s:.9g}"), counts, start.strip(_PADDING))
    return [AcqTextReader(layout, source.options, header)]


def _lay_out(
    sheet: Sheet, channels: list[Signal], table: list[int]
) -> tuple[Layout, dict[int, int]]:
    """Return the layout of the rows with the indices `table`, and the counts of their columns."""
    top, second = (_filled(sheet.head[at]) for at in table[:2])
    clocks = len(top) - len(channels)
    if clocks not in (0, 1):
        raise _damaged(sheet, f"line {table[0] + 1} does not have its {len(channels)} channels")
    first, counts = table[0], {}
    has_numbers = all(map(_CHANNEL_NUMBER.fullmatch, top[clocks:]))
    if has_numbers:
        channels = [replace(each, alias=top[at]) for at, each in enumerate(channels, clocks)]
        first = table[1]
        numbers = [to_number(cell) or 0.0 for cell in second]
        if len(numbers) == len(channels) and all(n >= 0 and n.is_integer() for n in numbers):
            counts = dict(enumerate(map(int, numbers), clocks))
        if counts or (clocks and not sheet.head[first][0].strip()):
            first += 1
    elif None in map(to_number, top):
        raise _damaged(sheet, f"line {table[0] + 1} has neither samples nor numbers such as CH1")
    if any(len(_filled(row)) > len(top) for row in sheet.head[first:]):
        raise _damaged(sheet, "its rows have more cells than it has channels")
    clock = Signal(top[0] if has_numbers else "time", unfit="the interval gives the times")
    return Layout(sheet, [clock] * clocks + channels, first + 1), counts


def _filled(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _damaged(sheet: Sheet, detail: str) -> InputError:
    return InputError(f"{sheet.path}: {detail}. Export it again from AcqKnowledge, with tabs.")


class AcqTextReader(TableReader):
    """Reads an AcqKnowledge text export.

    A slower channel has a sample in every second, fourth or eighth row, and so on. The cells
    between those are empty or filled in, and are left out.
    """

    format = "Biopac AcqKnowledge"

    def __init__(self, layout: Layout, options: Options, header: _Header) -> None:
        self._header = header
        self._count = max(header.counts.values(), default=0)
        self._sample_rows: dict[int, tuple[int, int]] = {}  # the first, and the step to the next
        super().__init__(layout, options)
        first, last = next(self._rows()), layout.sheet.last_rows()
        for place in header.counts:
            if (step := self._rows_per_sample(place)) == 1:
                continue
            filled = [at for at, cell in enumerate(first.column(place)) if not is_missing(cell)]
            self._sample_rows[place] = (filled[0] % step if filled else 0, step)
            if filled[:2] == [0, 1] and all(map(is_missing, last.column(place)[-step - 1 :])):
                self.signals[place] = replace(self.signals[place], unfit=_PACKED)
                self.warn(f"{self.signals[place].label!r} is left out, since {_PACKED}")
        self.choose()
        if any(signal.unfit == _PACKED for signal in self.used.values()):
            raise self.error("the times of that channel are unknown. Give the .acq file instead.")
        if header.start:
            self.set_start(header.start)

    def pieces(self) -> Iterator[Piece]:
        rate_hz, end_s = self._header.rate_hz, 0.0
        for piece in super().pieces():
            samples = dict(piece.samples)
            for role, (times_s, values) in piece.samples.items():
                if self.chosen[role] in self._sample_rows:
                    first, step = self._sample_rows[self.chosen[role]]
                    is_sample = np.round(times_s * rate_hz) % step == first
                    samples[role] = times_s[is_sample], values[is_sample]
            end_s = piece.end_s
            yield Piece(samples, end_s)
        if (rows := round(end_s * rate_hz)) < self._count - 1:
            self.warn(f"it has {rows:,} rows, and its header counts {self._count:,}")

    def _timing(self, first: Rows) -> Timing:
        return ByRate(self._header.rate_hz, first)

    def _rows_per_sample(self, place: int) -> int:
        return _divider(self._header.counts.get(place, 0), self._count)


def _divider(count: int, most: int) -> int:
    """Return the rows for each sample of a channel, which is a power of 2.

    It is 1 for a channel whose count fits no such rate, since that channel is only shorter.
    """
    if not count:
        return 1
    divider = 1 << round(math.log2(most / count))
    return divider if abs(most / divider - count) <= 2 else 1
