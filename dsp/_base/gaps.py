"""The gaps of a whole series."""

import numpy as np
from numpy.typing import NDArray

from dsp._base.arrays import Floats


def runs_of(flags: NDArray[np.bool_]) -> list[slice]:
    """Each unbroken stretch in which the flag is set."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def bridged(series: Floats) -> Floats:
    """A copy with a straight line across each gap, and level ends. It needs one value."""
    present = np.flatnonzero(np.isfinite(series))
    return np.interp(np.arange(len(series)), present, series[present])
