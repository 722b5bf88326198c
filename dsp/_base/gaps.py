"""Find the gaps in a series, and bridge them with straight lines."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp._base.arrays import Floats
from dsp._base.jit import kernel


def runs_of(flags: NDArray[np.bool_]) -> list[slice]:
    """Return a slice for each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def bridged(series: Floats) -> Floats:
    """Return a copy of a whole series, with a straight line across each gap.

    A gap at either end holds the nearest value. The series must have at least one value.
    """
    present = np.flatnonzero(np.isfinite(series))
    return np.interp(np.arange(len(series)), present, series[present])


def bridged_block(block: Floats, before: float = math.nan) -> Floats:
    """Bridge the gaps in one block of a stream, where `before` is the value before the block.

    Each step is taken from the value before it, so the line can continue from an earlier block.
    The result therefore differs from that of `bridged` by rounding errors. Without `before`, a gap
    at the start holds the first value, and a block that has no value stays NaN.
    """
    out = np.empty(len(block))
    _bridge(block, before, out)
    return out


@kernel
def _bridge(series: Floats, before: float, out: Floats) -> None:
    level = before
    ahead = 0  # the index of the next finite value
    for i in range(len(series)):
        while ahead < len(series) and (ahead < i or not math.isfinite(series[ahead])):
            ahead += 1
        if ahead < len(series):
            if ahead == i or math.isnan(level):
                level = series[ahead]
            else:
                level += (series[ahead] - level) / (ahead - i + 1)
        out[i] = level
