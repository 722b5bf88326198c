"""Read the .acq files of Biopac's AcqKnowledge.

bioread parses the headers, which differ between versions. The samples are read here, because
bioread allocates and inflates whatever a header claims.
"""

import io
import logging
import re
import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices._extras import import_extra
from devices._files.content import PIECE_BYTES
from devices._files.limits import (
    HIGHEST_COMPRESSION_RATIO,
    HIGHEST_RATE_HZ,
    largest_unpacked_bytes,
)
from devices._files.options import Options
from devices._files.reader import FINGERPRINT_BYTES, NoSamplesError, Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices.errors import InputError
from devices.samples import Role, _Floats

_FIRST_FIELDS = "2xiih4xd"  # the revision, the header's length, the channels and ms a sample
_REVISIONS = range(30, 256)  # AcqKnowledge 2.0 wrote 30, and 5.0 wrote 132
_HEADER_BYTES = range(100, 1 << 16)
_MOST_MARKERS = 5000
_MOST_HEADER_READS = 2 * _MOST_MARKERS + 500
_EARLIEST_YEAR = 1990  # a marker with no date has one in 1970


def open_source(source: Source) -> list[Reader]:
    """Open an .acq file of either byte order."""
    if len(source.head) < struct.calcsize(f"<{_FIRST_FIELDS}"):
        return []
    for order in "<>":
        revision, length, channels, tick_ms = struct.unpack_from(order + _FIRST_FIELDS, source.head)
        if revision in _REVISIONS and length in _HEADER_BYTES:
            return [AcqReader(source.path, source.options, channels, tick_ms)]
    return []


