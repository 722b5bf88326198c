"""Read a Hexoskin export: a folder or a zip, with a WAV file for each channel and info.json."""

import json
import math
import struct
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from devices._files import archive
from devices._files.limits import HIGHEST_RATE_HZ, LONGEST_LINE
from devices._files.options import Options
from devices._files.reader import FINGERPRINT_BYTES, Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices.samples import Role, _Floats

_OWN_CHANNELS = ("respiration_thoracic", "respiration_abdominal", "ecg_i", "heart_rate")
_MEASURED = ("respiration_", "ecg_", "acceleration_", "spo2", "heart_rate")
_BEATS = "rr_interval.csv"
_EMPTY = "it has no samples"
_TICKS_PER_S = 256
_PIECE_S = 120
_HEAD_BYTES = 4096


def open_source(source: Source) -> list[Reader]:
    """Open a folder or a zip that holds an export."""
    if not _export_folders(source.members):
        return []
    return [HexoskinReader(source.path, source.options, source.members)]


def _export_folders(names: Mapping[str, int]) -> list[str]:
    """Return the folders that hold an export, given the files' paths with forward slashes."""
    paths = [PurePosixPath(name) for name in names]
    found = [p for p in paths if p.suffix.lower() == ".wav" and p.stem.lower() in _OWN_CHANNELS]
    return sorted({str(path.parent) for path in found})


@dataclass(frozen=True)
class _Wave:
    """This describes one channel's WAV file."""

    name: str
    """The file's path within the folder or zip."""
    offset: int
    """The number of bytes before its first sample."""
    count: int
    """The number of its samples."""
    rate_hz: int
    is_unsigned: bool
    """Whether its samples must be read as unsigned, although WAV's are signed."""


