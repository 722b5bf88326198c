"""`pbwatch info`."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from devices import InputError, Role
from devices._files import Reader, explained, open_readers, reading_options, roles, usable_readers
from devices._store import Night, StoredRecording, is_recording
from streamer._cli.notices import Notices
from streamer._cli.opening import once_each, said
from streamer._messages import as_json_value
from streamer._station import stored_alerts, stored_summary
from streamer._text import clock, printable


@dataclass(frozen=True)
class _Channel:
    number: int
    label: str
    rate_hz: float | None
    unit: str
    role: Role | None
    unused: str | None
    """Why."""


@dataclass(frozen=True)
class _Info:
    file: str
    format: str
    start: datetime | None
    duration_s: float | None
    channels: list[_Channel]
    incomplete: list[str] = field(default_factory=list)
    """What a .pbw lacks."""


def info(arguments: Namespace) -> int:
    """What is understood is shown even of a file that cannot be played yet, before the error."""
    options, first_fault = reading_options(Notices().warn, **said(arguments)), None
    for place, path in enumerate(arguments.files):
        try:
            readers = [] if is_recording(path) else open_readers([path], options)
            infos = map(_of_reader, readers) if readers else _of_night(path, options.warn)
            for at, found in enumerate(infos):
                text = json.dumps(as_json_value(found)) if arguments.json else _describe(found)
                print("\n" * bool(place + at and not arguments.json) + text, flush=True)
            if readers:
                usable_readers(readers, options.channels)
        except InputError as fault:
            if first_fault:
                options.warn(str(fault))
            first_fault = first_fault or fault
    if first_fault:
        raise first_fault
    return 0


def _of_reader(reader: Reader) -> _Info:
    places = {place: role for role, place in reader.chosen.items()}
    channels = [
        _Channel(
            number=place + 1,
            label=signal.label,
            rate_hz=None if places.get(place) is Role.TIME else signal.rate_hz,
            unit=signal.unit or roles.split_unit(signal.label)[1],
            role=places.get(place),
            unused=None if place in places else roles.why_unused(signal, reader.chosen),
        )
        for place, signal in enumerate(reader.signals)
    ]
    return _Info(str(reader.path), reader.format, reader.start, _length_s(reader), channels)


def _length_s(reader: Reader) -> float | None:
    """A table's is known only at its end, and its faults are found on the way there."""
    if reader.lack or not reader.used:
        return reader.duration_s or None
    with explained(reader.path):
        return max((piece.end_s for piece in reader.pieces()), default=0.0)


def _of_night(path: Path, warn: Callable[[str], None]) -> Iterator[_Info]:
    night, warn = Night(path), once_each(warn)
    for name, wearer in night.names.items():
        stored_summary(night, name)  # reading events notes those that are damaged
        stored_alerts(night, name)
        channels = [
            _Channel(number, each.role, each.rate_hz, "", each.role, None)
            for number, each in enumerate(night.wearers[wearer].channels, 1)
        ]
        if channels:
            recording = StoredRecording(night, name, lambda _: None)
            recording.verify()
        problems = recording.problems if channels else night.problems(name)
        for problem in problems:
            warn(f"{path}: {problem}")
        kind = f"pbwatch recording, --subject {name}"
        yield _Info(str(path), kind, night.start, night.end_s, channels, problems)


def _describe(found: _Info) -> str:
    rows = [["", "channel", "rate", "unit", "role"]]
    for each in found.channels:
        rate = f"{each.rate_hz:g} Hz" if each.rate_hz else ""
        role = each.role or f"unused: {each.unused}"
        rows.append([str(each.number), printable(each.label), rate, printable(each.unit), role])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    start = found.start.isoformat(" ", "seconds") if found.start else "it has no date"
    lines = [
        found.file,
        f"  format  {found.format}",
        f"  start   {start}",
        f"  length  {'not known' if found.duration_s is None else clock(found.duration_s + 0.5)}"
        + (", incomplete" if found.incomplete else ""),
        *(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows),
    ]
    return "\n".join(map(printable, lines))
