"""Read the CSV files of Wellue's O2Ring and Checkme, from their phone and desktop programs."""

from dataclasses import replace

import numpy as np

from devices._files.options import Options
from devices._files.tables import Layout, Sheet, TableReader
from devices.samples import Role, _Floats

_NO_READING = (0, 255, 511, 65535)
_UNITS = {1: "%", 2: "bpm"}  # by the column's index, since not every program writes them


def open_table(sheet: Sheet, layout: Layout, options: Options) -> TableReader | None:
    """Return a reader if the table has Wellue's columns, or else None."""
    labels = [column.label.lower() for column in layout.columns]
    has_spo2 = len(labels) > 1 and labels[1].startswith(("oxygen level", "spo2"))
    if not has_spo2 or "motion" not in labels:
        return None
    columns = [
        replace(column, unit=column.unit or _UNITS.get(place, ""))
        for place, column in enumerate(layout.columns)
    ]
    return WellueReader(sheet, replace(layout, columns=columns), options)


class WellueReader(TableReader):
    """Reads a Wellue table, and turns its codes for "no reading" into NaN."""

    format = "Wellue oximeter"

    def _values(self, role: Role, numbers: _Floats) -> _Floats:
        return np.where(np.isin(numbers, _NO_READING), np.nan, numbers)
