"""Recognise a file's format by its content, and open the reader for it."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from devices._files import (
    archive,
    cortex,
    cosmed,
    edf,
    hexoskin,
    labchart,
    opensignals,
    resmed,
    rr_list,
    wellue,
    wfdb,
)
from devices._files.limits import MOST_FILES
from devices._files.options import Options
from devices._files.reader import Reader, explained
from devices._files.tables import Sheet, TableReader, find_layout, sheets
from devices.errors import InputError

_HEAD_BYTES = 4096
_SHEET_FORMATS = (opensignals, labchart, cosmed, cortex)
"""The formats that lay out a sheet in their own way. Each has an `open_sheet`."""
_TABLE_FORMATS = (wellue, rr_list)
"""The formats that are plain tables of a known kind. Each has an `open_table`."""


def open_readers(paths: Sequence[Path], options: Options) -> list[Reader]:
    """Open one reader for each file, and one or more for each folder.

    An EDF file with no samples is left out with a warning, since a user may name all of a night's
    files. It is an error only if no path gives a reader.
    """
    readers: list[Reader] = []
    for path in paths:
        try:
            with explained(path):
                if path.is_dir():
                    readers += _open_folder(path, options)
                else:
                    readers.append(_open_file(path, options))
        except edf.NoSamplesError as error:
            if path is paths[-1] and not readers:
                raise
            options.warn(f"{error} It is left out")
    for reader in readers:
        reader.check_span(reader.duration_s)
    return readers


def _open_file(path: Path, options: Options) -> Reader:
    """Recognise a file's format by its first bytes, and return its reader."""
    header = wfdb.find_header(path)
    path = header or path
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a pipe or a device. Save its data to a file first.")
    if not (head := _head(path)):
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    if header or wfdb.recognises(head):
        return wfdb.open_record(path, options)
    if resmed.recognises(head):
        return resmed.ResMedReader(path, options)
    if edf.recognises(head):
        return edf.EdfReader(path, options)
    sizes = archive.members(path) if head.startswith(archive.ZIP_MARKS) else {}
    if hexoskin.export_folders(sizes):
        return hexoskin.HexoskinReader(path, options, sizes)
    if head.startswith(b"RIFF"):
        raise InputError(f"{path}: this is a WAV file. For a Hexoskin export, give its folder.")
    return _open_best_sheet(path, options)


def _open_best_sheet(path: Path, options: Options) -> Reader:
    """Open the first sheet that can be read, of a workbook or a text file.

    If none can, return the one whose error will help most: the first that has a known channel,
    or else the first that has numbers.
    """
    fallback = None
    for sheet in sheets(path, options.encoding):
        reader = _open_sheet(sheet, options)
        if reader is None:
            continue
        if reader.used and not reader.lack:
            return reader
        if fallback is None or (reader.used and not fallback.used):
            fallback = reader
    if fallback is None:
        raise InputError(
            f"{path}: it has no rows of numbers. Give a recording, or a table of samples."
        )
    return fallback


def _open_sheet(sheet: Sheet, options: Options) -> Reader | None:
    """Open a sheet in the first format that recognises it. Return None if it has no numbers."""
    for module in _SHEET_FORMATS:
        if reader := module.open_sheet(sheet, options):
            return reader
    if not (layout := find_layout(sheet)):
        return None
    for module in _TABLE_FORMATS:
        if reader := module.open_table(sheet, layout, options):
            return reader
    return TableReader(sheet, layout, options)


def _open_folder(folder: Path, options: Options) -> list[Reader]:
    """Open a folder that holds a Hexoskin export, or one night from a ResMed machine."""
    entries = sorted(islice(folder.iterdir(), MOST_FILES + 1))
    if len(entries) > MOST_FILES:
        raise InputError(f"{folder}: it holds over {MOST_FILES:,} files. Name those to read.")
    entries = [each for each in entries if not each.name.startswith((".", "__MACOSX"))]
    files = [each for each in entries if each.is_file()]
    sizes = {each.name: each.stat().st_size for each in files}
    if hexoskin.export_folders(sizes):
        return [hexoskin.HexoskinReader(folder, options, sizes)]
    night = [each for each in files if resmed.recognises(_head(each))]
    if readers := resmed.open_night(night, options):
        return readers
    if len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return _open_folder(entries[0], options)  # unpacking a zip often adds a folder
    names = ", ".join(each.name for each in entries[:5]) + (", …" if len(entries) > 5 else "")
    raise InputError(
        f"{folder}: this folder is neither a Hexoskin export nor one night from a ResMed's "
        f"DATALOG. Name a recording in it. It holds: {names or 'nothing'}."
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
