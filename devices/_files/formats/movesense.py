"""Read Movesense's CSV files, in which only the title says what the columns measure."""

import re
from dataclasses import replace

from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import TableReader
from devices.samples import Role

_TITLE = re.compile(r"[\W_]*([A-Za-z]\w*?)[\s\0]+(\d\d\.\d\d\.\d\d)[\s\0]*(\d\d\.\d\d\.\d\d)")
_AXES = {"x": Role.ACCEL_X, "y": Role.ACCEL_Y, "z": Role.ACCEL_Z}
_ROLES = {
    "ecg": {"sample": Role.ECG},
    "heartrate": {"average": Role.HR, "rrdata": Role.RR},
    **dict.fromkeys(("acc", "linearacc", "linearacceleration"), _AXES),
}
"""For each title, the role of each column. Both are in lower case."""


def open_source(source: Source) -> list[Reader]:
    """Open a table under a title that has a signal's name, a date and a time."""
    layout = source.layout
    if not layout:
        return []
    above = layout.sheet.head_lines[: layout.first_line - 1]
    title = next(filter(None, map(_TITLE.match, above)), None)
    if not title or not (names := _ROLES.get(title[1].lower())):
        return []
    columns = [replace(each, alias=names.get(each.label.lower(), "")) for each in layout.columns]
    reader = MovesenseReader(replace(layout, columns=columns), source.options)
    if not reader.start:
        reader.set_start(f"{title[2]} {title[3]}", "%d.%m.%y %H.%M.%S")
    return [reader]


class MovesenseReader(TableReader):
    """Reads one of a Movesense's signals."""

    format = "Movesense"
