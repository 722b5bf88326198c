"""Read Movesense's CSV files, in which only the title says what the columns measure."""

import re
from dataclasses import replace
from datetime import datetime

from devices._files.reader import Reader
from devices._files.signal import Signal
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
    title = layout and layout.sheet.head_lines and _TITLE.match(layout.sheet.head_lines[0])
    if not layout or not title or not (names := _ROLES.get(title[1].lower())):
        return []
    header = [cell.strip() for cell in layout.sheet.head[layout.first_line - 2]]
    if not names.keys() & map(str.lower, header):
        return []
    columns = [Signal(label, alias=names.get(label.lower(), "")) for label in header]
    reader = MovesenseReader(replace(layout, columns=columns), source.options)
    if not reader.start:
        when = f"{title[2]} {title[3]}"
        reader.set_start(when, lambda text: datetime.strptime(text, "%d.%m.%y %H.%M.%S"))
    return [reader]


class MovesenseReader(TableReader):
    """Reads one of a Movesense's signals."""

    format = "Movesense"
