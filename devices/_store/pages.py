"""Read rows straight from the pages of an SQLite file that SQLite itself refuses.

Each leaf page is read on its own, so a damaged page costs only the rows that it holds.
The layout is that of https://www.sqlite.org/fileformat2.html.
"""

import math
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

from devices._store.database import LARGEST_ROW_BYTES, PAGE_BYTES

Value = int | float | str | bytes | None

_TABLE_LEAF, _TABLE_INTERIOR = b"\x0d", b"\x05"
_LEAF_HEADER_BYTES = 8
# These limit how many bytes of a row lie in its leaf. The rest are in a chain of overflow pages.
_MOST_LOCAL = PAGE_BYTES - 35
_LEAST_LOCAL = (PAGE_BYTES - 12) * 32 // 255 - 23
_OVERFLOW_BYTES = PAGE_BYTES - 4
# A row's header gives each value a serial type. These say what the types mean.
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT = 7
_FIRST_BLOB = 12  # from here on, even types are blobs and odd types are text
_LONGEST_RECORD_HEADER = 32
_WAL_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_WAL_BYTE_ORDERS = {b"\x37\x7f\x06\x82": "<", b"\x37\x7f\x06\x83": ">"}


class Pages:
    """Reads the pages of a file, with those of its write-ahead log in place of the older ones."""

    def __init__(self, file: BinaryIO, log: BinaryIO) -> None:
        self._file = file
        self._log = log
        self._logged = _committed_frames(log)
        """Where each page of the log starts in it, by the page's number."""
        self._in_file = math.ceil(file.seek(0, os.SEEK_END) / PAGE_BYTES)
        self.count = self._in_file + len(self._logged)
        """An upper limit on the number of pages."""
        self._overflow_left = 2 * self.count  # damaged chains may loop, or share their pages

    def is_table_page(self, number: int) -> bool:
        """Tell whether a page starts as the pages of a table do."""
        return self._page(number).startswith((_TABLE_LEAF, _TABLE_INTERIOR))

    def rows(self) -> Iterator[tuple[int, list[Value]]]:
        """Yield the rowid and the values of every row that can be read, of any table."""
        added = sorted(number for number in self._logged if number > self._in_file)
        for numbers in (range(2, self._in_file + 1), added):
            for page in map(self._page, numbers):
                if page.startswith(_TABLE_LEAF):
                    yield from self._rows_of(page)

    def _page(self, number: int) -> bytes:
        """Return the newest copy of a page, or no bytes if there is none. The first page is 1."""
        if number in self._logged:
            self._log.seek(self._logged[number])
            return self._log.read(PAGE_BYTES)
        if not 1 <= number <= self._in_file:
            return b""
        self._file.seek((number - 1) * PAGE_BYTES)
        return self._file.read(PAGE_BYTES)

    def _rows_of(self, page: bytes) -> Iterator[tuple[int, list[Value]]]:
        """Yield the rowid and the values of each row of a leaf page, except for damaged rows."""
        cells = int.from_bytes(page[3:5])
        if _LEAF_HEADER_BYTES + 2 * cells > len(page):
            return
        for at in struct.unpack_from(f">{cells}H", page, _LEAF_HEADER_BYTES):
            try:
                size, at = _varint(page, at)
                rowid, at = _varint(page, at)
                yield rowid, _record(self._payload(page, at, size))
            except (ValueError, IndexError, struct.error):
                continue

    def _payload(self, page: bytes, at: int, size: int) -> bytes:
        """Return the `size` bytes of the row that starts at `at`, following its overflow pages."""
        if size > LARGEST_ROW_BYTES:
            raise ValueError("the row is too long")
        local = size
        if size > _MOST_LOCAL:
            local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % _OVERFLOW_BYTES
            if local > _MOST_LOCAL:
                local = _LEAST_LOCAL
        payload = bytearray(page[at : at + local])
        next_page = 0
        if local < size:
            (next_page,) = struct.unpack_from(">I", page, at + local)
        while next_page and len(payload) < size and self._overflow_left:
            self._overflow_left -= 1
            overflow = self._page(next_page)
            if not any(overflow):
                raise ValueError("an overflow page is missing or zeroed")
            next_page = int.from_bytes(overflow[:4])
            payload += overflow[4:]
        if next_page or len(payload) < size:
            raise ValueError("the row's pages do not match its length")
        return bytes(payload[:size])


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Return a variable-length integer, and where it ends. None in a recording is over 35 bits."""
    value = 0
    for place in range(at, at + 5):
        value = (value << 7) | (data[place] & 0x7F)
        if data[place] < 0x80:
            return value, place + 1
    raise ValueError("the number is too long")


def _record(payload: bytes) -> list[Value]:
    """Decode the values of one row. It raises ValueError if the row is damaged."""
    header_end, at = _varint(payload, 0)
    if header_end > _LONGEST_RECORD_HEADER:
        raise ValueError("the row has too many columns")
    values: list[Value] = []
    start = header_end
    while at < header_end:
        kind, at = _varint(payload, at)
        size = 0
        if kind >= _FIRST_BLOB:
            size = (kind - _FIRST_BLOB) // 2
            data = payload[start : start + size]
            values.append(data.decode() if kind % 2 else data)
        elif kind in _INTEGER_BYTES:
            size = _INTEGER_BYTES[kind]
            values.append(int.from_bytes(payload[start : start + size], signed=True))
        elif kind == _FLOAT:
            size = 8
            values += struct.unpack_from(">d", payload, start)
        elif kind in _CONSTANTS:
            values.append(_CONSTANTS[kind])
        else:
            raise ValueError("a column's type is unknown")
        start += size
    if start != len(payload):
        raise ValueError("the row's columns do not match its length")
    return values


def _committed_frames(log: BinaryIO) -> dict[int, int]:
    """Find the newest copy of each page in a write-ahead log, up to its last intact commit."""
    header = log.read(_WAL_HEADER_BYTES)
    order = _WAL_BYTE_ORDERS.get(header[:4])
    if not order or len(header) < _WAL_HEADER_BYTES:
        return {}
    committed: dict[int, int] = {}
    pending: dict[int, int] = {}
    sums = _checksum(header[:24], order, (0, 0))
    size = _FRAME_HEADER_BYTES + PAGE_BYTES
    while len(frame := log.read(size)) == size:
        number, is_commit, salt, *stored = struct.unpack_from(">II8sII", frame)
        sums = _checksum(frame[:8] + frame[_FRAME_HEADER_BYTES:], order, sums)
        if salt != header[16:24] or list(sums) != stored:
            break
        pending[number] = log.tell() - PAGE_BYTES
        if is_commit:
            committed |= pending
            pending.clear()
    return committed


def _checksum(data: bytes, order: str, sums: tuple[int, int]) -> tuple[int, int]:
    """Continue the running checksum of a write-ahead log over more of its bytes."""
    first, second = sums
    for one, other in struct.iter_unpack(f"{order}II", data):
        first = (first + one + second) & 0xFFFFFFFF
        second = (second + other + first) & 0xFFFFFFFF
    return first, second
