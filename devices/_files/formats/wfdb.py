"""Read WFDB records, as PhysioNet publishes them: a text header beside files of samples."""

import copy
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices._files import roles
from devices._files.content import PIECE_BYTES
from devices._files.encoding import detect_encoding
from devices._files.formats.binary import packed_12, signed_24
from devices._files.limits import HIGHEST_RATE_HZ, LARGEST_RECORD_BYTES, MOST_FILES
from devices._files.options import Options
from devices._files.reader import Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices.errors import InputError
from devices.samples import Role, _Floats

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_SCALE = rf"{_DECIMAL}|(?i:-?inf|nan)"  # converters write these for a channel with no data
_RECORD_LINE = re.compile(
    rf"[\w.-]+(?P<segments>/\d+)?\s+(?P<signals>\d+)(?:\s+(?P<rate>{_DECIMAL})\S*"
    r"(?:\s+(?P<frames>\d+)(?:\s+(?P<time>\S+)(?:\s+(?P<date>\S+))?)?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<count>[1-9]\d{0,4}))?(?::(?P<skew>\d{1,9}))?"
    rf"(?:\+(?P<offset>\d{{1,15}}))?(?:\s+(?P<gain>{_SCALE})(?:\((?P<baseline>{_SCALE})\))?"
    r"(?:/(?P<unit>\S*))?(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+-?\d+){0,3}(?:\s+(?P<label>.*))?)?)?)?"
)
_SEGMENT_LINE = re.compile(r"(?P<name>[\w.~-]+)\s+(?P<frames>\d{1,15})")
_DEFAULT_RATE_HZ, _DEFAULT_GAIN = 250.0, 200.0
_LARGEST_HEADER = 1 << 20


class _Format(NamedTuple):
    """This is one of WFDB's ways to store samples. In each, the lowest value means "no sample"."""

    bits: int
    """The size of one sample."""
    decode: Callable[[NDArray[np.uint8]], NDArray[Any]]
    """Turns bytes into signed digital values."""


_FORMATS = {
    16: _Format(16, lambda data: data.view("<i2")),
    24: _Format(24, signed_24),
    32: _Format(32, lambda data: data.view("<i4")),
    61: _Format(16, lambda data: data.view(">i2")),
    80: _Format(8, lambda data: data.astype(np.int16) - 128),
    160: _Format(16, lambda data: data.view("<u2").astype(np.int32) - 32768),
    212: _Format(12, packed_12),
}


def open_source(source: Source) -> list[Reader]:
    """Open a record, whether it has one segment or several."""
    header = _find_header(source.path)
    if header and not Source(header, source.options).head:
        raise InputError(f"{header}: the file is empty. Copy or export it again.")
    if not header and not _recognises(source.head):
        return []
    path = header or source.path
    record = _RECORD_LINE.fullmatch(_lines_of(path)[0])
    reader = (_Segments if record and record["segments"] else _Segment)(path, source.options)
    reader.choose()
    return [reader]


def _find_header(path: Path) -> Path | None:
    """Return the header for a record's name, its .hea file or its .dat file, or None."""
    if path.is_dir():
        return None
    if path.suffix.lower() == ".hea":
        return path
    for header in (Path(f"{path}.hea"), path.parent / f"{path.stem}.hea"):
        if (path.suffix.lower() == ".dat" or not path.exists()) and header.is_file():
            return header
    return None


def _recognises(head: bytes) -> bool:
    """Return whether a file that begins with these bytes is a WFDB header."""
    first, second, *_ = [*_uncommented(head), "", ""]
    if not (record := _RECORD_LINE.fullmatch(first)):
        return False
    if record["segments"]:
        return bool(_SEGMENT_LINE.fullmatch(second))
    return bool((signal := _SIGNAL_LINE.fullmatch(second)) and signal["file"].endswith(".dat"))


def _bytes_for(bits: int) -> int:
    """Return the number of bytes that hold this many bits."""
    return (bits + 7) // 8


def _lines_of(path: Path) -> list[str]:
    """Return a header's lines without its comments. There is always at least one."""
    with path.open("rb") as file:
        return _uncommented(file.read(_LARGEST_HEADER)) or [""]


def _uncommented(header: bytes) -> list[str]:
    text = header.decode(detect_encoding(header), "replace")
    return [line[:500] for raw in text.splitlines() if (line := raw.strip()) and line[0] != "#"]


@dataclass
class _SampleFile:
    """This describes a .dat file, in which each frame holds the samples of one or more signals."""

    path: Path
    format: int
    """A key of _FORMATS, if pbwatch can read the file."""
    offset: int
    """The number of bytes before the first frame."""
    frame_samples: int = 0
    """The number of samples in a frame, over all of its signals."""


