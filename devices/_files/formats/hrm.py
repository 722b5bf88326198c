"""Read Polar's .hrm files: settings under [Params], and beats or readings under [HRData]."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from devices._files.options import Options
from devices._files.reader import NoSamplesError, Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices._files.tables import ByRate, Layout, Rows, Sheet, TableReader, Timing
from devices.errors import InputError
from devices.samples import Role, _Floats

# These values of Interval are codes, and not seconds.
_BEATS = 238
_LAPS_ONLY = 204
_VERSION_IN_TENS = "102"  # its altitudes are in tens of metres or feet
_SMODE_COLUMNS = ("speed", "cadence", "altitude", "power", "power balance")
_MOST_TITLES = 9  # lines above [Params]
_LENGTH_TOLERANCE = 0.02
_LENGTH_TOLERANCE_S = 10.0


def open_source(source: Source) -> list[Reader]:
    """Open an .hrm file."""
    lines = source.sheet.head_lines if source.sheet else []
    lines = [line.strip(' \t,;"').lower() for line in lines]
    if not source.sheet or "[params]" not in lines[:_MOST_TITLES]:
        return []
    block = takewhile(lambda line: line[:1] != "[", lines[lines.index("[params]") + 1 :])
    settings = {
        key.strip(): value.strip() for key, _, value in (line.partition("=") for line in block)
    }
    sheet = source.sheet.split_at("\t")
    if not re.fullmatch(r"[1-9]\d{0,3}", settings.get("interval", "")):
        raise InputError(f"{sheet.path}: its [Params] give no Interval. Export it again.")
    interval = int(settings["interval"])
    if interval == _LAPS_ONLY or not (first := next(_data(sheet), None)):
        raise NoSamplesError(f"{sheet.path}: it has no samples under [HRData]. Export it again.")
    layout = Layout(sheet, [Signal("RR", "ms")], first.lines[0])
    if interval != _BEATS:
        layout = _with_readings(layout, settings, len(first.cells[0]))
    return [HrmReader(layout, source.options, settings)]


def _data(sheet: Sheet) -> Iterator[Rows]:
    """Yield the rows between [HRData] and the next block. Tabs or blanks part their cells."""
    has_begun = False
    for rows in sheet.rows():
        cells = [" ".join(row).strip(" ,;").split() or [""] for row in rows.cells]
        titles = [at for at, row in enumerate(cells) if row[0].startswith("[")]
        first = 0
        if not has_begun:
            if not (found := [at for at in titles if cells[at][0].lower() == "[hrdata]"]):
                continue
            has_begun, first = True, found[0] + 1
        end = next((at for at in titles if at >= first), len(cells))
        if end > first:
            yield replace(rows, cells=cells[first:end], lines=rows.lines[first:end])
        if end < len(cells):
            return


def _with_readings(layout: Layout, settings: dict[str, str], width: int) -> Layout:
    """Name the columns of a file of readings, by its SMode or, before version 1.06, its Mode."""
    if "smode" in settings:
        flags = [digit == "1" for digit in settings["smode"].ljust(9, "0")]
        speed, cadence, altitude, power, balance, pedalling, _, is_feet, pressure = flags[:9]
        present = (speed, cadence, altitude, power, balance or pedalling)
    else:
        third_column, has_speed, units = list(settings.get("mode", "").ljust(3)[:3])
        present = (has_speed == "1", third_column == "0", third_column == "1", False, False)
        is_feet, pressure = units == "1", False
    names = [name for name, is_there in zip(_SMODE_COLUMNS, present, strict=True) if is_there]
    columns = [Signal("HR", "bpm")]
    for name in names:
        columns.append(Signal(name, ("ft" if is_feet else "m") if name == "altitude" else ""))
    if pressure:
        columns.append(Signal("air pressure", unfit="the file gives no unit for it"))
    # Power may come without the column of its balance, or with it although no flag says so.
    if "altitude" in names and abs(width - len(columns)) > int("power" in names):
        warning = f"its rows have {width} cells, and its mode names {len(columns)}"
        return replace(layout, columns=columns[:1], warning=f"{warning}; only its pulse is read")
    return replace(layout, columns=columns)


class HrmReader(TableReader):
    """Reads the RR intervals of an .hrm file, or its pulse and altitude. Zeros become gaps."""

    format = "Polar .hrm"

    def __init__(self, layout: Layout, options: Options, settings: dict[str, str]) -> None:
        self._settings = settings
        self._interval = int(settings["interval"])
        super().__init__(layout, options)
        when = f"{settings.get('date', '')} {settings.get('starttime', '')}".replace(",", ".")
        self.set_start(when, "%Y%m%d %H:%M:%S")

    def pieces(self) -> Iterator[Piece]:
        end_s = 0.0
        for piece in super().pieces():
            end_s = piece.end_s
            yield piece
        if length := re.match(r"(\d{1,3}):(\d\d):(\d\d)", self._settings.get("length", "")):
            length_s = 3600 * int(length[1]) + 60 * int(length[2]) + int(length[3])
            row_s = 0 if self._interval == _BEATS else self._interval
            slack_s = max(_LENGTH_TOLERANCE_S, _LENGTH_TOLERANCE * length_s, 2 * row_s)
            if abs(end_s - length_s) > slack_s:
                self.warn(
                    f"its samples last {end_s:,.0f} s, and its Length is {length_s:,} s. "
                    "Samples may be missing, and the times after them wrong"
                )

    def _rows(self) -> Iterator[Rows]:
        return _data(self._sheet)

    def _timing(self, first: Rows) -> Timing:
        if self._interval == _BEATS:
            return super()._timing(first)
        return ByRate(1 / self._interval, first)

    def _values(self, role: Role, numbers: _Floats) -> _Floats:
        if role is Role.ALTITUDE and self._settings.get("version") == _VERSION_IN_TENS:
            numbers = 10 * numbers
        return np.where(numbers == 0, np.nan, numbers)
