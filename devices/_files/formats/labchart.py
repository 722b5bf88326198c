"""Read LabChart's text export: blocks of samples, each under settings such as `Interval=`."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from devices._files.limits import HIGHEST_RATE_HZ
from devices._files.options import SECONDS_PER_UNIT, Options
from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices._files.tables import (
    EXCEL_EPOCH,
    Layout,
    Rows,
    TableReader,
    Timing,
    to_number,
)
from devices.errors import InputError
from devices.samples import _Floats

_DAY_S = 86_400
_LONGEST_HEADER = 20  # lines


def open_source(source: Source) -> list[Reader]:
    """Open a LabChart export."""
    lines = source.sheet.head_lines[:_LONGEST_HEADER] if source.sheet else []
    if not source.sheet or not any(line.startswith("Interval=\t") for line in lines):
        return []
    sheet = source.sheet.split_at("\t")
    first = next((at for at, row in enumerate(sheet.head) if _is_sample(row)), None)
    header = {row[0]: row[1:] for row in sheet.head[:first] if _is_setting(row)}
    if first is None or "ChannelTitle=" not in header:
        raise InputError(f"{sheet.path}: it lacks samples or channel titles. Export it again.")
    titles = header["ChannelTitle="]
    while titles and not titles[-1]:
        titles.pop()
    cells = [cell for cell in sheet.head[first] if cell.strip() and not cell.startswith("#")]
    clocks = Signal("time", unfit="the block's interval gives the times")
    columns = [clocks] * max(0, len(cells) - len(titles))
    columns += [Signal(title.strip(), _unit(header, at)) for at, title in enumerate(titles)]
    return [LabChartReader(Layout(sheet, columns, 1), source.options, titles)]


def _unit(header: dict[str, list[str]], channel: int) -> str:
    """Return a channel's unit. If its values were not converted, that is its range's unit."""
    unit = _setting(header, "UnitName=", channel).strip()
    if unit == "*" or not header.get("UnitName="):
        return _setting(header, "Range=", channel).partition(" ")[2].strip()
    return unit


def _setting(settings: dict[str, list[str]], key: str, place: int = 0) -> str:
    """Return one of the values on a setting's line, or "" if it is not there."""
    values = settings.get(key, [])
    return values[place] if place < len(values) else ""


def _is_setting(row: list[str]) -> bool:
    return row[0].endswith("=")


def _is_sample(row: list[str]) -> bool:
    return bool(re.match(r"\s*(-?[\d.,]|NaN)", row[0]))


class LabChartReader(TableReader):
    """Reads a LabChart export, and places each block at its own time."""

    format = "LabChart"

    def __init__(self, layout: Layout, options: Options, titles: list[str]) -> None:
        self._titles = titles
        super().__init__(layout, options)

    def _rows(self) -> Iterator[Rows]:
        """Yield the rows of samples, in pieces that never span two blocks.

        `self.settings` is replaced at each new block, so it describes the piece last yielded.
        """
        self.settings: dict[str, list[str]] = {}
        for rows in self._sheet.rows():
            breaks = [at for at, row in enumerate(rows.cells) if row[0].endswith("=")]
            for before, after in zip([-1, *breaks], [*breaks, len(rows.cells)], strict=True):
                if after > before + 1:
                    part = rows.only(list(range(before + 1, after)))
                    if after < len(rows.cells):  # a share of 1 would mean the end of the file
                        part = replace(part, share=0.999 * part.share)
                    yield part
                if after < len(rows.cells):
                    key, *values = rows.cells[after]
                    self.settings = {**self.settings, key: values}
                    if key == "ChannelTitle=" and values[: len(self._titles)] != self._titles:
                        raise self.error(
                            f"its channels change on line {rows.lines[after]}. "
                            "Export each block on its own."
                        )

    def _timing(self, first: Rows) -> Timing:
        timing = _ByBlock(self)
        if 0 < timing.first_days < 1e5:
            epoch = EXCEL_EPOCH.replace(tzinfo=self.options.zone)
            self.start = epoch + timedelta(seconds=round(timing.first_days * _DAY_S, 3))
        return timing


class _ByBlock(Timing):
    """Times the rows by their block's start and sampling interval.

    A block begins at its own date and time, or where the one before ended if that is later.
    """

    def __init__(self, reader: LabChartReader) -> None:
        self._reader, self._settings = reader, reader.settings
        self._block_s, self._count = 0.0, 0
        self._interval_s, self.first_days = self._read_settings()
        self.rate_hz = float(f"{1 / self._interval_s:.9g}")

    def times_s(self, rows: Rows) -> _Floats:
        if self._reader.settings is not self._settings:
            end_s = self._block_s + self._count * self._interval_s
            self._settings, self._count = self._reader.settings, 0
            self._interval_s, days = self._read_settings()
            self._block_s = float(np.fmax(end_s, round((days - self.first_days) * _DAY_S, 3)))
        places = self._count + np.arange(len(rows.lines), dtype=np.float64)
        self._count += len(places)
        return np.round(self._block_s + places * self._interval_s, 9)

    def _read_settings(self) -> tuple[float, float]:
        """Return the block's interval in seconds, and its start in Excel's days or NaN."""
        text = _setting(self._settings, "Interval=")
        number, _, unit = text.strip().partition(" ")
        interval_s = (to_number(number) or 0) * SECONDS_PER_UNIT.get(
            unit.replace("µ", "u") or "s", 0
        )
        if not 1 / HIGHEST_RATE_HZ <= interval_s < math.inf:
            raise self._reader.error(f"its interval, {text!r}, cannot be right. Export it again.")
        days = to_number(_setting(self._settings, "ExcelDateTime="))
        return interval_s, math.nan if days is None else days