class HexoskinReader(Reader):
    """Reads an export's WAV files, and its list of RR intervals, side by side."""

    format = "Hexoskin export"

    def __init__(self, path: Path, options: Options, sizes: Mapping[str, int]) -> None:
        """Open the export at `path`. `sizes` gives the size of each file in it, by name."""
        super().__init__(path, options)
        folder, *others = _export_folders(sizes)
        if others:
            raise self.error(
                f"it holds {len(others) + 1} exports. Unpack it, and give one of them."
            )
        own = {
            PurePosixPath(n).name.lower(): n
            for n in sizes
            if str(PurePosixPath(n).parent) == folder
        }
        names = sorted(name for key, name in own.items() if key.endswith(".wav") and key[0] != ".")
        self.check_width(len(names))
        self._waves = [wave for name in names if (wave := self._read_header(name, sizes[name]))]
        self._beats = own.get(_BEATS)
        self.signals = [self._signal(wave) for wave in self._waves]
        if self._beats:
            unfit = "" if self._has_rows(self._beats) else _EMPTY
            self.signals.append(Signal("RR_interval", "ms", unfit=unfit))
        self.choose()
        if Role.HR in self.chosen and self.chosen.keys() & {Role.ECG, Role.RR}:
            self.exclude(self.chosen[Role.HR], "it holds its last value when beats are lost")
        used = [self._waves[at] for at in self.chosen.values() if at < len(self._waves)]
        self.duration_s = max(
            (each.count / each.rate_hz for each in used or self._waves), default=0
        )
        self.start = self._start(own.get("info.json"))

    def fingerprint(self) -> bytes:
        with self._open(max(self._waves, key=lambda wave: (wave.count, wave.name)).name) as file:
            return file.read(FINGERPRINT_BYTES)

    def pieces(self) -> Iterator[Piece]:
        with ExitStack() as files:
            sources = {
                role: files.enter_context(self._open_signal(place))
                for role, place in self.chosen.items()
            }
            for start_s in range(0, math.ceil(self.duration_s), _PIECE_S):
                samples = {role: next(source) for role, source in sources.items()}
                yield Piece(samples, min(self.duration_s, start_s + _PIECE_S))

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        """Open one of the export's files, whether it is in a folder or in a zip."""
        if self.path.is_dir():
            with (self.path / name).open("rb") as plain:
                yield plain
            return
        with archive.unpacking(self.path), zipfile.ZipFile(self.path) as z, z.open(name) as member:
            yield member

    @contextmanager
    def _open_signal(self, place: int) -> Iterator[Iterator[tuple[_Floats, _Floats]]]:
        """Open a signal, as an iterator that gives its times and values for each piece."""
        if place == len(self._waves):
            with self._open(self._beats or "") as file:
                yield self._intervals(file)
        else:
            with self._open(self._waves[place].name) as file:
                yield _samples(self._waves[place], file)

    def _intervals(self, file: IO[bytes]) -> Iterator[tuple[_Floats, _Floats]]:
        """Yield the times of the beats and their RR intervals in ms, for each piece.

        After the last beat it yields empty arrays without end.
        """
        ms_per_unit = 1000 / _TICKS_PER_S if b"/256" in file.readline(LONGEST_LINE) else 1000
        end_s = float(_PIECE_S)
        last_s = 0.0
        beats: list[tuple[float, float]] = []
        while line := file.readline(LONGEST_LINE):
            try:
                time_s, interval = map(float, line.split(b","))
            except ValueError:
                self.warn(f"{_BEATS} has lines that are no beats, which are left out")
                continue
            if last_s <= time_s < self.duration_s and 0 < interval < math.inf:
                while time_s >= end_s:
                    yield _columns(beats)
                    end_s, beats = end_s + _PIECE_S, []
                beats.append((time_s, interval * ms_per_unit))
                last_s = time_s
        while True:
            yield _columns(beats)
            beats = []

    def _read_header(self, name: str, size: int) -> _Wave | None:
        """Parse a WAV file's header. Warn and return None if the file cannot be used.

        Python's `wave` is not used, because it trusts the total size, which these files state
        wrongly.
        """
        with self._open(name) as file:
            head = file.read(_HEAD_BYTES)
        layout, data = head.find(b"fmt "), head.find(b"data")
        # The format chunk takes 24 bytes, and the header of the data chunk after it takes 8.
        has_both_chunks = layout > 0 and layout + 24 <= data <= len(head) - 8
        if not (head.startswith(b"RIFF") and has_both_chunks):
            self.warn(f"{name} is no WAV file, or is cut short, and is left out")
            return None
        kind, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", head, layout + 8)
        if (kind, channels, bits) != (1, 1, 16) or not 0 < rate_hz <= HIGHEST_RATE_HZ:
            self.warn(f"{name} is not one channel of 16 bits at a possible rate, and is left out")
            return None
        (promised,) = struct.unpack_from("<I", head, data + 4)
        offset = data + 8
        if promised > size - offset:
            self.warn(f"{name} is cut short; reading what is there")
        first = np.frombuffer(head, "<i2", (len(head) - offset) // 2, offset).astype(int)
        # A belt's counts lie near the end of the signed range, and may pass it.
        is_unsigned = bool(np.abs(first).max(initial=0) > 1 << 14) and "respiration" in name.lower()
        return _Wave(name, offset, min(promised or size, size - offset) // 2, rate_hz, is_unsigned)

    def _signal(self, wave: _Wave) -> Signal:
        """Describe a WAV file as a signal, with the reason if it should not be used."""
        label, unfit = PurePosixPath(wave.name).stem, ""
        if not label.lower().startswith(_MEASURED):
            unfit = "pbwatch has no use for it"
        elif not wave.count:
            unfit = _EMPTY
        elif label.lower() == "spo2" and self._is_constant(wave):
            unfit = "it never changes, as with no oximeter"
        elif label.lower().startswith("ecg_") and self._is_constant(wave):
            unfit = "it never changes, as with no such lead"
        return Signal(label, rate_hz=wave.rate_hz, unfit=unfit)

    def _has_rows(self, name: str) -> bool:
        """Return whether a CSV file has anything after its header."""
        with self._open(name) as file:
            file.readline(LONGEST_LINE)
            return bool(file.read(_HEAD_BYTES).strip())

    def _is_constant(self, wave: _Wave) -> bool:
        """Return whether a WAV file holds one value, as far as its first megabytes show."""
        with self._open(wave.name) as file:
            data = file.read(1 << 22)[wave.offset :][: 2 * wave.count]
        return data[2:] == data[:-2]  # each sample of two bytes equals the one before

    def _start(self, name: str | None) -> datetime | None:
        """Return the start that info.json gives, or None if there is none."""
        if name is None:
            return None
        with self._open(name) as file:
            text = file.read(1 << 20)
        try:
            info = json.loads(text)
            return datetime.fromtimestamp(
                info.get("timestamp") or info["start"] / _TICKS_PER_S, UTC
            )
        except (
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            OverflowError,
            OSError,
            RecursionError,
        ):
            self.warn("its info.json gives no start; events will have no time")
            return None


def _samples(wave: _Wave, file: IO[bytes]) -> Iterator[tuple[_Floats, _Floats]]:
    """Yield a WAV file's times and values for each piece, and then empty arrays without end."""
    file.read(wave.offset)
    first = 0
    while True:
        data = file.read(2 * min(_PIECE_S * wave.rate_hz, wave.count - first))
        values = np.frombuffer(data, "<u2" if wave.is_unsigned else "<i2", len(data) // 2)
        times_s = (first + np.arange(len(values))) / wave.rate_hz
        first += len(values)
        # A belt that is not plugged in reads 0.
        yield times_s, np.where((values == 0) & wave.is_unsigned, np.nan, values)


def _columns(pairs: list[tuple[float, float]]) -> tuple[_Floats, _Floats]:
    """Split pairs of a time and a value into an array of times and an array of values."""
    times_s, values = np.reshape(pairs, (-1, 2)).T
    return times_s, values
