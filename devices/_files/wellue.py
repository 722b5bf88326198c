"""The CSV of Wellue's oximeters, the O2Ring and Checkme, from their phone and desktop programs."""

from dataclasses import replace

import numpy as np

from devices._files.options import Options
from devices._files.tables import Layout, Sheet, TableReader
from devices.samples import Role, _Floats

_NO_READING = (0, 255, 511, 65535)


def open_table(sheet: Sheet, layout: Layout, options: Options) -> TableReader | None:
    labels = [column.label.lower() for column in layout.columns]
    if not (labels[1:] and labels[1].startswith(("oxygen level", "spo2")) and "motion" in labels):
        return None
    columns = [
        replace(column, unit=column.unit or unit)
        for column, unit in zip(layout.columns, ["", "%", "bpm", *[""] * len(labels)], strict=False)
    ]
    return WellueReader(sheet, replace(layout, columns=columns), options)


class WellueReader(TableReader):
    format = "Wellue oximeter"

    def _values(self, role: Role, numbers: _Floats) -> _Floats:
        return np.where(np.isin(numbers, _NO_READING), np.nan, numbers)
