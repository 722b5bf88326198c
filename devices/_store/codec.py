"""Pack samples into bytes, and unpack them, with no loss.

A sensor's values are usually whole numbers of some decimal unit, and change little from one sample
to the next. So each column is stored as its first value and the steps between its values, and is
then compressed. A column that is not of this kind is stored raw, as float64.
docs/reference/recording.md gives the layout of the bytes.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.samples import _Floats

TIME_DECIMALS = 4
"""Live samples are timed to 0.1 ms, so that what is stored is what was analysed."""

MOST_VALUES = 1 << 21
"""The most values in one row, with its times. A second of the fastest device has under 1/30."""

_HEADER = struct.Struct("<bBqq")  # a column's decimals, width, first and unit, as in `_Column`
_RAW = -1  # in place of the decimals, it marks a column of float64
_HAS_GAPS = 0x80  # added to the width, it marks a column with a mask
_SCALES = 10.0 ** np.arange(11)  # by the number of decimals
_LARGEST_EXACT = 2.0**52  # float64 holds every whole number up to this
_RAW_DEFLATE = -15  # zlib's `wbits` for a stream with no header
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes that end in their own CRC-32
_ZEROED_PAGE = bytes(400)  # deflate never ends in so many zeros

_Integers = NDArray[np.int64]


class Block(NamedTuple):
    """Holds the samples of one row."""

    times_s: _Floats
    values: _Floats
    """A row for each sample, and a column for each role."""


class _Column(NamedTuple):
    """Holds one column of a row, inflated but not yet decoded."""

    decimals: int
    """Each value is a whole number divided by 10 to this power. It may also be `_RAW`."""
    width: int
    """The number of bytes in each step."""
    first: int
    """The first whole number."""
    unit: int
    """Every step between two whole numbers is a multiple of this."""
    mask: bytes
    """A bit for each sample, set if its value is present. It is empty if all are present."""
    data: bytes
    """The steps, or the raw values."""


def pack(blocks: Sequence[tuple[_Floats, _Floats]]) -> list[bytes]:
    """Return the bytes of each block of times and values. No block may be empty.

    It takes the blocks of a whole team at once, because that is quicker than one at a time.
    """
    if not blocks:
        return []
    columns = _pack_columns([each for times_s, values in blocks for each in (times_s, *values.T)])
    packed = []
    for times_s, values in blocks:
        data = _deflated(b"".join(islice(columns, 1 + values.shape[1])))
        packed.append(data + zlib.crc32(data, len(times_s)).to_bytes(_CRC_BYTES, "little"))
    return packed


def unpack(data: bytes, count: int, columns: int) -> Block:
    """Return the `count` samples of a row. It raises ValueError if the bytes are damaged."""
    times_s, *values = (_decoded(column, count) for column in _split(data, count, columns))
    return Block(times_s, np.column_stack(values))


def is_intact(data: bytes, count: int, columns: int) -> bool:
    """Check a row without decoding it: by its checksum, or by its layout if it has none."""
    try:
        if zlib.crc32(data, count) != _CRC_RESIDUE:
            _split(data, count, columns)
    except (ValueError, TypeError):
        return False
    return True


def _deflated(data: bytes) -> bytes:
    """Compress bytes, with a window and tables no larger than they need.

    To set up zlib's usual sizes would take longer than to compress a second of samples.
    """
    packer = zlib.compressobj(wbits=-min(15, max(9, len(data).bit_length())), memLevel=4)
    return packer.compress(data) + packer.flush()


def _pack_columns(columns: list[_Floats]) -> Iterator[bytes]:
    """Yield the bytes of each column, before compression.

    For speed, the columns are joined into one array. Each `reduceat` then gives one figure for
    each column.
    """
    values = np.concatenate(columns)
    lengths = np.array([len(each) for each in columns])
    firsts = lengths.cumsum() - lengths  # where each column starts in `values`
    present = np.isfinite(values)
    counts = np.add.reduceat(present, firsts, dtype=np.intp)
    if not counts.all():
        # `reduceat` needs a value in each column. This one is too large, so the column is kept raw.
        stand_ins = firsts[counts == 0]
        present[stand_ins] = True
        values[stand_ins] = _LARGEST_EXACT
        counts = np.maximum(counts, 1)
    starts = counts.cumsum() - counts  # where each column starts in `values[present]`
    decimals, whole = _as_whole(values[present], starts, counts)

    steps = np.diff(whole, prepend=0)
    steps[starts] = 0
    units = np.maximum(np.gcd.reduceat(steps, starts), 1)
    steps //= units.repeat(counts)
    zigzag = (steps << 1) ^ (steps >> 63)  # small steps of either sign become small numbers
    widths = 1 << np.searchsorted(
        [1 << 8, 1 << 16, 1 << 32], np.maximum.reduceat(zigzag, starts), "right"
    )
    # The lowest bytes of all steps come first, and then the next. Apart, they compress far better.
    planes = [each.tobytes() for each in zigzag.astype("<u8").view(np.uint8).reshape(-1, 8).T]

    figures = (each.tolist() for each in (decimals, widths, whole[starts], units, starts, counts))
    for column, places, width, first, unit, start, count in zip(columns, *figures, strict=True):
        if places == _RAW:
            yield _HEADER.pack(_RAW, 8, 0, 0) + column.astype("<f8").tobytes()
            continue
        mask = b""
        flags = 0
        if count < len(column):
            mask = np.packbits(np.isfinite(column)).tobytes()
            flags = _HAS_GAPS
        data = [plane[start + 1 : start + count] for plane in planes[:width]]
        yield b"".join([_HEADER.pack(places, width | flags, first, unit), mask, *data])


def _as_whole(known: _Floats, starts: _Integers, counts: _Integers) -> tuple[_Integers, _Integers]:
    """Return each column's decimals, and all the values as whole numbers.

    A column gets as many decimals as fit, since its unit later takes out any spare zeros. If its
    values are not exact even then, its decimals are `_RAW` and its whole numbers are zeros.
    """
    known = known.clip(-_LARGEST_EXACT, _LARGEST_EXACT)
    largest = np.maximum.reduceat(abs(known), starts)
    finest = (largest[:, None] * _SCALES < _LARGEST_EXACT / 4).sum(axis=1) - 1
    scales = _SCALES[finest].repeat(counts)
    scaled = np.rint(known * scales)
    is_exact = np.logical_and.reduceat(scaled / scales == known, starts) & (finest >= 0)
    whole = np.where(is_exact.repeat(counts), scaled, 0).astype(np.int64)
    return np.where(is_exact, finest, _RAW), whole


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
        found = []
        at = 0
        for _ in range(1 + columns):
            column, at = _read_column(plain, at, count)
            found.append(column)
    except (zlib.error, struct.error, TypeError) as error:
        raise ValueError(error) from None
    if at != len(plain):
        raise ValueError("its length does not match its count")
    return found


def _read_column(plain: bytes, at: int, count: int) -> tuple[_Column, int]:
    """Return the column that starts at `at` in an inflated row, and where it ends."""
    decimals, width, first, unit = _HEADER.unpack_from(plain, at)
    at += _HEADER.size
    mask = b""
    present = count
    if width & _HAS_GAPS:
        width &= ~_HAS_GAPS
        mask = plain[at : at + (count + 7) // 8]
        present = int.from_bytes(mask).bit_count()
        at += len(mask)
    if decimals == _RAW:
        is_possible = (width, first, unit) == (8, 0, 0)
        size = 8 * count
    else:
        is_possible = 0 <= decimals < len(_SCALES) and width in (1, 2, 4, 8) and unit > 0
        size = width * (present - 1)
    if not is_possible or not present or abs(first) > _LARGEST_EXACT:
        raise ValueError("a column's header is impossible")
    return _Column(decimals, width, first, unit, mask, plain[at : at + size]), at + size


def _decoded(column: _Column, count: int) -> _Floats:
    """Return a column's `count` values, with NaN for those that are not present."""
    if column.decimals == _RAW:
        return np.frombuffer(column.data, "<f8").astype(np.float64)
    width = column.width
    planes = np.frombuffer(column.data, np.uint8).reshape(width, len(column.data) // width)
    zigzag = np.ascontiguousarray(planes.T).view(f"<u{width}").ravel().astype(np.int64)
    steps = (zigzag >> 1) ^ -(zigzag & 1)
    whole = column.first + column.unit * np.concatenate([[0], np.cumsum(steps)])
    known = whole / _SCALES[column.decimals]
    if not column.mask:
        return known
    values = np.full(count, np.nan)
    present = np.unpackbits(np.frombuffer(column.mask, np.uint8), count=count).astype(bool)
    values[present] = known
    return values
