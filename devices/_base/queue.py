"""Hold timed samples until they are asked for."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from devices.samples import _Floats


class SampleQueue:
    """Takes timed samples in pieces of any size, and gives them out up to any time.

    A sample is one value, or an array of `row_shape`.
    """

    def __init__(self, *row_shape: int) -> None:
        self._nothing = np.empty(0), np.empty((0, *row_shape))
        self._pieces: deque[tuple[_Floats, _Floats]] = deque()

    def put(self, times_s: _Floats, values: _Floats) -> None:
        """Add samples, which must not be earlier than those that were added before."""
        if len(times_s):
            self._pieces.append((times_s, values))

    def take(self, until_s: float) -> tuple[_Floats, _Floats]:
        """Remove and return the times and values of the samples before `until_s`."""
        taken = []
        while self._pieces and self._first_time_s() < until_s:
            times_s, values = self._pieces.popleft()
            count = times_s.searchsorted(until_s)
            taken.append((times_s[:count], values[:count]))
            if count < len(times_s):
                self._pieces.appendleft((times_s[count:], values[count:]))
        return joined(taken) if taken else self._nothing

    def _first_time_s(self) -> float:
        times_s, _ = self._pieces[0]
        return times_s[0]


def joined(parts: Sequence[tuple[_Floats, _Floats]]) -> tuple[_Floats, _Floats]:
    """Concatenate one or more pairs of times and values. A single pair is not copied."""
    if len(parts) == 1:
        return parts[0]
    times_s, values = zip(*parts, strict=True)
    return np.concatenate(times_s), np.concatenate(values)
