"""WFDB records, as PhysioNet publishes them: a text header beside files of samples."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices._files import roles
from devices._files.binary import packed_12, signed_24
from devices._files.reader import HIGHEST_RATE_HZ, PIECE_BYTES, Options, Piece, Reader, Signal
from devices._files.table import detect_encoding
from devices.samples import _Floats

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_SCALE = rf"{_DECIMAL}|(?i:-?inf|nan)"  # converters write these for a channel with no data
_RECORD_LINE = re.compile(
    rf"[\w.-]+(?P<segments>/\d+)?\s+(?P<signals>\d+)(?:\s+(?P<rate>{_DECIMAL})\S*"
    r"(?:\s+(?P<frames>\d+)(?:\s+(?P<time>\S+)(?:\s+(?P<date>\S+))?)?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<count>[1-9]\d{0,4}))?(?::(?P<skew>\d+))?"
    rf"(?:\+(?P<offset>\d+))?(?:\s+(?P<gain>{_SCALE})(?:\((?P<baseline>{_SCALE})\))?"
    r"(?:/(?P<unit>\S*))?(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+-?\d+){0,3}(?:\s+(?P<label>.*))?)?)?)?"
)
_DEFAULT_RATE_HZ, _DEFAULT_GAIN = 250.0, 200.0
_LARGEST_HEADER = 1 << 20

# Bits a sample, and the decoder. In each format the lowest value means "no sample".
_FORMATS: dict[int, tuple[int, Callable[[NDArray[np.uint8]], NDArray[Any]]]] = {
    16: (16, lambda data: data.view("<i2")),
    24: (24, signed_24),
    32: (32, lambda data: data.view("<i4")),
    61: (16, lambda data: data.view(">i2")),
    80: (8, lambda data: data.astype(np.int16) - 128),
    160: (16, lambda data: data.view("<u2").astype(np.int32) - 32768),
    212: (12, packed_12),
}


def find_header(path: Path) -> Path | None:
    """The header that goes with a record's name, its header or its samples."""
    if path.suffix.lower() == ".hea":
        return path
    for header in (Path(f"{path}.hea"), path.parent / f"{path.stem}.hea"):
        if (path.suffix.lower() == ".dat" or not path.exists()) and header.is_file():
            return header
    return None


@dataclass
class _SampleFile:
    path: Path
    format: int
    offset: int
    frame_samples: int = 0


@dataclass(frozen=True)
class _Layout:
    file: _SampleFile
    columns: slice
    gain: float
    baseline: float
    skew: int


class WfdbReader(Reader):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        with path.open("rb") as file:
            header = file.read(_LARGEST_HEADER)
        text = header.decode(detect_encoding(header), "replace")
        lines = [line for raw in text.splitlines() if (line := raw.strip()) and line[0] != "#"]
        record = self._parse(_RECORD_LINE, lines[0] if lines else "")
        if record["segments"]:
            raise self.error("it lists several segments. Give the header of one segment.")
        count = int(record["signals"])
        if not count:
            raise self.error("it lists no signals. Give the header of a record that has some.")
        if len(lines) <= count:
            raise self.error(
                f"it is cut short: it describes {len(lines) - 1} of {count} signals. Copy it again."
            )
        self._frame_rate_hz = float(record["rate"] or _DEFAULT_RATE_HZ)
        if not 1e-3 <= self._frame_rate_hz <= HIGHEST_RATE_HZ:
            raise self.error(
                f"its rate, {record['rate']} Hz, cannot be right. Mend its first line."
            )

        self.signals = []
        self._layouts: list[_Layout] = []
        files: dict[str, _SampleFile] = {}
        for line in lines[1 : count + 1]:
            self._add_signal(self._parse(_SIGNAL_LINE, line), files)
        self.chosen = roles.choose(self.signals, options.channels)
        self._frames = self._count_frames(int(record["frames"] or 0))
        self.duration_s = self._frames / self._frame_rate_hz
        self.start = self._start(record["date"], record["time"])
        self.refuse_other_rate([rate for signal in self.signals if (rate := signal.rate_hz)])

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
        source = layout.file
        bits, decode = _FORMATS[source.format]
        frame_bits = bits * source.frame_samples
        odd = layout.skew % 2
        with source.path.open("rb") as file:
            file.seek(source.offset + (first + layout.skew - odd) * frame_bits // 8)
            data = file.read(-(-(count + odd) * frame_bits // 8))
        whole = len(data) * 8 // frame_bits
        digital = decode(np.frombuffer(data, np.uint8, -(-whole * frame_bits // 8)))
        digital = digital.reshape(-1, source.frame_samples)[odd:, layout.columns].ravel()
        if not math.isfinite(layout.gain + layout.baseline):
            return np.full(len(digital), np.nan)
        values = (digital - layout.baseline) / layout.gain
        return np.where(digital == -(2 ** (bits - 1)), np.nan, values)

    def _add_signal(self, line: re.Match[str], files: dict[str, _SampleFile]) -> None:
        source = files.setdefault(
            line["file"],
            _SampleFile(
                self.path.parent / line["file"], int(line["format"]), int(line["offset"] or 0)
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
            counts.append(bits // (_FORMATS[source.format][0] * source.frame_samples))
            if counts[-1] <= 0:
                raise self.error(f"{source.path.name!r} holds no samples. Copy it again.")
        whole = min(counts, default=promised)
        if whole < promised:
            self.warn(f"it is cut short; reading the {whole} whole samples of {promised}")
        return min(whole, promised or whole)

    def _start(self, date: str | None, time: str | None) -> datetime | None:
        if not date or not time:
            return None
        try:
            clock = "%H:%M:%S.%f" if "." in time else "%H:%M:%S"
            return datetime.strptime(f"{date} {time}", f"%d/%m/%Y {clock}").replace(tzinfo=UTC)
        except ValueError:
            self.warn(f"its start, {time!r} on {date!r}, is not a time; events will have none")
            return None

    def _parse(self, pattern: re.Pattern[str], line: str) -> re.Match[str]:
        if match := pattern.fullmatch(line):
            return match
        raise self.error(f"{line[:60]!r} is not a line of a WFDB header. Copy the file again.")
