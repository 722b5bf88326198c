"""Work out each sample's time from a device's timestamps and counters."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from devices._protocols.base import Block, Stream

_LARGEST_RATE_ERROR = 0.1


class StampedFrames:
    """Times the samples of frames that have one stamp each.

    A device's true rate differs from its nominal rate, so a frame's samples are spread evenly back
    to the frame before. The first frame, and a frame after a gap, use the last known spacing.
    """

    def __init__(self, stream: Stream) -> None:
        assert stream.rate_hz
        self.stream = stream
        self._nominal_s = self._spacing_s = 1 / stream.rate_hz
        self._last_s = math.nan

    def blocks(self, last_sample_s: float, values: ArrayLike) -> list[Block]:
        """Return a list with the frame's block, or an empty list if it has no samples."""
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
    """Turns a counter that wraps into one that does not, by the shortest step each time."""

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._total: int | None = None

    def __call__(self, counter: int) -> int:
        if self._total is None:
            self._total = counter
        self._total = nearest_congruent(counter, self._modulus, self._total)
        return self._total


def nearest_congruent(counter: int, modulus: int, expected: float) -> int:
    """Return the number nearest to `expected` that equals `counter`, modulo `modulus`."""
    return counter + modulus * round((expected - counter) / modulus)
