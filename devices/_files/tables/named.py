"""A small table of words, such as a list of files, read as tolerantly as one of samples."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from devices._files import roles
from devices._files.options import Options
from devices._files.reader import explained
from devices._files.tables.cells import is_datum
from devices._files.tables.delimited import DelimitedText
from devices._files.tables.layout import tidy
from devices._files.tables.opening import sheets
from devices._files.tables.sheet import Sheet
from devices.errors import InputError


def named_rows(
    path: Path, names: Mapping[str, Sequence[str]], required: str, options: Options
) -> tuple[dict[str, str], list[tuple[int, dict[str, str]]]]:
    """The columns' units, and each row's line and cells, by the key of `names` that heads them."""
    with explained(path):
        for whole in sheets(path, options.encoding):
            for sheet in _partings(whole, options):
                for line, header in enumerate(sheet.head, 1):
                    if required in (places := _places(header, names)):
                        return _read(sheet, line, places, required, options)
    raise InputError(
        f"{path}: it has no column named {required}. Give it a header, with {required} and any "
        f"of: {', '.join(name for name in names if name != required)}."
    )


def _partings(sheet: Sheet, options: Options) -> list[Sheet]:
    """Words may hold any separator, so it is the header that shows which parts them."""
    if not isinstance(sheet, DelimitedText):
        return [sheet]
    lines = [line for line in sheet.head_lines if line.strip()]
    marks = [mark for mark in "\t;,|" if any(mark in line for line in lines)]
    return [*(DelimitedText(sheet.path, options.encoding, mark) for mark in marks or ";"), sheet]


def _places(header: list[str], names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    plain = [re.sub(r"[\W_]", "", roles.split_unit(tidy(cell))[0].lower()) for cell in header]
    return {
        key: next(plain.index(name) for name in own if name in plain)
        for key, own in names.items()
        if any(name in plain for name in own)
    }


def _read(
    sheet: Sheet, header_line: int, places: dict[str, int], required: str, options: Options
) -> tuple[dict[str, str], list[tuple[int, dict[str, str]]]]:
    header = sheet.head[header_line - 1]
    units = {key: roles.split_unit(tidy(header[at]))[1].lower() for key, at in places.items()}
    rows = [
        (line, {key: row[at].strip() if at < len(row) else "" for key, at in places.items()})
        for piece in sheet.rows(header_line + 1)
        for line, row in zip(piece.lines, piece.cells, strict=True)
        if not row[0].startswith("# ") and row != header
    ]
    rows = [(line, cells) for line, cells in rows if any(cells.values())]
    first = rows[0][1] if rows else {required: "none"}
    if first[required].strip("()[]-") == "" and not any(map(is_datum, first.values())):
        units |= {key: cell.strip("()[]") for key, cell in rows.pop(0)[1].items() if cell}
    is_guess = isinstance(sheet, DelimitedText) and not sheet.encoding.startswith("utf")
    if is_guess and not options.encoding:
        options.warn(
            f"{sheet.path}: it is read as {sheet.kind}. If names look wrong, give --encoding"
        )
    return units, rows
