"""Name a table's columns from a header that may span several rows."""

from collections.abc import Sequence
from itertools import zip_longest

from devices._files import labels
from devices._files.signal import Signal
from devices._files.tables.cells import is_datum
from devices._files.units import is_unit


def named_columns(
    names: list[str], above: list[str], below: Sequence[list[str]], width: int
) -> list[Signal]:
    """Return a signal for each name in a header's main row, and at least `width` of them.

    `above` is the row over it, and `below` are the rows between it and the data. Any of those may
    hold units. A name may go on below, as `VE/` does over `VO2`.
    """
    names = names + [""] * (width - len(names))
    rows = [[_without_filler(cell) for cell in row[: len(names)]] for row in below]
    if len(above) != len(names) or any(map(is_datum, above)):
        above = []
    unit_rows = [row for row in (*rows, above) if _holds_units(row)]
    units = next(iter(unit_rows), [])
    rows = [row for row in rows if row not in unit_rows and not _is_note(row, len(names))]
    columns = []
    for name, over, unit, *under in zip_longest(names, above, units, *rows, fillvalue=""):
        unit = unit or next(filter(is_unit, under), "")
        words = " ".join(cell for cell in under if cell and not is_unit(cell))
        if over.endswith("/") or (not labels.is_known_label(name) and _is_known(over, name)):
            name = f"{over} {name}"
        is_ratio = name.endswith("/") or words.startswith("/")
        if not name or _is_known(name, words):
            label, alias = f"{name} {words}", name
        elif is_ratio or names.count(name) > 1:  # only the words below tell it from its namesakes
            label, alias = f"{name} {words}", ""
        else:
            label, alias, unit = name, "", unit or words
        columns.append(Signal(label.strip(), unit.strip("()[]"), alias=alias))
    return columns


def _is_known(*parts: str) -> bool:
    return all(parts) and labels.is_known_label(" ".join(parts))


def _holds_units(row: list[str]) -> bool:
    """Return whether most of a row's filled cells are units."""
    filled = [cell for cell in row if cell]
    return 2 * sum(map(is_unit, filled)) > len(filled)


def _is_note(row: list[str], width: int) -> bool:
    """Return whether a row is a single remark, and not a part of the header."""
    return width > 1 and any(row[:1]) and not any(row[1:])


def _without_filler(cell: str) -> str:
    """Return "" for a cell that is only a rule or a dot, and else the cell."""
    return cell if cell.strip("-=_.*~ ") else ""
