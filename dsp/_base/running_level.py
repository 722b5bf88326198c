"""The mean and the lowest of a 1 Hz series over a whole recording."""

import math

import numpy as np

from dsp._base.arrays import Floats

_LOWEST_OVER_S = 10  # less could be one false reading


class RunningLevel:
    def __init__(self) -> None:
        self._sum, self._count, self._lowest = 0.0, 0, math.inf
        self._tail = np.full(_LOWEST_OVER_S - 1, np.nan)

    @property
    def mean(self) -> float | None:
        return self._sum / self._count if self._count else None

    @property
    def lowest(self) -> float | None:
        """Of the means over 10 s."""
        return self._lowest if self._lowest < math.inf else None

    def add(self, values: Floats) -> None:
        present = values[np.isfinite(values)]
        self._sum, self._count = self._sum + float(present.sum()), self._count + len(present)
        joined = np.concatenate([self._tail, values])
        self._tail = joined[1 - _LOWEST_OVER_S :]
        means = np.convolve(joined, np.full(_LOWEST_OVER_S, 1 / _LOWEST_OVER_S), "valid")
        self._lowest = float(np.fmin.reduce(means, initial=self._lowest))
