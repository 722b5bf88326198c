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
    """Open one wearer's files or folders, or the `subject` of a .pbw that holds a team.

    `channels` gives a role the channel with that label, or that number from 1. `rate_hz` is
    for a table with no column of times. The last four settle what a file leaves open, as the
    command's options of the same names do. Faults that can be read past go to `warn`, and the
    rest raise InputError, here or during reading.
    """
    if not paths:
        raise InputError("no file was given. Name at least one.")
    options = reading_options(
        warn, channels, rate_hz, time_unit, date_order, utc_offset_h, encoding
    )
    if stored := next((path for path in map(Path, paths) if is_recording(path)), None):
        if len(paths) > 1:
            raise InputError(
                f"{stored}: pbwatch's own recording joins no other file. Give it alone."
            )
        night = Night(stored)
        return StoredRecording(night, night.choose(subject), warn)
    return Recording(usable_readers(open_readers([*map(Path, paths)], options), options.channels))
