"""Samples that wait for their time to come."""

from collections import deque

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
        taken = [self._nothing]
        while self._pieces and self._pieces[0][0][0] < until_s:
            times_s, values = self._pieces.popleft()
            count = np.searchsorted(times_s, until_s)
            taken.append((times_s[:count], values[:count]))
            if count < len(times_s):
                self._pieces.appendleft((times_s[count:], values[count:]))
        all_times_s, all_values = zip(*taken, strict=True)
        return np.concatenate(all_times_s), np.concatenate(all_values)