@dataclass(frozen=True)
class _Layout:
    """A layout says where one signal's samples lie, and how they become physical values."""

    file: _SampleFile
    columns: slice
    """The signal's samples within a frame."""
    gain: float
    """Digital units for each physical unit."""
    baseline: float
    """The digital value of a physical zero."""
    skew: int
    """The number of frames by which the signal is stored late."""


class _Header(Reader):
    """Reads a header's first line, which is alike in records of one segment and of several."""

    format = "WFDB"

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        first, *self._lines = _lines_of(path)
        self._record = record = self._parse(_RECORD_LINE, first)
        self._frame_rate_hz = float(record["rate"] or _DEFAULT_RATE_HZ)
        if not 1e-3 <= self._frame_rate_hz <= HIGHEST_RATE_HZ:
            raise self.error(
                f"its rate, {record['rate']} Hz, cannot be right. Mend its first line."
            )
        self._read_clock(record["date"], record["time"])

    def _listed(self, count: int, what: str) -> list[str]:
        """Return the `count` lines that describe the record's signals or segments."""
        if not count:
            raise self.error(f"it lists no {what}. Give the header of a record that has some.")
        if len(self._lines) < count:
            raise self.error(
                f"it is cut short: it describes {len(self._lines)} of {count} {what}. "
                "Copy it again."
            )
        return self._lines[:count]

    def _read_clock(self, date: str | None, time: str | None) -> None:
        """Set `start`, or `time_of_day_s` if there is no date. A bare 0:00 means no clock."""
        if not time:
            return
        try:
            clock = "%M:%S" if time.count(":") == 1 else "%H:%M:%S"
            if "." in time:
                clock += ".%f"
            start = datetime.strptime(f"{date or '1/1/2000'} {time}", f"%d/%m/%Y {clock}")
        except ValueError:
            self.warn(f"its start, {time!r} on {date!r}, is not a time; events will have none")
            return
        if date:
            self.start = start.replace(tzinfo=self.options.zone)
        else:
            self.time_of_day_s = (start - datetime(2000, 1, 1)).total_seconds() or None

    def _parse(self, pattern: re.Pattern[str], line: str) -> re.Match[str]:
        if match := pattern.fullmatch(line):
            return match
        raise self.error(f"{line[:60]!r} is not a line of a WFDB header. Copy the file again.")


