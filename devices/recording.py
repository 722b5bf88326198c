"""One wearer's files, joined on one timeline and read a stretch at a time."""

import hashlib
import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np

from devices._files import roles
from devices._files.checks import check_channels
from devices._files.formats import open_reader
from devices._files.reader import LONGEST_BREAK_S, Options, Reader
from devices._files.text import rr_per_second
from devices._queue import SampleQueue
from devices._store.database import is_recording
from devices.errors import InputError
from devices.samples import Channel, Chunk, Role, _Floats

__all__ = ["Recording", "open_recording"]

_STRETCH_S = 120.0
_FINGERPRINT_BYTES = 1 << 16


class Recording:
    """Iterate over it for its chunks, or pace it with `read`. It is read once.

    Made by `open_recording`.
    """

    channels: tuple[Channel, ...]
    start: datetime | None
    """The instant of second 0, or None without a clock. A clock with no zone is taken as UTC."""
    id: str
    """A fingerprint of the files' content."""
    position_s: float

    def __init__(self, readers: Sequence[Reader]) -> None:
        self.start = min((reader.start for reader in readers if reader.start), default=None)
        self._files = sorted(
            (_File(reader, self.start) for reader in readers), key=lambda file: file.offset_s
        )
        _check_join(self._files)
        rates_hz: dict[Role, list[float | None]] = {}
        for reader in readers:
            for role, place in reader.chosen.items():
                rates_hz.setdefault(role, []).append(reader.signals[place].rate_hz)
        self.channels = tuple(
            Channel(role, min(filter(None, rates), default=None))
            for role, rates in rates_hz.items()
        )
        self.id = _fingerprint([reader.path for reader in readers])
        self.position_s = 0.0

    @property
    def duration_s(self) -> float:
        """For text, an estimate until the end is reached."""
        return max(file.expected_end_s for file in self._files)

    @property
    def finished(self) -> bool:
        return all(file.end_s <= self.position_s and not file.fault for file in self._files)

    def read(self, until_s: float) -> list[Chunk]:
        """One chunk for each channel, from the present position to `until_s` or the end."""
        for file in self._files:
            if file.fault and file.end_s <= self.position_s:
                raise file.fault
            file.load(until_s)
        self.position_s = max(self.position_s, min(until_s, max(f.end_s for f in self._files)))
        return [self._chunk(channel.role) for channel in self.channels]

    def __iter__(self) -> Iterator[Chunk]:
        while not self.finished:
            yield from self.read(self.position_s + _STRETCH_S)

    def _chunk(self, role: Role) -> Chunk:
        """Where several files have a role, each has it from the end of those before."""
        parts, covered_s = [], 0.0
        for file in self._files:
            if role in file.queues:
                times_s, values = file.queues[role].take(self.position_s)
                first = np.searchsorted(times_s, covered_s)
                parts.append((times_s[first:], values[first:]))
                covered_s = max(covered_s, file.end_s)
        all_times_s, all_values = zip(*parts, strict=True)
        return Chunk(role, np.concatenate(all_times_s), np.concatenate(all_values), self.position_s)


def open_recording(
    *paths: str | os.PathLike[str],
    channels: Mapping[Role, str] | Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    warn: Callable[[str], None] = warnings.warn,
    subject: str | None = None,
) -> Recording:
    """Open one wearer's EDF, WFDB or text files, or the `subject` of a .pbw that holds a team.

    `channels` gives a role the channel with that label, or that number from 1. `rate_hz` is
    for text with no column of times. Faults that can be read past go to `warn`, and the rest
    raise InputError, here or during reading.
    """
    if not paths:
        raise InputError("no file was given. Name at least one.")
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"a rate of {rate_hz} Hz is impossible. Give a positive number.")
    if stored := next((path for path in map(Path, paths) if is_recording(path)), None):
        from devices._store.night import Night, StoredRecording  # which builds on this module

        if len(paths) > 1:
            raise InputError(
                f"{stored}: pbwatch's own recording joins no other file. Give it alone."
            )
        night = Night(stored)
        return StoredRecording(night, night.choose(subject))
    asked = {roles.parse_role(role): name for role, name in (channels or {}).items()}
    readers = []
    for path in map(Path, paths):
        with _explained(path):
            readers.append(open_reader(path, Options(asked, rate_hz, warn)))
    check_channels(readers, asked)
    return Recording(readers)


class _File:
    """A reader's samples, on the recording's time and in their roles' units."""

    def __init__(self, reader: Reader, start: datetime | None) -> None:
        self.reader = reader
        self.offset_s = (reader.start - start).total_seconds() if reader.start and start else 0.0
        self.queues = {role: SampleQueue() for role in reader.chosen}
        self.end_s = math.inf
        self.fault: InputError | None = None  # raised once all that came before it is read
        self._pieces = reader.pieces()
        self._loaded_s = self.offset_s
        self._rr_per_second: float | None = None

    @property
    def expected_end_s(self) -> float:
        if self.end_s < math.inf:
            return self.end_s
        return max(self._loaded_s, self.offset_s + self.reader.duration_s)

    def load(self, until_s: float) -> None:
        while self._loaded_s <= until_s and self.end_s == math.inf:
            try:
                with _explained(self.reader.path):
                    piece = next(self._pieces, None)
            except InputError as fault:
                self.fault, piece = fault, None
            if piece is None:
                self.end_s = self._loaded_s
                return
            self._loaded_s = self.offset_s + float(piece.end_s)
            for role, (times_s, values) in piece.samples.items():
                scaled = self._in_milliseconds(values) if role is Role.RR else values
                self.queues[role].put(times_s + self.offset_s, scaled)

    def _in_milliseconds(self, intervals: _Floats) -> _Floats:
        if self._rr_per_second is None and (intervals > 0).any():
            self._rr_per_second = rr_per_second(intervals)
        return intervals * (1000 / (self._rr_per_second or 1000))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror or error}). "
            "Check its permissions, and close any program that has it open."
        ) from error


def _check_join(files: Sequence[_File]) -> None:
    if len({file.reader.start is None for file in files}) > 1:
        clockless = next(file.reader for file in files if file.reader.start is None)
        clockless.warn("it has no clock, so it is taken to start with the first file")
    for at, file in enumerate(files[1:], 1):
        if file.offset_s > max(each.expected_end_s for each in files[:at]) + LONGEST_BREAK_S:
            raise file.reader.error(
                f"it starts more than {LONGEST_BREAK_S / 3600:g} hours after the other files end. "
                "Replay it on its own."
            )
        for earlier in files[:at]:
            shared = earlier.queues.keys() & file.queues.keys()
            if shared and file.offset_s < earlier.expected_end_s - 1:
                file.reader.warn(
                    f"{earlier.reader.path} also has {', '.join(sorted(shared))}, "
                    "and is used where the two overlap"
                )


def _fingerprint(paths: Sequence[Path]) -> str:
    digests = []
    for path in paths:
        with _explained(path), path.open("rb") as file:
            digests.append(hashlib.sha256(file.read(_FINGERPRINT_BYTES)).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:16]
