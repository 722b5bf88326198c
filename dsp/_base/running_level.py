"""Follow the mean and the lowest level of a 1 Hz series over a whole recording."""

import math

import numpy as np

from dsp._base.arrays import Floats

_LOWEST_OVER_S = 10  # a shorter dip could be one false reading


class RunningLevel:
    """Keeps the mean of all values so far, and their lowest mean over 10 s. Each may be None."""

    def __init__(self) -> None:
        self._sum = 0.0
        self._count = 0
        self._lowest = math.inf
        self._tail = np.full(_LOWEST_OVER_S - 1, np.nan)

    @property
    def mean(self) -> float | None:
        return self._sum / self._count if self._count else None

    @property
    def lowest(self) -> float | None:
        return self._lowest if self._lowest < math.inf else None

    def add(self, values: Floats) -> None:
        present = values[np.isfinite(values)]
        self._sum += float(present.sum())
        self._count += len(present)
        joined = np.concatenate([self._tail, values])
        self._tail = joined[1 - _LOWEST_OVER_S :]
        means = np.convolve(joined, np.full(_LOWEST_OVER_S, 1 / _LOWEST_OVER_S), "valid")
        self._lowest = float(np.fmin.reduce(means, initial=self._lowest))
