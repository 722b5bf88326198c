"""Read the exports of metabolic carts for exercise tests: a row a breath, with many columns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from devices._files import roles
from devices._files.options import Options
from devices._files.tables.cells import is_datum
from devices._files.tables.layout import Layout, labelled, tidy
from devices._files.tables.sheet import Rows, Sheet
from devices._files.tables.table import TableReader
from devices.samples import Role, _Floats


def cart_layout(sheet: Sheet, mark: str, names: Mapping[str, Role]) -> Layout | None:
    """Return the layout under the first row that has the labels `t` and `mark`, or None.

    Only the columns in `names` get a role. `mark` and `names` are in lower case.
    """
    for at, row in enumerate(sheet.head[:-1]):
        plain = [roles.split_unit(tidy(cell))[0].lower() for cell in row]
        if "t" in plain and mark in plain:
            below = sheet.head[at + 1]
            has_units = not any(map(is_datum, below[plain.index("t") :][:1]))
            columns = [
                replace(column, alias=names[name])
                if name in names
                else replace(column, unfit="pbwatch has no use for it")
                for column, name in zip(
                    labelled(row, below if has_units else []), plain, strict=True
                )
            ]
            header_line = at + 1
            return Layout(sheet, columns, header_line + (2 if has_units else 1))
    return None


class CartReader(TableReader):
    """Reads the breaths of an exercise test. Each maker's format has a subclass."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self._time_place = [column.alias for column in layout.columns].index(Role.TIME)
        super().__init__(layout, options)
        self.time_of_day_s = None  # its clock counts from the start of the test

    def _rows(self) -> Iterator[Rows]:
        """Yield only the rows that have a time. The others hold the patient's details."""
        for rows in super()._rows():
            times = rows.column(self._time_place)
            if kept := [at for at, cell in enumerate(times) if cell.strip()]:
                yield rows.only(kept)

    def _unfit(self, role: Role, values: _Floats, is_whole: bool) -> str:
        """Reject a column of zeros, which a cart writes for a sensor that was not worn."""
        return "it holds no values" if is_whole and not values.any() else ""
