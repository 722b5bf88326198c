"""Open a recording, whether it is in other programs' files or in pbwatch's own."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from devices._files import Recording, open_readers, reading_options, usable_readers
from devices._store import Night, StoredRecording, is_recording
from devices.errors import InputError
from devices.samples import Role

__all__ = ["Recording", "open_recording"]


def open_recording(
    *paths: str | os.PathLike[str],
    channels: Mapping[Role, str] | Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    warn: Callable[[str], None] = warnings.warn,
    subject: str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    utc_offset_h: float | None = None,
    encoding: str | None = None,
) -> Recording:
    """Open one wearer's recording, and return it ready to be read.

    The format is recognised by content, not by name. Several files are joined into one recording by
    their clocks. The samples are read later, as they are asked for.

    Args:
        paths: The wearer's files or folders. A .pbw file must be given alone.
        channels: For each role, the label of the channel to use, or its number counted from 1,
            as in `{"thorax": "Belt 1", "spo2": "3"}`. Other roles are found by their usual labels.
        rate_hz: The sampling rate of a table that has no column of times.
        warn: Called with a message for each fault that does not stop the reading.
        subject: The wearer to read from a .pbw file that holds a team.
        time_unit: The unit of a table's times: "s", "ms", "us", "ns", "min", "h" or "d".
        date_order: The order of a date such as 03/04/2025: "dmy", "mdy" or "ymd".
        utc_offset_h: The hours by which the file's clock is ahead of UTC, if it names no zone.
            The default is 0.
        encoding: The code page of text that is not Unicode, such as "cp1251".

    Raises:
        InputError: A file or an option cannot be used. A fault far into a file is raised
            only when the reading reaches it.

    Example:
        recording = open_recording("night.edf", "oximeter.csv")
        for chunk in recording:
            print(chunk.role, chunk.end_s, len(chunk.values))
    """
    if not paths:
        raise InputError("no file was given. Name at least one.")
    options = reading_options(
        warn, channels, rate_hz, time_unit, date_order, utc_offset_h, encoding
    )
    files = [Path(path) for path in paths]
    if stored := next(filter(is_recording, files), None):
        if len(files) > 1:
            raise InputError(
                f"{stored}: pbwatch's own recording joins no other file. Give it alone."
            )
        night = Night(stored)
        return StoredRecording(night, night.choose(subject), warn)
    readers = open_readers(files, options)
    return Recording(usable_readers(readers, options.channels))
