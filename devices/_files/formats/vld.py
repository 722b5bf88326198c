"""Read the .vld files that Wellue's O2Ring and its kin store: a header, and 5 bytes a reading."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from devices._files.content import PIECE_BYTES
from devices._files.formats.wellue import without_codes
from devices._files.reader import NoSamplesError, Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source

_HEADER = struct.Struct("<BBH5BII")
_HEADER_BYTES = 40
_READING_BYTES = 5  # SpO2, pulse, a flag for "no reading", motion and vibration
_FLAG = 2
_VERSION = 3
_ALL_VERSIONS = range(1, 9)
_MODES = (0, 1)
_YEARS = range(2000, 2100)
_INTERVALS_S = (2, 4)
_INTERVAL_TOLERANCE = 0.1


class _Header(NamedTuple):
    """These are the fields that pbwatch uses of a file's header."""

    version: int
    start: datetime | None
    size: int
    """The file's length in bytes."""
    duration_s: int


def open_source(source: Source) -> list[Reader]:
    """Open a .vld file. It has no mark, so its header must have a date or the file's own size."""
    if len(source.head) < _HEADER.size:
        return []
    version, mode, year, *clock, size, duration_s = _HEADER.unpack_from(source.head)
    if version not in _ALL_VERSIONS or mode not in _MODES:
        return []
    start = None
    if year in _YEARS:
        month, day, hour, minute, second = clock
        with suppress(ValueError):
            start = datetime(year, month, day, hour, minute, second, tzinfo=source.options.zone)
    if not start and size != source.path.stat().st_size:
        return []
    return [VldReader(source, _Header(version, start, size, duration_s))]


class VldReader(Reader):
    """Reads the SpO2 and the pulse of a .vld file of version 3."""

    format = "Wellue .vld"

    def __init__(self, source: Source, header: _Header) -> None:
        super().__init__(source.path, source.options)
        remedy = "Export it as CSV from Wellue's program."
        if header.version != _VERSION:
            raise self.error(
                f"this is a Wellue file of version {header.version}, and pbwatch reads only "
                f"version {_VERSION}. {remedy}"
            )
        stated = (header.size - _HEADER_BYTES) // _READING_BYTES
        present = (self.path.stat().st_size - _HEADER_BYTES) // _READING_BYTES
        if present < 1:
            raise NoSamplesError(f"{self.path}: it ends before its first reading. Copy it again.")
        mean_s = header.duration_s / stated if stated > 0 else 0.0
        interval_s = min(_INTERVALS_S, key=lambda each: abs(each - mean_s))
        if abs(mean_s / interval_s - 1) > _INTERVAL_TOLERANCE:
            raise self.error(
                f"its header gives {max(0, stated):,} readings in {header.duration_s:,} s, and "
                f"they should be 2 or 4 s apart. {remedy}"
            )
        if present < stated:
            self.warn(f"it is cut short; reading the {present:,} whole readings of {stated:,}")
        elif present > stated:
            self.warn(f"ignoring what follows the {stated:,} readings that its header counts")
        if not header.start:
            self.warn("its start is not a date and time; events will have none")
        self._count, self._interval_s = min(present, stated), float(interval_s)
        self.start, self.duration_s = header.start, self._count * self._interval_s
        self.signals = [Signal("SpO2", "%", 1 / interval_s), Signal("Pulse", "bpm", 1 / interval_s)]
        self.choose()

    def pieces(self) -> Iterator[Piece]:
        per_piece = PIECE_BYTES // _READING_BYTES
        for first in range(0, self._count, per_piece):
            count = min(per_piece, self._count - first)
            data = self.read_bytes(_HEADER_BYTES + first * _READING_BYTES, count * _READING_BYTES)
            readings = data.reshape(count, -1).astype(np.float64)
            readings[readings[:, _FLAG] != 0] = np.nan
            times_s = np.arange(first, first + count, dtype=np.float64) * self._interval_s
            samples = {
                role: (times_s, without_codes(readings[:, at])) for role, at in self.chosen.items()
            }
            yield Piece(samples, (first + count) * self._interval_s)
