"""Sample times from one stamp a frame."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from devices._protocols.base import Block, Stream

_LARGEST_RATE_ERROR = 0.1


class StampedFrames:
    """Spreads a frame's samples evenly back to the frame before, since true rates are off nominal.

    The first frame, and one after a gap, takes the last spacing known.
    """

    def __init__(self, stream: Stream) -> None:
        assert stream.rate_hz
        self.stream = stream
        self._nominal_s = self._spacing_s = 1 / stream.rate_hz
        self._last_s = math.nan

    def blocks(self, last_sample_s: float, values: ArrayLike) -> list[Block]:
        if not (count := np.size(values) // len(self.stream.roles)):
            return []
        spacing_s = (last_sample_s - self._last_s) / count
        if abs(spacing_s / self._nominal_s - 1) < _LARGEST_RATE_ERROR:
            self._spacing_s = spacing_s
        self._last_s = last_sample_s
        times_s = last_sample_s - self._spacing_s * np.arange(count - 1, -1, -1)
        block = Block.regular(self.stream, times_s, values)
        return [replace(block, start_s=times_s[0] - self._spacing_s)]


class Unwrapper:
    """Follows a counter that wraps, by the shorter way round from its last value."""

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._total: int | None = None

    def __call__(self, counter: int) -> int:
        if self._total is None:
            self._total = counter
        self._total = nearest_congruent(counter, self._modulus, self._total)
        return self._total


def nearest_congruent(counter: int, modulus: int, expected: float) -> int:
    return counter + modulus * round((expected - counter) / modulus)
