"""Read a little of a file ahead of its real reading, so that its channels can be checked."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

import numpy as np

from devices._base import joined
from devices._files.reader import Piece, Reader
from devices.errors import InputError
from devices.samples import Role, _Floats

PREVIEW_S = 180.0
_MOST_PIECES = 16


def quiet_pieces(reader: Reader, places: Mapping[Role, int]) -> Iterator[Piece]:
    """Yield a file's pieces with these signals in these roles, until its end or its first fault.

    Its warnings and its fault are left for the real reading to report.
    """
    with suppress(InputError):
        yield from reader.trying(places).pieces()


def first_samples(
    reader: Reader, places: Mapping[Role, int]
) -> dict[Role, tuple[_Floats, _Floats]]:
    """Return the times and values of these signals in the first minutes, without the gaps."""
    parts: dict[Role, list[tuple[_Floats, _Floats]]] = {role: [] for role in places}
    for piece in islice(quiet_pieces(reader, places), _MOST_PIECES):
        for role in parts.keys() & piece.samples.keys():
            times_s, values = piece.samples[role]
            is_finite = np.isfinite(values)
            parts[role].append((times_s[is_finite], values[is_finite]))
        if piece.end_s >= PREVIEW_S:
            break
    return {role: joined(each) for role, each in parts.items() if each}
