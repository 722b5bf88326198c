"""Read a file's bytes, and unpack them on the way if the file is gzip."""

import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

from devices._files.limits import (
    HIGHEST_COMPRESSION_RATIO,
    LARGEST_ZIP_BYTES,
    largest_unpacked_bytes,
)
from devices.errors import InputError

PIECE_BYTES = 1 << 18
"""About how much of a file is read at a time."""
_GZIP_MARK = b"\x1f\x8b\x08"
_TAIL_BYTES = 4096


class Content:
    """Gives the bytes of a file, as they were before any gzip. Nothing is unpacked to disk.

    A gzip is read to its end once, when it is opened, to check its size and that it is whole.
    """

    size: int
    """The number of its bytes that can be read."""
    tail: bytes
    """Its last few thousand bytes."""
    is_cut: bool = False
    """Whether it is a gzip that ends too early."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self.is_packed = file.read(len(_GZIP_MARK)) == _GZIP_MARK
            if self.is_packed:
                self._check_gzip(file)
            else:
                self.size = file.seek(0, io.SEEK_END)
                file.seek(max(0, self.size - _TAIL_BYTES))
                self.tail = file.read(_TAIL_BYTES)
        with self.open() as content:
            self.head = content.read(min(PIECE_BYTES, self.size))
            """Its first piece."""

    def open(self) -> io.BufferedIOBase:
        """Open it for reading. Read no more than `size` bytes."""
        return gzip.open(self.path) if self.is_packed else self.path.open("rb")

    def pieces(self) -> Iterator[bytes]:
        """Yield all of its bytes, a piece at a time."""
        with self.open() as file:
            for offset in range(0, self.size, PIECE_BYTES):
                yield file.read(min(PIECE_BYTES, self.size - offset))

    def _check_gzip(self, packed: io.BufferedReader) -> None:
        """Set `size`, `tail` and `is_cut`. Raise InputError as soon as it passes a limit."""
        self.size, self.tail = 0, b""
        packed.seek(0)
        try:
            with gzip.open(packed) as file:
                while data := file.read1(PIECE_BYTES):
                    self.size += len(data)
                    self.tail = (self.tail + data)[-_TAIL_BYTES:]
                    self._check_size(packed.tell())
        except EOFError:
            self.is_cut = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(
                f"{self.path}: this gzip is damaged ({error}). Copy or export it again."
            ) from error

    def _check_size(self, packed_bytes: int) -> None:
        if self.size > largest_unpacked_bytes(packed_bytes):
            raise InputError(
                f"{self.path}: it unpacks to more than the limit of {HIGHEST_COMPRESSION_RATIO} "
                f"times its size, or {LARGEST_ZIP_BYTES >> 30} GB. If it is a real recording, "
                "unpack it first."
            )
