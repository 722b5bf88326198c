"""Samples to bytes and back, exactly."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from devices.samples import _Floats

TIME_DECIMALS = 4
"""Live samples are timed to 0.1 ms, so that what is stored is what was analysed."""

MOST_VALUES = 1 << 21
"""In one row, times included. A second of the fastest device has under a thirtieth of that."""

_HEADER = struct.Struct("<bBqq")  # decimals, or _RAW; bytes a step; the first value; a step's size
_RAW, _HAS_GAPS = -1, 0x80
_SCALES = 10.0 ** np.arange(11)
_LARGEST_EXACT = 2.0**52
_RAW_DEFLATE = -15
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes that end in their own CRC-32
_ZEROED_PAGE = bytes(400)  # deflate never ends in so many zeros

_Integers = NDArray[np.int64]
_Column = tuple[int, int, int, int, bytes, bytes]
"""Its decimals, width, first value, unit, bit mask of the values present, and data."""


def pack(blocks: Sequence[tuple[_Floats, _Floats]]) -> list[bytes]:
    """Each block's times and values, of one sample or more. A team's are packed at once."""
    if not blocks:
        return []
    columns = _pack_columns([each for times_s, values in blocks for each in (times_s, *values.T)])
    packed = []
    for times_s, values in blocks:
        data = _deflated(b"".join(islice(columns, 1 + values.shape[1])))
        packed.append(data + zlib.crc32(data, len(times_s)).to_bytes(_CRC_BYTES, "little"))
    return packed


def unpack(data: bytes, count: int, columns: int) -> tuple[_Floats, _Floats]:
    """Return a row's times and values. Raises ValueError if the bytes are damaged."""
    times_s, *values = (_decoded(count, *each) for each in _split(data, count, columns))
    return times_s, np.column_stack(values)


def is_intact(data: bytes, count: int, columns: int) -> bool:
    """Check a row without decoding it: by its checksum, or by its layout if it has none."""
    try:
        if zlib.crc32(data, count) != _CRC_RESIDUE:
            _split(data, count, columns)
    except (ValueError, TypeError):
        return False
    return True


def _deflated(data: bytes) -> bytes:
    """Setting up zlib's usual window and tables would take longer than a second's samples do."""
    packer = zlib.compressobj(wbits=-min(15, max(9, len(data).bit_length())), memLevel=4)
    return packer.compress(data) + packer.flush()


def _pack_columns(columns: list[_Floats]) -> Iterator[bytes]:
    """A sensor's values are whole steps of some decimal, and change by few steps at a time.

    The columns lie end to end, and each `reduceat` gives one figure for each.
    """
    values, lengths = np.concatenate(columns), np.array([len(each) for each in columns])
    firsts, present = lengths.cumsum() - lengths, np.isfinite(values)
    counts = np.add.reduceat(present, firsts, dtype=np.intp)
    if not counts.all():  # a column with no value gets a stand-in, and is kept raw
        present[firsts[counts == 0]], values[firsts[counts == 0]] = True, _LARGEST_EXACT
        counts = np.maximum(counts, 1)
    starts = counts.cumsum() - counts
    decimals, whole = _as_whole(values[present], starts, counts)

    steps = np.diff(whole, prepend=0)
    steps[starts] = 0
    units = np.maximum(np.gcd.reduceat(steps, starts), 1)
    steps //= units.repeat(counts)
    folded = steps << 1 ^ steps >> 63  # small steps of either sign become small numbers
    widths = 1 << np.searchsorted(
        [1 << 8, 1 << 16, 1 << 32], np.maximum.reduceat(folded, starts), "right"
    )
    # All the low bytes and then the high, which compress far better apart.
    planes = [each.tobytes() for each in folded.astype("<u8").view(np.uint8).reshape(-1, 8).T]

    figures = (each.tolist() for each in (decimals, widths, whole[starts], units, starts, counts))
    for column, places, width, first, unit, start, count in zip(columns, *figures, strict=True):
        if places == _RAW:
            yield _HEADER.pack(_RAW, 8, 0, 0) + column.astype("<f8").tobytes()
            continue
        gaps = np.packbits(np.isfinite(column)).tobytes() if count < len(column) else b""
        header = _HEADER.pack(places, width | _HAS_GAPS * bool(gaps), first, unit)
        yield b"".join(
            [header, gaps, *[each[start + 1 : start + count] for each in planes[:width]]]
        )


def _as_whole(known: _Floats, starts: _Integers, counts: _Integers) -> tuple[_Integers, _Integers]:
    """Each column's decimals, or _RAW, and its values in them. Steps lose any spare zeros later."""
    known = known.clip(-_LARGEST_EXACT, _LARGEST_EXACT)
    largest = np.maximum.reduceat(abs(known), starts)
    finest = (largest[:, None] * _SCALES < _LARGEST_EXACT / 4).sum(axis=1) - 1
    scales = _SCALES[finest].repeat(counts)
    scaled = np.rint(known * scales)
    is_exact = np.logical_and.reduceat(scaled / scales == known, starts) & (finest >= 0)
    return np.where(is_exact, finest, _RAW), (scaled * is_exact.repeat(counts)).astype(np.int64)


def _split(data: bytes, count: int, columns: int) -> list[_Column]:
    """Inflate a row, never beyond the size that its count allows, and cut it into columns."""
    if not 0 < count * (1 + columns) <= MOST_VALUES:
        raise ValueError("its count is impossible")
    try:
        inflater = zlib.decompressobj(_RAW_DEFLATE)
        plain = inflater.decompress(data, (1 + columns) * (_HEADER.size + 9 * count))
        if not inflater.eof or data.endswith(_ZEROED_PAGE):
            raise ValueError("its end is damaged")
        if inflater.unused_data and zlib.crc32(data, count) != _CRC_RESIDUE:
            raise ValueError("its checksum is wrong")
        found, at = [], 0
        for _ in range(1 + columns):
            decimals, width, first, unit = _HEADER.unpack_from(plain, at)
            at += _HEADER.size
            mask, present = b"", count
            if width & _HAS_GAPS:
                mask, width = plain[at : at + (count + 7) // 8], width & ~_HAS_GAPS
                present, at = int.from_bytes(mask).bit_count(), at + len(mask)
            if decimals == _RAW:
                is_possible, size = (width, first, unit) == (8, 0, 0), 8 * count
            else:
                is_possible = 0 <= decimals < len(_SCALES) and width in (1, 2, 4, 8) and unit > 0
                size = width * (present - 1)
            if not is_possible or not present or abs(first) > _LARGEST_EXACT:
                raise ValueError("a column's header is impossible")
            found.append((decimals, width, first, unit, mask, plain[at : at + size]))
            at += size
    except (zlib.error, struct.error, TypeError) as error:
        raise ValueError(error) from None
    if at != len(plain):
        raise ValueError("its length does not match its count")
    return found


def _decoded(
    count: int, decimals: int, width: int, first: int, unit: int, mask: bytes, data: bytes
) -> _Floats:
    if decimals == _RAW:
        return np.frombuffer(data, "<f8").astype(np.float64)
    planes = np.frombuffer(data, np.uint8).reshape(width, len(data) // width)
    folded = np.ascontiguousarray(planes.T).view(f"<u{width}").ravel().astype(np.int64)
    whole = first + unit * np.concatenate([[0], np.cumsum(folded >> 1 ^ -(folded & 1))])
    if not mask:
        return whole / _SCALES[decimals]
    column = np.full(count, np.nan)
    present = np.unpackbits(np.frombuffer(mask, np.uint8), count=count).astype(bool)
    column[present] = whole / _SCALES[decimals]
    return column
