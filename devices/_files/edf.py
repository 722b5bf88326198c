"""EDF, EDF+ and BDF.

edfio, which writes pbwatch's EDF, reads a file whole or maps it, so reading is done here.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices._files import roles
from devices._files.binary import signed_24
from devices._files.limits import HIGHEST_RATE_HZ, LARGEST_RECORD_BYTES, LONGEST_BREAK_S
from devices._files.options import Options
from devices._files.reader import PIECE_BYTES, Piece, Reader, Signal
from devices.errors import InputError
from devices.samples import _Floats

_BLOCK = 256  # bytes in the main header, and in each signal's
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "sample count": 8,
}
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_RECORD_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=\x14)")


def recognises(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or (
        head.startswith(b"0       ") and b"\n" not in head[:_BLOCK]
    )


class NoSamplesError(InputError):
    """A file of annotations, or one that was begun and never written to."""


@dataclass(frozen=True)
class _Layout:
    """Where a signal lies in each record, and its header."""

    columns: slice
    count: int
    fields: dict[str, str]


class EdfReader(Reader):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        with path.open("rb") as file:
            main = self._header(file.read(_BLOCK), _BLOCK)
            count = int(self._number(main[252:256], "number of signals", least=1))
            self.check_width(count)
            table = self._header(file.read(_BLOCK * count), _BLOCK * count)
        self._data_offset = _BLOCK * (count + 1)
        self._sample_bytes = 3 if main.startswith("\xff") else 2
        self._record_s = self._number(main[244:252], "record duration", least=0)
        self.format = main[192:197] if main[193:196] == "DF+" else "BDF" if main[0] > "0" else "EDF"
        if not self._record_s:
            raise NoSamplesError(
                f"{path}: its records last 0 s, so it holds no signals. "
                "Give the file with the signals, not the one with the annotations."
            )

        layouts = self._lay_out(table, count)
        self._record_bytes = layouts[-1].columns.stop
        if self._record_bytes > LARGEST_RECORD_BYTES:
            raise self.error(
                f"its records are of {self._record_bytes >> 20:,} MB, and the limit is "
                f"{LARGEST_RECORD_BYTES >> 20} MB. Export it with shorter records."
            )
        self._layouts = [each for each in layouts if each.fields["label"] not in _ANNOTATIONS]
        self._timekeeper = next((each for each in layouts if each not in self._layouts), None)
        self._has_breaks = main[192:197] in ("EDF+D", "BDF+D")
        self.signals = [
            Signal(each.fields["label"], each.fields["unit"], each.count / self._record_s)
            for each in self._layouts
        ]
        if any((signal.rate_hz or 0) > HIGHEST_RATE_HZ for signal in self.signals):
            raise self._damaged(f"it gives a rate above {HIGHEST_RATE_HZ:g} Hz")
        self.chosen = roles.choose(self.signals, options.channels)
        self._scales = {at: self._scale(self._layouts[at]) for at in self.chosen.values()}
        self._records = self._count_records(main[236:244])
        self._first_onset_s = self._onset_of(0)
        if self._has_breaks:
            last_s = self._onset_of(self._records - 1) - self._first_onset_s
        else:
            last_s = (self._records - 1) * self._record_s
        self.duration_s = last_s + self._record_s
        self.start = self._start(main)
        self.refuse_other_rate()

    def pieces(self) -> Iterator[Piece]:
        per_piece = max(1, PIECE_BYTES // self._record_bytes)
        end_s = 0.0
        for first in range(0, self._records, per_piece):
            records = self._read(first, min(per_piece, self._records - first))
            places = np.arange(first, first + len(records), dtype=float)
            if self._has_breaks:
                places = self._places(records, end_s)
            self.check_span(end_s := (places[-1] + 1) * self._record_s)
            samples = {}
            for role, at in self.chosen.items():
                layout, (gain, offset) = self._layouts[at], self._scales[at]
                raw = np.ascontiguousarray(records[:, layout.columns]).ravel()
                digital = signed_24(raw) if self._sample_bytes == 3 else raw.view("<i2")
                times_s = places[:, None] * layout.count + np.arange(float(layout.count))
                times_s /= layout.count / self._record_s
                values = np.multiply(digital, gain, dtype=np.float64)
                values += offset
                samples[role] = times_s.ravel(), values
            yield Piece(samples, end_s)

    def _read(self, first: int, count: int) -> NDArray[np.uint8]:
        with self.path.open("rb") as file:
            file.seek(self._data_offset + first * self._record_bytes)
            data = file.read(count * self._record_bytes)
        if len(data) < count * self._record_bytes:
            raise self.error("it became shorter while it was read. Try again with a copy.")
        return np.frombuffer(data, np.uint8).reshape(count, -1)

    def _places(self, records: NDArray[np.uint8], previous_end_s: float) -> _Floats:
        """Where each record of a file with breaks begins, in record lengths."""
        onsets_s = np.array([self._onset(record) for record in records]) - self._first_onset_s
        ends_s = np.append(previous_end_s, onsets_s[:-1] + self._record_s)
        breaks_s = onsets_s - ends_s
        if breaks_s.min() < -1e-3 or breaks_s.max() > LONGEST_BREAK_S:
            raise self._damaged(f"its records' times jump after {previous_end_s:g} s")
        return onsets_s / self._record_s

    def _onset_of(self, record: int) -> float:
        return self._onset(self._read(record, 1)[0])

    def _onset(self, record: NDArray[np.uint8]) -> float:
        notes = record[self._timekeeper.columns].tobytes() if self._timekeeper else b""
        if match := _RECORD_ONSET.match(notes):
            return float(match[0])
        if self._has_breaks:
            raise self._damaged("it has breaks, and a record that does not give its time")
        return 0.0

    def _lay_out(self, table: str, count: int) -> list[_Layout]:
        layouts, byte = [], 0
        for place in range(count):
            fields, at = {}, 0
            for name, width in _SIGNAL_FIELDS.items():
                fields[name] = table[at + place * width :][:width].strip(" \0")
                at += width * count
            samples = int(self._number(fields["sample count"], "sample count", least=0))
            layouts.append(
                _Layout(slice(byte, byte + samples * self._sample_bytes), samples, fields)
            )
            byte = layouts[-1].columns.stop
        if not byte:
            raise self._damaged("its records hold no samples")
        return layouts

    def _scale(self, layout: _Layout) -> tuple[float, float]:
        low, high, digital_low, digital_high = (
            self._number(layout.fields[name], f"{name} of {layout.fields['label']!r}")
            for name in list(_SIGNAL_FIELDS)[3:7]
        )
        if low == high or digital_low == digital_high:
            self.warn(f"{layout.fields['label']!r} has no range; its values are used as stored")
            return 1.0, 0.0
        gain = (high - low) / (digital_high - digital_low)
        return gain, low - gain * digital_low

    def _count_records(self, field: str) -> int:
        whole, extra = divmod(self.path.stat().st_size - self._data_offset, self._record_bytes)
        if not whole:
            kind = InputError if extra else NoSamplesError
            raise kind(f"{self.path}: it is cut off before its first whole record. Copy it again.")
        promised = int(field) if field.strip().isdecimal() else 0
        if not promised:
            self.warn(f"its header has no count of records; reading the {whole} that are whole")
        elif promised > whole:
            self.warn(f"it is cut short; reading the {whole} whole records of {promised}")
        elif promised < whole:
            self.warn(f"its header counts {promised} records; reading all {whole} that are there")
        elif extra:
            self.warn(f"ignoring {extra} bytes after its last record")
        return whole

    def _start(self, main: str) -> datetime | None:
        if main[88:168].startswith("Startdate X") and main[168:176] == "01.01.85":
            return None  # EDF+ for "no date"
        try:
            day, month, year, hour, minute, second = map(int, re.findall(r"\d\d?", main[168:184]))
            year += 1900 if year >= 85 else 2000
            start = datetime(year, month, day, hour, minute, second, tzinfo=self.options.zone)
            return start + timedelta(seconds=self._first_onset_s)
        except (ValueError, OverflowError):
            self.warn(
                f"its start, {main[168:184]!r}, is not a date and time; events will have none"
            )
            return None

    def _header(self, data: bytes, size: int) -> str:
        if len(data) < size:
            raise self.error("it is cut off inside its EDF header. Copy it again.")
        return data.decode("latin-1")

    def _number(self, field: str, name: str, least: float = -math.inf) -> float:
        try:
            value = float(field.strip(" \0").replace(",", "."))
        except ValueError:
            value = math.nan
        if not (least <= value and abs(value) < 1e30):
            raise self._damaged(f"the {name} is {field.strip()!r}")
        return value

    def _damaged(self, detail: str) -> Exception:
        return self.error(f"this EDF file is damaged: {detail}. Export or copy it again.")
