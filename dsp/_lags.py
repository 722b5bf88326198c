"""Sums of lagged products of two series: from scratch, and over a sliding window."""

from collections import deque

import numpy as np

from dsp._arrays import Floats
from dsp._jit import kernel

MAX_LAG = 20  # the highest order of the bivariate model (Garde et al. 2015)


def lag_sums(pair: Floats) -> Floats:
    """``sums[k, i, j] = Σ_n pair[n, i] · pair[n − k, j]``, for k up to MAX_LAG."""
    sums = np.zeros((MAX_LAG + 1, 2, 2))
    _add_products(pair, pair, 0, sums)
    return sums


class SlidingLagSums:
    """The lag sums of the last few blocks, with each product computed once.

    Sums are kept by block and added afresh for each window. Nothing is ever subtracted, so
    no rounding error outlives the block that caused it.
    """

    def __init__(self, blocks: int) -> None:
        self._blocks: deque[Floats] = deque(maxlen=blocks)
        self._within: deque[Floats] = deque(maxlen=blocks)
        self._across: deque[Floats] = deque(maxlen=blocks - 1)

    def push(self, block: Floats) -> None:
        """Add a block of shape (n, 2), n at least MAX_LAG, and drop the oldest."""
        if self._blocks:
            across = np.zeros((MAX_LAG + 1, 2, 2))
            _add_products(block, self._blocks[-1], len(self._blocks[-1]), across)
            self._across.append(across)
        self._blocks.append(block)
        self._within.append(lag_sums(block))

    def centred(self) -> Floats:
        """The window's lag sums as they would be with its mean removed."""
        window = np.concatenate(self._blocks)
        mean = window.mean(axis=0)
        # Centred values sum to zero, so each lag's sum is minus that of the values it omits.
        omitted = np.zeros((2, MAX_LAG + 1, 2))
        omitted[0, 1:] = np.cumsum(window[:MAX_LAG] - mean, axis=0)
        omitted[1, 1:] = np.cumsum(window[: -MAX_LAG - 1 : -1] - mean, axis=0)
        terms = len(window) - np.arange(MAX_LAG + 1)
        centred: Floats = (
            np.sum([*self._within, *self._across], axis=0)
            - terms[:, None, None] * np.outer(mean, mean)
            + omitted[0][:, :, None] * mean
            + mean[:, None] * omitted[1][:, None, :]
        )
        return centred


@kernel
def _add_products(later: Floats, earlier: Floats, lead: int, sums: Floats) -> None:
    """Add each product of `later` with `earlier`, which began `lead` samples before it."""
    for lag in range(len(sums)):
        for n in range(max(0, lag - lead), min(len(later), len(earlier) + lag - lead)):
            for i in range(2):
                for j in range(2):
                    sums[lag, i, j] += later[n, i] * earlier[n + lead - lag, j]