class AcqReader(Reader):
    """Reads an .acq file, whether it is compressed or not.

    Its clock ticks at the base rate. A channel has a sample at every `frequency_divider` ticks.
    """

    format = "Biopac AcqKnowledge"

    def __init__(self, path: Path, options: Options, channels: int, tick_ms: float) -> None:
        super().__init__(path, options)
        self.check_width(channels)
        if not 1000 / HIGHEST_RATE_HZ <= tick_ms < np.inf:
            raise self._damaged(f"its samples are {tick_ms:g} ms apart")
        self._rate_hz = 1000 / tick_ms
        self._size = path.stat().st_size
        headers = self._read_headers()
        self._channels = headers.datafile.channels
        self._blocks = headers.channel_compression_headers
        self._data_offset = headers.data_start_offset
        if any(each.point_count < 0 or each.frequency_divider < 1 for each in self._channels):
            raise self._damaged("a channel has a negative length or rate")
        self._ticks: int = max(map(_end_tick, self._channels))
        if not self._ticks:
            raise NoSamplesError(f"{path}: it holds no samples. It may be a graph template.")
        if self._blocks:
            self.format += ", compressed"
        elif self._offset(self._ticks) > self._size:
            self._ticks = bisect_right(range(self._ticks), self._size, key=self._offset) - 1
            if self._ticks < 1:
                raise self.error("it is cut off before its first samples. Copy it again.")
            self.warn(f"it is cut short; reading the first {self._ticks / self._rate_hz:g} s")
        elif headers.event_markers is None:
            self.warn("its markers are damaged or too many, so its start and pauses are unknown")
        self.duration_s = self._ticks / self._rate_hz
        self.start = self._start(headers.event_markers or [])
        self.signals = [
            Signal(each.name.strip(), each.units.strip(), each.samples_per_second)
            for each in self._channels
        ]
        self._checked: set[int] = set()
        self.choose()

    def use(self, chosen: dict[Role, int]) -> None:
        super().use(chosen)
        if self._blocks:
            for place in set(chosen.values()) - self._checked:
                self._check_block(place)
                self._checked.add(place)

    def pieces(self) -> Iterator[Piece]:
        chosen = dict(self.chosen)
        places = set(chosen.values())
        inflaters = {at: _Inflater(self.path, self._blocks[at]) for at in places if self._blocks}
        stored = [self._channels[at] for at in places] if self._blocks else self._channels
        first = 0
        while first < self._ticks:
            active = [each for each in stored if _end_tick(each) > first]
            tick_bytes = sum(each.sample_size / each.frequency_divider for each in active)
            end = self._ticks
            if active:
                end = min(end, first + int(PIECE_BYTES / tick_bytes))
            ticks = {at: _sample_ticks(self._channels[at], first, end) for at in places}
            if self._blocks:
                data = {
                    at: inflaters[at].read(len(ticks[at]) * self._channels[at].sample_size)
                    for at in places
                }
            else:
                data = self._read_interleaved(first, end, ticks)
            samples = {
                role: (ticks[at] / self._rate_hz, self._values(at, data[at], len(ticks[at])))
                for role, at in chosen.items()
            }
            yield Piece(samples, end / self._rate_hz)
            first = end

    def fingerprint(self) -> bytes:
        """Return the first samples, since files from one template share a long header."""
        with self.path.open("rb") as file:
            file.seek(self._blocks[0].offset if self._blocks else self._data_offset)
            return file.read(FINGERPRINT_BYTES)

    def _read_headers(self) -> Any:
        """Return bioread's reader, with all the headers that lead to the samples."""
        bioread = import_extra(
            "bioread", extra="biopac", requirement="bioread", purpose=f"{self.path}: an .acq file"
        )
        logger = logging.getLogger("bioread")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        with _HeaderFile(self.path) as file:
            try:
                headers = bioread.reader_for_streaming(file)
            except Exception:  # bioread raises errors of many types at a damaged header
                headers = None
            finally:
                logger.setLevel(level)
        if not headers or not headers.datafile:
            raise self._damaged("its headers are cut short or cannot be read")
        if headers.is_compressed and not headers.channel_compression_headers:
            raise self.error(
                f"it is compressed, and is damaged or has over {_MOST_MARKERS:,} markers. "
                "Copy it again, or save it from AcqKnowledge without compression."
            )
        return headers

    def _offset(self, tick: Any, place: int = 0) -> Any:
        """Return where an uncompressed file has a channel's sample for a tick, or for an array.

        The samples are in the order of their ticks, and within a tick in the order of the channels.
        """
        offset = self._data_offset
        for at, channel in enumerate(self._channels):
            last_tick = tick if at < place else tick - 1
            before = np.minimum(last_tick // channel.frequency_divider + 1, channel.point_count)
            offset += before.astype(np.int64) * channel.sample_size
        return offset

    def _read_interleaved(
        self, first: int, end: int, ticks: dict[int, NDArray[np.int64]]
    ) -> dict[int, bytes]:
        """Return the bytes of each channel's samples at its `ticks`, from `first` to `end`."""
        start, stop = self._offset(first), self._offset(end)
        data = self.read_bytes(start, stop - start)
        found = {}
        for at, own_ticks in ticks.items():
            offsets = self._offset(own_ticks, at) - start
            found[at] = data[offsets[:, None] + np.arange(self._channels[at].sample_size)].tobytes()
        return found

    def _check_block(self, place: int) -> None:
        """Raise InputError unless a compressed channel unpacks to its stated size, in the limit."""
        channel = self._channels[place]
        if channel.data_length > largest_unpacked_bytes(self._size):
            raise self.error(
                f"{channel.name!r} unpacks to more than the limit of {HIGHEST_COMPRESSION_RATIO} "
                "times the file's size. If it is a real recording, save it without compression."
            )
        inflater, size = _Inflater(self.path, self._blocks[place]), 0
        while size <= channel.data_length and (data := inflater.read(PIECE_BYTES)):
            size += len(data)
        if size != channel.data_length or not inflater.is_whole:
            raise self._damaged(f"{channel.name!r} does not unpack to its stated size")

    def _values(self, place: int, data: bytes, count: int) -> _Floats:
        """Return a channel's samples in its own unit, from their bytes."""
        channel = self._channels[place]
        if len(data) < count * channel.sample_size:
            raise self.error("it changed while it was read. Try again with a copy.")
        with np.errstate(all="ignore"):
            values = np.frombuffer(data, channel.dtype).astype(np.float64)
            values = values * channel.raw_scale_factor + channel.raw_offset
        return np.where(np.isfinite(values), values, np.nan)

    def _start(self, markers: list[Any]) -> datetime | None:
        """Return the date of the first segment's marker, and warn if the recording was paused."""
        segments = [each for each in markers if _begins_segment(each)]
        later = [each for each in segments if 0 < each.sample_index < self._ticks]
        if later:
            first_s = min(each.sample_index for each in later) / self._rate_hz
            self.warn(
                f"it was recorded in {len(later) + 1} segments, the second from {first_s:g} s. "
                "They are read with no time between them"
            )
        if not segments or segments[0] in later:
            return None
        start: datetime | None = segments[0].date_created_utc
        return start if start and _EARLIEST_YEAR <= start.year < datetime.max.year else None

    def _damaged(self, detail: str) -> InputError:
        return self.error(f"this .acq file is damaged: {detail}. Save or copy it again.")


def _end_tick(channel: Any) -> int:
    return int(channel.point_count * channel.frequency_divider)


def _sample_ticks(channel: Any, first: int, end: int) -> NDArray[np.int64]:
    """Return the ticks from `first` to before `end` at which a channel has a sample."""
    step = channel.frequency_divider
    return np.arange(first + -first % step, min(end, _end_tick(channel)), step, dtype=np.int64)


def _begins_segment(marker: Any) -> bool:
    """Return whether a marker begins a segment. Before version 4, markers have no type."""
    if marker.type_code is None:
        return bool(re.match(r"Segment \d", marker.text))
    return bool(marker.type_code == "apnd")


class _HeaderFile(io.FileIO):
    """Bounds the time and memory that bioread can spend on a file's headers."""

    _reads = 0

    def read(self, size: int | None = -1) -> bytes:
        """Move on by `size` bytes, and return the first of them. Only a journal is cut by that."""
        self._reads += 1
        if size is None or size < 0 or self._reads > _MOST_HEADER_READS:
            raise ValueError("the headers are too long")
        end = self.tell() + size
        data = super().read(min(size, PIECE_BYTES))
        self.seek(end)
        return data


class _Inflater:
    """Unpacks one channel of a compressed file, a piece at a time."""

    def __init__(self, path: Path, block: Any) -> None:
        self._path = path
        self._offset = max(0, block.compressed_data_offset)
        self._end = self._offset + block.compressed_data_len
        self._zlib = zlib.decompressobj()

    @property
    def is_whole(self) -> bool:
        """Whether it has been read to its end, and its checksum is right."""
        return self._zlib.eof

    def read(self, size: int) -> bytes:
        """Return the next `size` bytes, or fewer if the channel ends or is damaged."""
        data = b""
        while len(data) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._next_packed()
            try:
                unpacked = self._zlib.decompress(packed, size - len(data))
            except zlib.error:
                break
            if not packed and not unpacked:
                break
            data += unpacked
        return data

    def _next_packed(self) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._offset)
            packed = file.read(max(0, min(PIECE_BYTES, self._end - self._offset)))
        self._offset += len(packed)
        return packed
