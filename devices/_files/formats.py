"""Find a file's format, by its content."""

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
# Those that lay out a sheet in their own way, and those that are plain tables of a known kind.
_SHEETS = (opensignals, labchart, cosmed, cortex)
_TABLES = (wellue, rr_list)


def open_readers(paths: Sequence[Path], options: Options) -> list[Reader]:
    """A file has one, and a folder may have several."""
    readers: list[Reader] = []
    for path in paths:
        try:
            with explained(path):
                is_folder = path.is_dir()
                readers += _open_folder(path, options) if is_folder else [_open_file(path, options)]
        except edf.NoSamplesError as error:
            if path is paths[-1] and not readers:
                raise
            options.warn(f"{error} It is left out")  # as among all of a night's files
    for reader in readers:
        reader.check_span(reader.duration_s)
    return readers


def _open_file(path: Path, options: Options) -> Reader:
    header = wfdb.find_header(path)
    path = header or path
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a pipe or a device. Save its data to a file first.")
    if not (head := _head(path)):
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    if header or wfdb.recognises(head):
        return wfdb.open_record(path, options)
    if edf.recognises(head):
        return (resmed.ResMedReader if resmed.recognises(head) else edf.EdfReader)(path, options)
    if head.startswith(archive.ZIP_MARKS) and hexoskin.export_folders(
        sizes := archive.members(path)
    ):
        return hexoskin.HexoskinReader(path, options, sizes)
    if head.startswith(b"RIFF"):
        raise InputError(f"{path}: this is a WAV file. For a Hexoskin export, give its folder.")
    first = None
    for reader in filter(
        None, (_open_sheet(each, options) for each in sheets(path, options.encoding))
    ):
        if reader.used and not reader.lack:
            return reader
        first = first if first and (first.used or not reader.used) else reader
    if first is None:
        raise InputError(
            f"{path}: it has no rows of numbers. Give a recording, or a table of samples."
        )
    return first


def _open_sheet(sheet: Sheet, options: Options) -> Reader | None:
    for module in _SHEETS:
        if reader := module.open_sheet(sheet, options):
            return reader
    if not (layout := find_layout(sheet)):
        return None
    for module in _TABLES:
        if reader := module.open_table(sheet, layout, options):
            return reader
    return TableReader(sheet, layout, options)


def _open_folder(folder: Path, options: Options) -> list[Reader]:
    entries = sorted(islice(folder.iterdir(), MOST_FILES + 1))
    if len(entries) > MOST_FILES:
        raise InputError(f"{folder}: it holds over {MOST_FILES:,} files. Name those to read.")
    entries = [each for each in entries if not each.name.startswith((".", "__MACOSX"))]
    files = [each for each in entries if each.is_file()]
    if hexoskin.export_folders(sizes := {each.name: each.stat().st_size for each in files}):
        return [hexoskin.HexoskinReader(folder, options, sizes)]
    night = [each for each in files if resmed.recognises(_head(each))]
    if readers := resmed.open_night(night, options):
        return readers
    if len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return _open_folder(entries[0], options)  # unpacking a zip often adds one
    names = ", ".join(each.name for each in entries[:5]) + ", …" * (len(entries) > 5)
    raise InputError(
        f"{folder}: this folder is neither a Hexoskin export nor one night from a ResMed's "
        f"DATALOG. Name a recording in it. It holds: {names or 'nothing'}."
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
