"""Read the CSV files of Wellue's O2Ring and Checkme, from their phone and desktop programs."""

from dataclasses import replace

import numpy as np

from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import TableReader
from devices.samples import Role, _Floats

_NO_READING = (0, 255, 511, 65535)
_UNITS = {1: "%", 2: "bpm"}  # by the column's index, since not every program writes them


def open_source(source: Source) -> list[Reader]:
    """Open a table that has Wellue's columns."""
    if not (layout := source.layout):
        return []
    labels = [column.label.lower() for column in layout.columns]
    has_spo2 = len(labels) > 1 and labels[1].startswith(("oxygen level", "spo2"))
    if not has_spo2 or "motion" not in labels:
        return []
    columns = [
        replace(column, unit=column.unit or _UNITS.get(place, ""))
        for place, column in enumerate(layout.columns)
    ]
    return [WellueReader(replace(layout, columns=columns), source.options)]


class WellueReader(TableReader):
    """Reads a Wellue table, and turns its codes for "no reading" into NaN."""

    format = "Wellue oximeter"

    def _values(self, role: Role, numbers: _Floats) -> _Floats:
        return without_codes(numbers)


def without_codes(numbers: _Floats) -> _Floats:
    """Return SpO2 or pulse with NaN in place of Wellue's codes for "no reading"."""
    return np.where(np.isin(numbers, _NO_READING), np.nan, numbers)
