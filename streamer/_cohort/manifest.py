"""Read a cohort's manifest: a table with a row for each recording, or each stretch of one."""

import math
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from devices import InputError
from devices._files import Options
from devices._files.tables import is_missing, named_rows, to_number

_COLUMNS = {
    "file": ("file", "filename", "path", "recording"),
    "subject": ("subject",),
    "label": ("label",),
    "group": ("group",),
    "start": ("start",),
    "end": ("end",),
}
_LABELS = {"pb": "pb", "nopb": "no_pb"}
_SECONDS_PER_UNIT = {"": 1, "s": 1, "sec": 1, "seconds": 1, "min": 60, "h": 3600}


@dataclass(frozen=True)
class Entry:
    """One row of a manifest."""

    file: Path
    name: str
    """The file as the manifest gives it."""
    subject: str
    """The person. If the manifest names nobody, it is the file's `name`."""
    label: str | None
    """It is "pb", "no_pb" or None."""
    group: str | None
    start_s: float | None
    end_s: float | None
    line: int
    """The row's line in the manifest, for messages."""


def read_manifest(path: Path, options: Options) -> list[Entry]:
    """Return the entries in order, without repeats. Raises InputError for a row that is wrong."""
    units, rows = named_rows(path, _COLUMNS, "file", options)
    entries: dict[tuple[Path, str, float | None, float | None], Entry] = {}
    for line, cells in rows:
        try:
            entry = _entry(path.parent, cells, units, line)
        except ValueError as error:
            raise InputError(f"{path}: on line {line}, {error}") from None
        earlier = entries.setdefault((entry.file, entry.subject, entry.start_s, entry.end_s), entry)
        if earlier is not entry:
            if (earlier.label, earlier.group) != (entry.label, entry.group):
                raise InputError(
                    f"{path}: lines {earlier.line} and {line} give one recording two labels or "
                    "groups. Keep one, or give each its start and end."
                )
            options.warn(f"{path}: line {line} repeats line {earlier.line}, and is left out")
    if not entries:
        raise InputError(f"{path}: it lists no recordings. Give each a row under the header.")
    return list(entries.values())


def _entry(folder: Path, cells: dict[str, str], units: dict[str, str], line: int) -> Entry:
    """Read one row. A file's path counts from `folder`. Raises ValueError with the remedy."""
    name = cells["file"]
    if not name:
        raise ValueError("there is no file. Name one, or remove the row.")
    start_s, end_s = (
        _seconds(cells.get(key, ""), key, units.get(key, "")) for key in ("start", "end")
    )
    if end_s is not None and end_s <= (start_s or 0):
        raise ValueError("the end is not after the start. Both count from the recording's start.")
    file = folder / name
    if "\\" in name and not file.exists():  # the manifest was written on Windows
        file = folder / PureWindowsPath(name).as_posix()
    subject = name if is_missing(cells.get("subject", "")) else cells["subject"]
    group = cells.get("group") or None
    return Entry(file, name, subject, _label(cells.get("label", "")), group, start_s, end_s, line)


def _label(cell: str) -> str | None:
    """Read a label in any case and with any punctuation, so that `No PB` is `no_pb`."""
    if is_missing(cell):
        return None
    if label := _LABELS.get("".join(filter(str.isalnum, cell.lower()))):
        return label
    raise ValueError(f"the label is {cell!r}. Give pb or no_pb, or leave it empty.")


def _seconds(cell: str, column: str, unit: str) -> float | None:
    """Read a start or an end, which is a number in the column's unit, or h:mm:ss."""
    if is_missing(cell):
        return None
    if unit not in _SECONDS_PER_UNIT:
        raise ValueError(f"the {column} is in {unit!r}. Give it in s, min or h.")
    if _SECONDS_PER_UNIT[unit] == 1 and re.fullmatch(r"[1-9]\d?[.,]\d{3}", cell):
        raise ValueError(f"the {column}, {cell!r}, may be thousands. Write it with no such mark.")
    parts = [to_number(part) for part in cell.split(":")]
    numbers = [part for part in parts if part is not None and 0 <= part < math.inf]
    if len(numbers) != len(parts) or len(parts) not in (1, 3):
        raise ValueError(f"the {column} is {cell!r}. Give seconds, or h:mm:ss.")
    if len(numbers) == 1:
        return numbers[0] * _SECONDS_PER_UNIT[unit]
    hours, minutes, seconds = numbers
    return 3600 * hours + 60 * minutes + seconds
