"""Read COSMED's and Cortex's exercise tests, which have a row for each breath.

COSMED puts the patient's details to the left of the breaths, and Cortex puts them above. The tests
of Parvo and Vyntus are plain tables.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from devices._files import labels
from devices._files.options import Options
from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import Layout, Rows, Sheet, TableReader, Timing, layout_under, tidy
from devices.samples import Role, _Floats


class _Maker(NamedTuple):
    """This describes one maker's export. Its labels are in lower case."""

    name: str
    mark: str
    """A label that, beside `t`, marks the header."""
    roles: dict[str, Role]
    """The only columns that are used."""


_SHARED = {"t": Role.TIME, "hr": Role.HR, "spo2": Role.SPO2}
_SHARED |= dict.fromkeys(("rf", "bf", "af"), Role.BREATHING_RATE)
_MAKERS = (
    # RR is left out, since it has only one interval a breath. So is SaO2, which is from blood.
    _Maker("COSMED", "rf", {**_SHARED, "ve": Role.VE, "alt": Role.ALTITUDE}),
    # The heart rate is HF in German, and FC in French, Spanish and Italian.
    _Maker("Cortex", "v'e", {**_SHARED, "v'e": Role.VE, "hf": Role.HR, "fc": Role.HR}),
)


def open_source(source: Source) -> list[Reader]:
    """Open a sheet that has the header of one of the makers."""
    for maker in _MAKERS:
        if source.sheet and (layout := _find_layout(source.sheet, maker)):
            return [CartReader(layout, source.options, maker.name)]
    return []


def _find_layout(sheet: Sheet, maker: _Maker) -> Layout | None:
    """Return the layout under the first row that has the labels `t` and the maker's mark."""
    for at, row in enumerate(sheet.head[:-1]):
        plain = [labels.split_unit(tidy(cell))[0].lower() for cell in row]
        if "t" in plain and maker.mark in plain:
            layout = layout_under(sheet, at, plain.index("t"))
            columns = [
                replace(column, alias=maker.roles[name])
                if name in maker.roles
                else replace(column, unfit="pbwatch has no use for it")
                for column, name in zip(layout.columns, plain, strict=True)
            ]
            return replace(layout, columns=columns)
    return None


class CartReader(TableReader):
    """Reads the breaths of an exercise test."""

    def __init__(self, layout: Layout, options: Options, maker: str) -> None:
        self.format = f"{maker} exercise test"
        self._time_place = [column.alias for column in layout.columns].index(Role.TIME)
        super().__init__(layout, options)

    def _rows(self) -> Iterator[Rows]:
        """Yield only the rows that have a time. The others hold the patient's details."""
        for rows in super()._rows():
            times = rows.column(self._time_place)
            if kept := [at for at, cell in enumerate(times) if cell.strip()]:
                yield rows.only(kept)

    def _timing(self, first: Rows) -> Timing:
        timing = super()._timing(first)
        timing.time_of_day_s = None  # its clock counts from the start of the test
        return timing

    def _has_values(self, numbers: _Floats) -> bool:
        """Take zeros for no values, since a cart writes them for a sensor that was not worn."""
        return super()._has_values(numbers[numbers != 0])