class _Segment(_Header):
    """Reads a record of one segment, or one segment of a longer record.

    The constructor reads only the header. Call `choose` or `use` before `pieces`.
    """

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self.signals = []
        self._layouts: list[_Layout] = []
        files: dict[str, _SampleFile] = {}
        count = int(self._record["signals"])
        self.check_width(count)
        for line in self._listed(count, "signals"):
            self._add_signal(self._parse(_SIGNAL_LINE, line), files)
        if max(each.frame_samples for each in files.values()) > LARGEST_RECORD_BYTES // 8 or any(
            (signal.rate_hz or 0) > HIGHEST_RATE_HZ for signal in self.signals
        ):
            raise self.error("its frames are larger or faster than the limit. Copy it again.")

    def use(self, chosen: dict[Role, int], most_frames: int = 0) -> None:
        """Set the signals to read, and check their files. A `most_frames` of 0 is no limit."""
        self.chosen = chosen
        promised = int(self._record["frames"] or 0)
        limits = [frames for frames in (promised, most_frames) if frames]
        self._frames = self._count_frames(min(limits, default=0))
        self.duration_s = self._frames / self._frame_rate_hz

    def pieces(self) -> Iterator[Piece]:
        widest = max(layout.file.frame_samples for layout in self._layouts)
        per_piece = 2 * max(1, PIECE_BYTES // (4 * widest))  # even: format 212 packs pairs
        for first in range(0, self._frames, per_piece):
            count = min(per_piece, self._frames - first)
            samples = {}
            for role, place in self.chosen.items():
                layout = self._layouts[place]
                values = self._read(layout, first, count)
                per_frame = layout.columns.stop - layout.columns.start
                places = first * per_frame + np.arange(len(values))
                samples[role] = places / (per_frame * self._frame_rate_hz), values
            yield Piece(samples, (first + count) / self._frame_rate_hz)

    def _read(self, layout: _Layout, first: int, count: int) -> _Floats:
        """Return one signal's physical values in `count` frames from frame `first`."""
        source = layout.file
        bits, decode = _FORMATS[source.format]
        frame_bits = bits * source.frame_samples
        odd = layout.skew % 2  # reading starts at an even frame, since format 212 packs pairs
        with source.path.open("rb") as file:
            file.seek(source.offset + (first + layout.skew - odd) * frame_bits // 8)
            data = file.read(_bytes_for((count + odd) * frame_bits))
        whole = len(data) * 8 // frame_bits
        digital = decode(np.frombuffer(data, np.uint8, _bytes_for(whole * frame_bits)))
        digital = digital.reshape(-1, source.frame_samples)[odd:, layout.columns].ravel()
        if not math.isfinite(layout.gain + layout.baseline):
            return np.full(len(digital), np.nan)
        values = (digital - layout.baseline) / layout.gain
        return np.where(digital == -(2 ** (bits - 1)), np.nan, values)

    def _add_signal(self, line: re.Match[str], files: dict[str, _SampleFile]) -> None:
        """Add the signal that a header's line describes, and its file if that is new."""
        source = files.setdefault(
            line["file"],
            _SampleFile(
                self.path.parent / Path(line["file"]).name,
                int(line["format"]),
                int(line["offset"] or 0),
            ),
        )
        count = int(line["count"] or 1)
        self._layouts.append(
            _Layout(
                source,
                slice(source.frame_samples, source.frame_samples + count),
                gain=float(line["gain"] or 0) or _DEFAULT_GAIN,
                baseline=float(line["baseline"] or line["zero"] or 0),
                skew=int(line["skew"] or 0),
            )
        )
        source.frame_samples += count
        label = (line["label"] or "").strip(" ,")
        self.signals.append(Signal(label, line["unit"] or "", count * self._frame_rate_hz))

    def _count_frames(self, promised: int) -> int:
        """Return how many whole frames the chosen signals have, up to `promised` if not 0."""
        counts = []
        for place in self.chosen.values():
            source = self._layouts[place].file
            if source.format not in _FORMATS:
                raise self.error(
                    f"its samples are in format {source.format}, and pbwatch reads "
                    f"{', '.join(map(str, _FORMATS))}. Convert it with WFDB's xform."
                )
            if not source.path.is_file():
                raise self.error(
                    f"its samples, {source.path.name!r}, are missing. Put them beside it."
                )
            bits = 8 * (source.path.stat().st_size - source.offset)
            counts.append(bits // (_FORMATS[source.format].bits * source.frame_samples))
            if counts[-1] <= 0:
                raise self.error(f"{source.path.name!r} holds no samples. Copy it again.")
        whole = min(counts, default=promised)
        if whole < promised:
            self.warn(f"it is cut short; reading the {whole} whole samples of {promised}")
        return min(whole, promised or whole)


class _Segments(_Header):
    """Reads a record of several segments, which follow each other.

    Each segment may lack some of the signals. A segment named ~ is a gap.
    """

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        count = int(self._record["segments"][1:])
        if count > MOST_FILES:
            raise self.error(f"it lists over {MOST_FILES:,} segments. Give the header of one.")
        self.format = f"WFDB, {count:,} segments"
        lines = [self._parse(_SEGMENT_LINE, line) for line in self._listed(count, "segments")]
        self._segments = [(self._open(line["name"]), int(line["frames"])) for line in lines]
        self.duration_s = sum(frames for _, frames in self._segments) / self._frame_rate_hz
        # A segment of no length only lists the signals that the others may have.
        present = [segment for segment, frames in self._segments if segment and frames]
        if not present:
            raise self.error("the headers of its segments are missing. Put them beside it.")
        self.signals = list({s.label: s for each in present for s in each.signals}.values())

    def use(self, chosen: dict[Role, int]) -> None:
        super().use(chosen)
        labels = {role: self.signals[place].label for role, place in chosen.items()}
        # Copies, since a reader from `trying` shares the segments of the one that it came from.
        self._segments = [(copy.copy(segment), frames) for segment, frames in self._segments]
        for segment, frames in self._segments:
            if segment and frames:
                segment.use(self._choose_in(segment, labels), frames)

    def _choose_in(self, segment: _Segment, labels: dict[Role, str]) -> dict[Role, int]:
        """Return the index in a segment of each role's signal, given its label in the record.

        Where the best lead is off for a while, the next best stands in, unless the user named one.
        """
        own = [signal.label for signal in segment.signals]
        same = {role: own.index(label) for role, label in labels.items() if label in own}
        substitutes = {
            role: place
            for role, place in roles.choose(segment.signals, {}).items()
            if role in labels and role not in self.options.channels and place not in same.values()
        }
        return substitutes | same

    def pieces(self) -> Iterator[Piece]:
        first = 0
        for segment, frames in self._segments:
            start_s = first / self._frame_rate_hz
            first += frames
            for piece in segment.pieces() if segment and frames else ():
                moved = {role: (t + start_s, values) for role, (t, values) in piece.samples.items()}
                yield Piece(moved, start_s + piece.end_s)
            yield Piece({}, first / self._frame_rate_hz)

    def _open(self, name: str) -> _Segment | None:
        """Open a segment's header. Return None for a gap, or if the header is missing."""
        if name == "~":
            return None
        if not (header := self.path.with_name(f"{name}.hea")).is_file():
            self.warn(f"{header.name} is missing; such segments are read as gaps", "missing")
            return None
        segment = _Segment(header, self.options)
        if segment._frame_rate_hz != self._frame_rate_hz:
            raise self.error(f"{header.name} has another rate. Copy the record again.")
        return segment
