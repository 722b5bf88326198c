"""Run `pbwatch info`, which shows the format, start, length and channels of recordings."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from devices import InputError, Role
from devices._files import (
    Reader,
    explained,
    labels,
    open_readers,
    reading_options,
    roles,
    usable_readers,
)
from devices._store import Night, StoredRecording, is_recording
from streamer._cli.notices import Notices
from streamer._cli.opening import once_each, reading_keywords
from streamer._messages import as_json_value
from streamer._station import stored_alerts, stored_summary
from streamer._text import clock, printable


@dataclass(frozen=True)
class _Channel:
    """Describes one channel of a file. Its fields are those of the JSON output."""

    number: int
    """Its place in the file, from 1."""
    label: str
    rate_hz: float | None
    unit: str
    role: Role | None
    unused: str | None
    """Why the channel has no role, or None if it has one."""


@dataclass(frozen=True)
class _Info:
    """Describes one file, or one wearer of a .pbw file. Its fields are those of the JSON output."""

    file: str
    format: str
    start: datetime | None
    duration_s: float | None
    channels: list[_Channel]
    incomplete: list[str] = field(default_factory=list)
    """What a .pbw file lacks, in words."""


def info(arguments: Namespace) -> int:
    """Describe each file, and then raise the first error that any of them gave.

    A file that cannot be played as it is, such as one with no usable channel, is still described.
    """
    options = reading_options(Notices().warn, **reading_keywords(arguments))
    first_error = None
    for file_index, path in enumerate(arguments.files):
        try:
            readers = [] if is_recording(path) else open_readers([path], options)
            infos = map(_of_reader, readers) if readers else _of_night(path, options.warn)
            for index, found in enumerate(infos):
                if arguments.json:
                    print(json.dumps(as_json_value(found)), flush=True)
                    continue
                if file_index > 0 or index > 0:
                    print()
                print(_describe(found), flush=True)
            if readers:
                usable_readers(readers, options.channels)  # raises if they cannot be played
        except InputError as error:
            if first_error is None:
                first_error = error
            else:
                options.warn(str(error))
    if first_error:
        raise first_error
    return 0


def _of_reader(reader: Reader) -> _Info:
    """Describe a file that another program wrote."""
    role_at = {place: role for role, place in reader.chosen.items()}
    channels = [
        _Channel(
            number=place + 1,
            label=signal.label,
            rate_hz=None if role_at.get(place) is Role.TIME else signal.rate_hz,
            unit=signal.unit or labels.split_unit(signal.label)[1],
            role=role_at.get(place),
            unused=None if place in role_at else roles.why_unused(signal, reader.chosen),
        )
        for place, signal in enumerate(reader.signals)
    ]
    return _Info(str(reader.path), reader.format, reader.start, _length_s(reader), channels)


def _length_s(reader: Reader) -> float | None:
    """Return a file's length, or None if it is not known.

    A file that can be played is read to its end. Only that gives the length of a table, and it
    also finds the table's faults.
    """
    if reader.lack or not reader.used:
        return reader.duration_s or None
    with explained(reader.path):
        return max((piece.end_s for piece in reader.pieces()), default=0.0)


def _of_night(path: Path, warn: Callable[[str], None]) -> Iterator[_Info]:
    """Describe each wearer of a .pbw file, and warn of all that the file lacks."""
    night = Night(path)
    warn = once_each(warn)
    for name in night.names:
        # The events are read only so that `night` notes any that are damaged.
        stored_summary(night, name)
        stored_alerts(night, name)
        channels = [
            _Channel(number, each.role, each.rate_hz, "", each.role, None)
            for number, each in enumerate(night.wearer(name).channels, 1)
        ]
        if channels:
            recording = StoredRecording(night, name, lambda _: None)
            recording.verify()
            problems = recording.problems
        else:
            problems = night.problems(name)
        for problem in problems:
            warn(f"{path}: {problem}")
        kind = f"pbwatch recording, --subject {name}"
        yield _Info(str(path), kind, night.start, night.end_s, channels, problems)


def _describe(found: _Info) -> str:
    """Return the text that is shown for one file or wearer."""
    rows = [["", "channel", "rate", "unit", "role"]]
    for each in found.channels:
        rate = f"{each.rate_hz:g} Hz" if each.rate_hz else ""
        role = each.role or f"unused: {each.unused}"
        rows.append([str(each.number), printable(each.label), rate, printable(each.unit), role])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    start = found.start.isoformat(" ", "seconds") if found.start else "it has no date"
    length = "not known" if found.duration_s is None else clock(found.duration_s + 0.5)
    if found.incomplete:
        length += ", incomplete"
    lines = [
        found.file,
        f"  format  {found.format}",
        f"  start   {start}",
        f"  length  {length}",
        *(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows),
    ]
    return "\n".join(map(printable, lines))
