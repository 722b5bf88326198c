"""Samples to bytes and back, exactly."""

import math
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from devices.samples import _Floats

TIME_DECIMALS = 4
"""Live samples are timed to 0.1 ms, so that what is stored is what was analysed."""

_HEADER = struct.Struct("<bBqq")  # decimals, or _RAW; bytes a step; the first value; a step's size
_RAW, _HAS_GAPS = -1, 0x80
_SCALES = 10.0 ** np.arange(11)
_LARGEST_EXACT = 2.0**52
_RAW_DEFLATE = -15
_WIDTHS = (1, 1, 2, 4, 4, 8, 8, 8, 8)  # by the bytes that are needed


def pack(times_s: _Floats, values: _Floats) -> bytes:
    """A sensor's values are whole steps of some decimal, and change by few steps at a time."""
    columns = b"".join(map(_pack_column, (times_s, *values.T)))
    # Setting up the usual window and tables would take longer than a second's samples do.
    packer = zlib.compressobj(wbits=-min(15, max(9, len(columns).bit_length())), memLevel=4)
    return packer.compress(columns) + packer.flush()


def unpack(data: bytes, count: int, columns: int) -> tuple[_Floats, _Floats]:
    """Raises ValueError if the bytes are damaged."""
    try:
        longest = (1 + columns) * (_HEADER.size + 9 * count)
        rest = memoryview(zlib.decompressobj(_RAW_DEFLATE).decompress(data, longest))
        found = []
        for _ in range(1 + columns):
            column, rest = _unpack_column(rest, count)
            found.append(column)
    except (zlib.error, struct.error, TypeError, IndexError) as error:
        raise ValueError(error) from None
    return found[0], np.column_stack(found[1:])


def _pack_column(column: _Floats) -> bytes:
    present = np.isfinite(column)
    has_gaps = np.count_nonzero(present) < len(column)
    decimals, whole = _as_whole(column[present] if has_gaps else column)
    if decimals == _RAW:
        return _HEADER.pack(_RAW, 8, 0, 0) + column.astype("<f8").tobytes()
    steps = whole[1:] - whole[:-1]
    unit = int(np.gcd.reduce(steps)) or 1
    if unit > 1:
        steps //= unit
    folded = steps << 1 ^ steps >> 63  # small steps of either sign become small numbers
    width = _WIDTHS[(int(np.bitwise_or.reduce(folded)).bit_length() + 7) // 8]
    # All the low bytes and then the high, which compress far better apart.
    planes = folded.astype(f"<u{width}").view(np.uint8).reshape(-1, width).T.tobytes()
    header = _HEADER.pack(decimals, width | _HAS_GAPS * has_gaps, whole[0], unit)
    return header + (np.packbits(present).tobytes() if has_gaps else b"") + planes


def _as_whole(known: _Floats) -> tuple[int, NDArray[np.int64]]:
    """As whole numbers of some decimal, which need not be the coarsest: steps share a factor."""
    largest = float(np.maximum.reduce(abs(known))) if len(known) else math.inf
    finest = math.floor(math.log10(_LARGEST_EXACT / max(largest, 1e-3))) if largest < 1e15 else _RAW
    for decimals in (min(finest, TIME_DECIMALS), min(finest, len(_SCALES) - 1)):
        if decimals != _RAW:
            scaled = np.rint(known * 10.0**decimals)
            if not np.count_nonzero(scaled / 10.0**decimals != known):
                return decimals, scaled.astype(np.int64)
    return _RAW, np.empty(0, np.int64)


def _unpack_column(data: memoryview, count: int) -> tuple[_Floats, memoryview]:
    (decimals, width, first, unit), data = _HEADER.unpack_from(data), data[_HEADER.size :]
    if decimals == _RAW:
        return np.frombuffer(data, "<f8", count).astype(np.float64), data[8 * count :]
    present = np.ones(count, bool)
    if width & _HAS_GAPS:
        size = -(-count // 8)
        present = np.unpackbits(np.frombuffer(data, np.uint8, size), count=count).astype(bool)
        data, width = data[size:], width & ~_HAS_GAPS
    steps = int(present.sum()) - 1
    planes = np.frombuffer(data, np.uint8, steps * width).reshape(width, steps)
    folded = np.ascontiguousarray(planes.T).view(f"<u{width}").ravel().astype(np.int64)
    whole = first + unit * np.concatenate([[0], np.cumsum(folded >> 1 ^ -(folded & 1))])
    column = np.full(count, np.nan)
    column[present] = whole / _SCALES[decimals]
    return column, data[steps * width :]
