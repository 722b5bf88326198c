"""Samples that wait for their time to come."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from devices.samples import _Floats


class SampleQueue:
    """Timed samples in, in any pieces; out, up to any time. A sample may be a row of values."""

    def __init__(self, *row_shape: int) -> None:
        self._nothing = np.empty(0), np.empty((0, *row_shape))
        self._pieces: deque[tuple[_Floats, _Floats]] = deque()

    def put(self, times_s: _Floats, values: _Floats) -> None:
        if len(times_s):
            self._pieces.append((times_s, values))

    def take(self, until_s: float) -> tuple[_Floats, _Floats]:
        """Remove and return the times and values of the samples before `until_s`."""
        taken = []
        while self._pieces and self._pieces[0][0][0] < until_s:
            times_s, values = self._pieces.popleft()
            count = times_s.searchsorted(until_s)
            taken.append((times_s[:count], values[:count]))
            if count < len(times_s):
                self._pieces.appendleft((times_s[count:], values[count:]))
        return joined(taken) if taken else self._nothing


def joined(parts: Sequence[tuple[_Floats, _Floats]]) -> tuple[_Floats, _Floats]:
    """The times and values of one part or more. A single part is not copied."""
    if len(parts) == 1:
        return parts[0]
    times_s, values = zip(*parts, strict=True)
    return np.concatenate(times_s), np.concatenate(values)
