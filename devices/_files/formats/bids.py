"""Read a BIDS physiological recording: a table with no header, and the JSON sidecar for it.

The sidecar's StartTime counts from the start of a scan, so the recording has no clock.
"""

import json
import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from devices._files import roles
from devices._files.encoding import detect_encoding
from devices._files.limits import HIGHEST_RATE_HZ
from devices._files.options import SECONDS_PER_UNIT, Options
from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices._files.tables import (
    ByRate,
    Layout,
    Numbers,
    Rows,
    TableReader,
    Timing,
    is_missing,
    to_number,
)
from devices.errors import InputError
from devices.samples import Role

_TABLE_ENDINGS = (".tsv.gz", ".tsv")
_SUFFIX = "_physio"
_LARGEST_SIDECAR_BYTES = 1 << 20
_DEEPEST_FOLDERS = 4  # the data set, the subject, the session and the type of data
_RATE_TOLERANCE = 0.05
_SLOWEST_PULSE_WAVE_HZ = 10.0
_ECG = re.compile(r"\be[ck]g\b|electrocardio", re.IGNORECASE)
_PULSE_WAVE = re.compile(r"ppg|pleth|oxim|pulse", re.IGNORECASE)


class _SidecarError(InputError):
    """A table's sidecar is missing or damaged, or does not fit the table."""


def open_source(source: Source) -> list[Reader]:
    """Open a table that has a BIDS sidecar, or the table of such a sidecar."""
    if not source.sheet:
        return []
    table = _table_of(source) if source.path.suffix.lower() == ".json" else source
    if not table or not table.path.name.lower().endswith(_TABLE_ENDINGS):
        return []
    try:
        sidecar = _read_sidecars(table.path)
        rate_hz = _rate_hz(sidecar)
        layout = _lay_out(table, _names(sidecar))
    except _SidecarError as error:
        if table is source and not _needs_sidecar(source):
            return []
        raise InputError(
            f"{source.path}: {error}. Copy the table with the right .json file, or give the table "
            "with options such as --rate 50 --channel volume=2."
        ) from None
    columns = [_described(column, sidecar, rate_hz, table.path) for column in layout.columns]
    layout = _with_checked_times(replace(layout, columns=columns), rate_hz)
    return [BidsReader(layout, source.options, rate_hz)]


