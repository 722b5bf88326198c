"""Open each file or folder in the format that recognises it, or say why none does."""

import copy
import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from devices._files import archive
from devices._files.formats import FORMATS
from devices._files.options import Options
from devices._files.physiology import Contradiction, find_contradiction
from devices._files.reader import NoSamplesError, Reader, explained
from devices._files.selection import check_labels, pass_over_dead_channels
from devices._files.source import Source
from devices._files.tables import refuse_other_workbook
from devices.errors import InputError

_MOST_NAMES = 5


def open_readers(paths: Sequence[Path], options: Options) -> list[Reader]:
    """Open one reader for each file, and one or more for each folder.

    A file with no samples is left out with a warning, since a user may name all of a night's
    files. It is an error only if no path gives a reader.
    """
    # A file may be opened twice, in two units of time.
    options = replace(options, warn=functools.cache(options.warn))
    readers: list[Reader] = []
    for path in paths:
        try:
            with explained(path):
                readers += _open_best_part(Source(path, options))
        except NoSamplesError as error:
            if path is paths[-1] and not readers:
                raise
            options.warn(f"{error} It is left out")
    for reader in readers:
        reader.refuse_other_rate()
        reader.check_span(reader.duration_s)
    return readers


def _open_best_part(source: Source) -> list[Reader]:
    """Open a file or a folder, or the first sheet of a workbook that can be read.

    If no sheet can, return the one whose error will help most: the first that has a known channel,
    or else the first that has numbers.
    """
    opened = []
    for part in source.parts():
        readers = _open_checked(part)
        if any(reader.used and not reader.lack for reader in readers):
            return readers
        if readers:
            opened.append(readers)
    if opened:
        return next((each for each in opened if each[0].used), opened[0])
    entries = source.entries
    if len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        # Unpacking a zip often adds a folder.
        return _open_best_part(Source(entries[0], source.options))
    raise InputError(f"{source.path}: {_why_unknown(source)}")


def _open_checked(source: Source) -> list[Reader]:
    """Open a source, in the unit of time that its signals show, on channels that have a signal."""
    readers = _open_in_its_format(source)
    for at, reader in enumerate(readers):
        if found := find_contradiction(reader):
            readers[at] = _settled(source, reader, found)
        pass_over_dead_channels(readers[at])
    return readers


def _settled(source: Source, reader: Reader, found: Contradiction) -> Reader:
    """Return the reading that is plainly meant, or else this one with a warning or an error."""
    if not source.options.time_unit:
        other = _in_unit(source, found.time_unit)
        if other and not other.lack and not find_contradiction(other):
            other.warn(
                f"{found.problem}, so its times are read as {found.time_unit}. "
                "--time-unit says otherwise"
            )
            return other
        if found.is_impossible:
            reader.lack = reader.error(
                f"{found.problem}, which cannot be right. Give the unit of its times with "
                "--time-unit, or name the right column with --channel time=NAME."
            )
            return reader
    reader.warn(f"{found.problem}. Check its times, and their unit, which --time-unit gives")
    return reader


def _in_unit(source: Source, time_unit: str) -> Reader | None:
    """Open a file again with its times in this unit. Return None if it cannot be read so."""
    other = copy.copy(source)  # it keeps what has been read of the file
    other.options = replace(source.options, time_unit=time_unit)
    try:
        reader = _open_in_its_format(other)[0]
        reader.check_span(reader.duration_s)
    except InputError:
        return None
    return reader


def _open_in_its_format(source: Source) -> list[Reader]:
    for open_source in FORMATS:
        if readers := open_source(source):
            for reader in readers:
                check_labels(reader)
            return readers
    return []


def _why_unknown(source: Source) -> str:
    """Return what a source is that no format has recognised, and what the user can do."""
    if source.path.is_dir():
        return (
            "this folder is neither a Hexoskin export nor one night from a ResMed's DATALOG. "
            f"Name a recording in it. It holds: {_some(each.name for each in source.entries)}."
        )
    if not source.content or not source.content.size:
        return "the file is empty. Copy or export it again."
    refuse_other_workbook(source.content)
    if source.head.startswith(b"RIFF"):
        return "this is a WAV file. For a Hexoskin export, give its folder."
    if source.sheet or archive.is_workbook(source.members):
        return "it has no rows of numbers. Give a recording, or a table of samples."
    if source.head.startswith(archive.ZIP_MARKS):
        return (
            "this zip is neither a workbook nor a Hexoskin export. Unpack it, and give the "
            f"recording in it. It holds: {_some(source.members)}."
        )
    if source.content.is_packed:
        return "this gzip does not hold text. Unpack it, and give the recording in it."
    return "it is in no format that pbwatch reads. Export it as EDF, CSV or .xlsx."


def _some(names: Iterable[str]) -> str:
    """Return the first few names, for a message."""
    listed = list(names)
    if len(listed) > _MOST_NAMES:
        listed[_MOST_NAMES:] = ["…"]
    return ", ".join(listed) or "nothing"
