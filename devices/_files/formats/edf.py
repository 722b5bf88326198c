"""Read EDF, EDF+ and BDF files.

pbwatch writes EDF with edfio. But edfio reads a file whole or maps it, so reading is done here.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices._files.content import PIECE_BYTES
from devices._files.formats.binary import signed_24
from devices._files.limits import HIGHEST_RATE_HZ, LARGEST_RECORD_BYTES, LONGEST_BREAK_S
from devices._files.options import Options
from devices._files.reader import NoSamplesError, Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices.errors import InputError
from devices.samples import Role, _Floats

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
"""The width in bytes of each field of a signal's header, in the order in which they come."""
_RANGE_FIELDS = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
# Where each field lies in the main header.
_RECORDING_ID = slice(88, 168)
_START_DATE = slice(168, 176)
_START_TIME = slice(176, 184)
_VARIANT = slice(192, 197)  # such as EDF+C
_RECORD_COUNT = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_STARTDATE = re.compile(r"STARTDATE +(\d\d?)-([A-Z]{3})-((?:19|2\d)\d\d)\b")
_EXPORTED_ZONE = re.compile(r" pbwatch (UTC[+-]\d\d:\d\d)")  # EDF+ has no field for it
_RECORD_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=\x14)")


def open_source(source: Source) -> list[Reader]:
    """Open an EDF or BDF file."""
    return [EdfReader(source.path, source.options)] if recognises(source.head) else []


def recognises(head: bytes) -> bool:
    """Return whether a file that begins with these bytes is EDF or BDF."""
    return head.startswith(b"\xffBIOSEMI") or (
        head.startswith(b"0       ") and b"\n" not in head[:_BLOCK]
    )


@dataclass(frozen=True)
class _Layout:
    """A layout says where one signal lies in each data record, and holds its header."""

    columns: slice
    """The signal's bytes within a record."""
    count: int
    """The number of its samples in a record."""
    fields: dict[str, str]
    """The text of its header, by the names in _SIGNAL_FIELDS."""