class BidsReader(TableReader):
    """Reads a BIDS table at its sidecar's rate. A column of times, if it has one, shows gaps."""

    format = "BIDS"

    def __init__(self, layout: Layout, options: Options, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        super().__init__(layout, options)

    def _timing(self, first: Rows) -> Timing:
        return super()._timing(first) if Role.TIME in self.chosen else ByRate(self._rate_hz, first)


def _table_of(sidecar: Source) -> Source | None:
    """Return the table beside a JSON file, or None if that file is no sidecar."""
    if not sidecar.path.stem.endswith(_SUFFIX) and b'"SamplingFrequency"' not in sidecar.head:
        return None
    for ending in _TABLE_ENDINGS:
        if (path := sidecar.path.with_suffix(ending)).is_file():
            return Source(path, sidecar.options)
    raise InputError(
        f"{sidecar.path}: this is a BIDS sidecar, with no table of the same name beside it. "
        f"Give the recording's {_SUFFIX}.tsv.gz file."
    )


def _needs_sidecar(table: Source) -> bool:
    """Return whether a table is named as in BIDS, and nothing else says what its columns are."""
    if not _stem(table.path).endswith(_SUFFIX) or table.options.rate_hz or table.options.channels:
        return False
    return not _has_header(table.layout)


def _has_header(layout: Layout | None) -> bool:
    """Return whether a table names its columns. A first row of n/a does not."""
    return bool(layout and not all(is_missing(column.label) for column in layout.columns))


def _stem(table: Path) -> str:
    return table.name[: table.name.lower().rindex(".tsv")]


def _read_sidecars(table: Path) -> dict[str, Any]:
    """Return the fields of all the sidecars that apply to a table. The nearest has the last word.

    One applies if every part of its name is in the table's name.
    """
    stem = _stem(table)
    paths = [table.with_name(f"{stem}.json")]
    if stem.endswith(_SUFFIX):
        paths = [
            path
            for folder in _folders(table)
            for path in sorted(folder.glob("*physio.json"), key=lambda each: len(each.name))
            if set(path.stem.split("_")) <= set(stem.split("_"))
        ]
    if not (paths := [path for path in paths if path.is_file()]):
        raise _SidecarError(f"its sidecar, {stem}.json, is missing")
    fields: dict[str, Any] = {}
    for path in paths:
        try:
            with path.open("rb") as file:
                data = file.read(_LARGEST_SIDECAR_BYTES)
            fields |= json.loads(data.decode(detect_encoding(data), "replace")).items()
        except (ValueError, OSError, AttributeError, RecursionError):
            raise _SidecarError(f"the sidecar {path.name} cannot be read as JSON") from None
    return fields


def _folders(table: Path) -> list[Path]:
    """Return the folders from the data set's root down to a table, or only its own if none is."""
    # Not `resolve`, since DataLad keeps each file as a link into a store.
    parents = Path(os.path.normpath(table.absolute())).parents[:_DEEPEST_FOLDERS]
    subject = table.name.partition("_")[0]
    for at, folder in enumerate(parents):
        holds_subject = at > 0 and parents[at - 1].name == subject
        if holds_subject or (folder / "dataset_description.json").exists():
            return list(parents[at::-1])
    return [table.parent]


def _rate_hz(sidecar: dict[str, Any]) -> float:
    rate_hz = to_number(str(sidecar.get("SamplingFrequency"))) or math.nan
    if not 0 < rate_hz <= HIGHEST_RATE_HZ:
        raise _SidecarError(f"its sidecar has no SamplingFrequency of up to {HIGHEST_RATE_HZ:g} Hz")
    return rate_hz


def _names(sidecar: dict[str, Any]) -> list[str]:
    names = sidecar.get("Columns")
    if not names or not isinstance(names, list):
        raise _SidecarError("its sidecar has no list of Columns")
    return [str(name) for name in names]


def _lay_out(table: Source, names: list[str]) -> Layout:
    """Name a table's columns. A header, which BIDS forbids, comes before the sidecar's names."""
    sheet = table.sheet
    rows = {n: row for n, row in enumerate(sheet.head if sheet else [], 1) if "".join(row).strip()}
    if not sheet or not rows:
        raise InputError(f"{table.path}: it holds no rows of text. Copy it again.")
    line, top = next(iter(rows.items()))
    if table.layout and _has_header(table.layout):
        columns = list(table.layout.columns)
        if len(columns) == len(names) and not any(each.label in names for each in columns):
            columns = [replace(each, alias=names[at]) for at, each in enumerate(columns)]
        return replace(table.layout, columns=columns)
    if len(top) < len(names) or "".join(top[len(names) :]).strip():
        raise _SidecarError(f"its rows have {len(top)} cells, and its sidecar {len(names)} Columns")
    return Layout(sheet, [Signal(name) for name in names], line)


def _described(column: Signal, sidecar: dict[str, Any], rate_hz: float, path: Path) -> Signal:
    """Return a column with its unit, and rule it out if it is likely to be a pulse wave."""
    name = column.alias or column.label
    fields = sidecar[name] if isinstance(sidecar.get(name), dict) else {}
    column = replace(column, unit=str(fields.get("Units") or column.unit).replace("n/a", ""))
    if name.lower() == "cardiac":
        recording = "".join(re.findall(r"_recording-([^_]+)", path.name))
        words = f"{recording} {fields.get('LongName')} {fields.get('Description')}"
        is_ecg = _ECG.search(words) and not _PULSE_WAVE.search(words)
        doubt = "" if is_ecg else "it may be a pulse wave. For an ECG, give --channel ecg=NAME"
        return replace(column, alias="ecg", unfit=doubt or column.unfit)
    if name.lower() == "pulse" and rate_hz >= _SLOWEST_PULSE_WAVE_HZ and not column.unit:
        return replace(column, unfit="at this rate it may be a pulse wave")
    return column


def _with_checked_times(layout: Layout, rate_hz: float) -> Layout:
    """Give a column of times the unit in which it agrees with the rate, or else rule it out."""
    first = next(layout.sheet.rows(layout.first_line), None)
    columns, warning = list(layout.columns), layout.warning
    for at, column in enumerate(columns):
        if not first or not roles.could_be(Role.TIME, column):
            continue
        times = Numbers().read(first.column(at)).values
        if not len(steps := np.diff(times[np.isfinite(times)])):
            continue  # they may be dates
        # A gap spoils the mean, and a coarse clock spoils the median.
        usual = (float(np.median(steps)), float(np.mean(steps)))
        for unit, unit_s in SECONDS_PER_UNIT.items():
            if any(abs(step * unit_s * rate_hz - 1) < _RATE_TOLERANCE for step in usual):
                columns[at] = replace(column, unit=unit)
                break
        else:
            columns[at] = replace(column, unfit="it disagrees with the sidecar's rate")
            warning = f"{column.label!r} disagrees with its sidecar's {rate_hz:g} Hz, and is unused"
    return replace(layout, columns=columns, warning=warning)
