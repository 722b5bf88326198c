"""Join one wearer's files on one timeline, and read them a stretch at a time."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np

from devices._base import SampleQueue, joined
from devices._files import joining, roles
from devices._files.reader import Reader, explained
from devices._files.units import Converter
from devices.errors import InputError
from devices.samples import Channel, Chunk, Role

_STRETCH_S = 300.0
"""How much time each chunk covers when a recording is iterated over."""


class Recording:
    """A recording gives one wearer's samples, in chunks and in the order of time.

    `open_recording` makes it. Iterate over it to get all of its chunks, or call `read` to go at
    your own pace. It can be read only once, and it holds only a part of its files in memory.
    """

    channels: tuple[Channel, ...]
    """The signals that it has, with one channel for each role."""
    start: datetime | None
    """The date and time of second 0, in UTC, or None if the files give no date.

    A clock that names no zone is taken as UTC, unless `utc_offset_h` was given.
    """
    zone: tzinfo | None = None
    """The time zone of the files' clocks, or None if they are in UTC or are taken to be."""
    id: str
    """A fingerprint of the files' content. It does not depend on their names."""
    position_s: float
    """The time up to which it has been read, in seconds from its start."""

    def __init__(self, readers: Sequence[Reader]) -> None:
        start, offsets_s = joining.place(readers)
        self.start = start.astimezone(UTC) if start else None
        starts = (reader.start for reader in readers if reader.start)
        self.zone = next((each.tzinfo for each in starts if each.utcoffset()), None)
        self._files = sorted(map(_File, readers, offsets_s), key=lambda file: file.offset_s)
        rates_hz: dict[Role, list[float | None]] = {}
        for reader in readers:
            for role, signal in reader.used.items():
                rates_hz.setdefault(role, []).append(signal.rate_hz)
        self.channels = tuple(
            Channel(role, min(filter(None, rates), default=None))
            for role, rates in rates_hz.items()
        )
        self.id = _fingerprint(readers)
        self.position_s = 0.0

    @property
    def duration_s(self) -> float:
        """The recording's length. For a table, it is an estimate until the end is reached."""
        return max(file.expected_end_s for file in self._files)

    @property
    def finished(self) -> bool:
        """Whether everything has been read, with no fault left for `read` to raise."""
        return all(file.end_s <= self.position_s and not file.fault for file in self._files)

    def read(self, until_s: float) -> list[Chunk]:
        """Return one chunk for each channel, from `position_s` to `until_s` or to the end.

        If a file has a fault that ends its reading, the samples before the fault are returned
        first. The next call after that raises InputError.
        """
        for file in self._files:
            if file.fault and file.end_s <= self.position_s:
                raise file.fault
            file.load(until_s)
        self.position_s = max(self.position_s, min(until_s, max(f.end_s for f in self._files)))
        return [self._chunk(channel.role) for channel in self.channels]

    def __iter__(self) -> Iterator[Chunk]:
        """Yield the remaining chunks, with one for each channel in every five minutes."""
        while not self.finished:
            yield from self.read(self.position_s + _STRETCH_S)

    def _chunk(self, role: Role) -> Chunk:
        """Take a role's samples up to `position_s` from the files' queues.

        If several files have the role, each is used from the time at which the earlier ones end.
        """
        parts, covered_s = [], 0.0
        for file in self._files:
            if role in file.queues:
                times_s, values = file.queues[role].take(self.position_s)
                first = np.searchsorted(times_s, covered_s)
                parts.append((times_s[first:], values[first:]))
                covered_s = max(covered_s, file.end_s)
        return Chunk(role, *joined(parts), self.position_s)


class _File:
    """Queues one reader's samples, on the recording's timeline and in their roles' units."""

    def __init__(self, reader: Reader, offset_s: float) -> None:
        self.reader, self.offset_s = reader, offset_s
        self.queues = {role: SampleQueue() for role in reader.used}
        self.end_s = math.inf  # until the last piece has been loaded
        self.fault: InputError | None = None  # raised once all that came before it is read
        self._pieces = reader.pieces()
        self._loaded_s = self.offset_s
        self._converters = {r: Converter(r, roles.unit_of(s)) for r, s in reader.used.items()}

    @property
    def expected_end_s(self) -> float:
        """The time at which the file ends, or an estimate until all of it has been loaded."""
        if self.end_s < math.inf:
            return self.end_s
        return max(self._loaded_s, self.offset_s + self.reader.duration_s)

    def load(self, until_s: float) -> None:
        """Read pieces into the queues until they pass `until_s`, or the file ends or fails."""
        while self._loaded_s <= until_s and self.end_s == math.inf:
            try:
                with explained(self.reader.path):
                    piece = next(self._pieces, None)
            except InputError as fault:
                self.fault, piece = fault, None
            if piece is None:
                self.end_s = self._loaded_s
                return
            self._loaded_s = self.offset_s + float(piece.end_s)
            for role, (times_s, values) in piece.samples.items():
                if role in self.queues:
                    placed_s = times_s + self.offset_s if self.offset_s else times_s
                    self.queues[role].put(placed_s, self._converters[role](values))


def _fingerprint(readers: Sequence[Reader]) -> str:
    """Return a hash of the files' content that does not depend on their order."""
    digests = []
    for reader in readers:
        with explained(reader.path):
            digests.append(hashlib.sha256(reader.fingerprint()).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:16]