class EdfReader(Reader):
    """Reads an EDF, EDF+ or BDF file, a few data records at a time."""

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        with path.open("rb") as file:
            main = self._header(file.read(_BLOCK), _BLOCK)
            count = int(self._number(main[_SIGNAL_COUNT], "number of signals", least=1))
            self.check_width(count)
            table = self._header(file.read(_BLOCK * count), _BLOCK * count)
        self._data_offset = _BLOCK * (count + 1)
        is_bdf = main.startswith("\xff")
        self._sample_bytes = 3 if is_bdf else 2
        self._record_s = self._number(main[_RECORD_DURATION], "record duration", least=0)
        self.format = "BDF" if is_bdf else "EDF"
        if main[_VARIANT][1:4] == "DF+":
            self.format = main[_VARIANT]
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
        self._annotations = next((each for each in layouts if each not in self._layouts), None)
        self._has_breaks = main[_VARIANT] in ("EDF+D", "BDF+D")
        self.signals = [
            Signal(each.fields["label"], each.fields["unit"], each.count / self._record_s)
            for each in self._layouts
        ]
        if any((signal.rate_hz or 0) > HIGHEST_RATE_HZ for signal in self.signals):
            raise self._damaged(f"it gives a rate above {HIGHEST_RATE_HZ:g} Hz")
        self.choose()
        self._records = self._count_records(main[_RECORD_COUNT])
        self._first_onset_s = self._onset_of(0)
        if self._has_breaks:
            last_s = self._onset_of(self._records - 1) - self._first_onset_s
        else:
            last_s = (self._records - 1) * self._record_s
        self.duration_s = last_s + self._record_s
        self.start = self._start(main)

    def use(self, chosen: dict[Role, int]) -> None:
        super().use(chosen)
        self._scales = {at: self._scale(self._layouts[at]) for at in chosen.values()}

    def pieces(self) -> Iterator[Piece]:
        per_piece = max(1, PIECE_BYTES // self._record_bytes)
        end_s = 0.0
        for first in range(0, self._records, per_piece):
            records = self._read(first, min(per_piece, self._records - first))
            places = np.arange(first, first + len(records), dtype=float)
            if self._has_breaks:
                places = self._record_positions(records, end_s)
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
        """Return the bytes of `count` records from record `first`, with a row for each."""
        offset = self._data_offset + first * self._record_bytes
        return self.read_bytes(offset, count * self._record_bytes).reshape(count, -1)

    def _record_positions(self, records: NDArray[np.uint8], previous_end_s: float) -> _Floats:
        """Return where each record of a file with breaks begins, in record lengths."""
        onsets_s = np.array([self._onset(record) for record in records]) - self._first_onset_s
        ends_s = np.append(previous_end_s, onsets_s[:-1] + self._record_s)
        breaks_s = onsets_s - ends_s
        if breaks_s.min() < -1e-3 or breaks_s.max() > LONGEST_BREAK_S:
            raise self._damaged(f"its records' times jump after {previous_end_s:g} s")
        return onsets_s / self._record_s

    def _onset_of(self, record: int) -> float:
        """Return the start in seconds of the record with this index."""
        return self._onset(self._read(record, 1)[0])

    def _onset(self, record: NDArray[np.uint8]) -> float:
        """Return a record's start in seconds, from its first annotation, or 0 without one."""
        notes = record[self._annotations.columns].tobytes() if self._annotations else b""
        if match := _RECORD_ONSET.match(notes):
            return float(match[0])
        if self._has_breaks:
            raise self._damaged("it has breaks, and a record that does not give its time")
        return 0.0

    def _lay_out(self, table: str, count: int) -> list[_Layout]:
        """Parse the signals' headers, in which each field is given for all signals in turn."""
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
        """Return the gain and the offset that turn a signal's digital values into physical."""
        low, high, digital_low, digital_high = (
            self._number(layout.fields[name], f"{name} of {layout.fields['label']!r}")
            for name in _RANGE_FIELDS
        )
        if low == high or digital_low == digital_high:
            self.warn(f"{layout.fields['label']!r} has no range; its values are used as stored")
            return 1.0, 0.0
        gain = (high - low) / (digital_high - digital_low)
        return gain, low - gain * digital_low

    def _count_records(self, field: str) -> int:
        """Return the number of whole records, and warn if the header's `field` disagrees."""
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
        """Return the date and time of the first record, or None if the header gives none."""
        if main[_RECORDING_ID].startswith("Startdate X") and main[_START_DATE] == "01.01.85":
            return None  # EDF+ for "no date"
        day = self._start_date(main)
        with suppress(ValueError, OverflowError):
            hour, minute, second = map(int, re.findall(r"\d\d?", main[_START_TIME]))
            zone = _exported_zone(main[_RECORDING_ID]) or self.options.zone
            if day:
                start = datetime.combine(day, time(hour, minute, second), zone)
                return start + timedelta(seconds=self._first_onset_s)
        text = f"{main[_START_DATE]} {main[_START_TIME]}"
        self.warn(f"its start, {text!r}, is not a date and time; events will have none")
        return None

    def _start_date(self, main: str) -> date | None:
        """Return EDF+'s Startdate, which has the whole year, or else the date in EDF's field."""
        text = main[_START_DATE]
        whole = _startdate(main[_RECORDING_ID])
        if not whole:
            return _short_date(text)
        short = _short_date(text.lower().replace("yy", f"{whole:%y}"))  # "yy" is for after 2084
        if not short:
            self.warn(f"{text!r} in its header is not a date; using its Startdate, {whole}")
        elif f"{short:%d%m%y}" != f"{whole:%d%m%y}":
            self.warn(f"its header's two dates differ, {short} and {whole}; using {whole}")
        return whole

    def _header(self, data: bytes, size: int) -> str:
        """Decode a part of the header, which must be `size` bytes long."""
        if len(data) < size:
            raise self.error("it is cut off inside its EDF header. Copy it again.")
        return data.decode("latin-1")

    def _number(self, field: str, name: str, least: float = -math.inf) -> float:
        """Return the number in a header's field. Raise InputError if it is not plausible."""
        try:
            value = float(field.strip(" \0").replace(",", "."))
        except ValueError:
            value = math.nan
        if math.isnan(value) or value < least or abs(value) >= 1e30:
            raise self._damaged(f"the {name} is {field.strip()!r}")
        return value

    def _damaged(self, detail: str) -> Exception:
        return self.error(f"this EDF file is damaged: {detail}. Export or copy it again.")


def _startdate(recording_id: str) -> date | None:
    """Return the date in a field such as `Startdate 02-MAR-2021 X X X`, or None."""
    if match := _STARTDATE.match(recording_id.upper()):
        with suppress(ValueError):
            return date(int(match[3]), _MONTHS.index(match[2]) + 1, int(match[1]))
    return None


def _short_date(text: str) -> date | None:
    """Return a date such as `02.03.21`, whose year is from 1985 to 2084, or None."""
    try:
        day, month, year = map(int, re.findall(r"\d\d?", text))
        return date(year + (1900 if year >= 85 else 2000), month, day)
    except ValueError:
        return None


def _exported_zone(recording_id: str) -> tzinfo | None:
    """Return the zone that pbwatch's export notes after its own name, or None."""
    match = _EXPORTED_ZONE.search(recording_id)
    return datetime.strptime(match[1], "UTC%z").tzinfo if match else None
