"""Define the one array type that kernels are compiled for, and its mean, SD and median.

On a few hundred values, numpy's own functions spend more time on the call than on the sums.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp._base.jit import summing_kernel

Floats = NDArray[np.float64]
Samples = tuple[Floats, Floats]
"""Times in seconds, and values."""

# A spread this small beside the values themselves is rounding error.
_CONSTANT_SPREAD = 1e-12
_FLOAT64 = np.dtype(np.float64)


def as_series(values: ArrayLike, name: str) -> Floats:
    """Return `values` as a writable, contiguous float64 vector, copying only if it must."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array if array.dtype is _FLOAT64 and array.flags.carray else array.astype(np.float64)


def standardised(series: Floats) -> Floats | None:
    """Scale to zero mean and unit variance; None if empty, constant or not all finite."""
    mean, sd = spread(series)
    return (series - mean) / sd if sd else None


@summing_kernel
def spread(series: Floats) -> tuple[float, float]:
    """Return the mean and the SD. The SD is 0 if `series` is empty, constant or not all finite."""
    total = squares = 0.0
    for i in range(len(series)):
        total += series[i]
    mean = total / len(series)
    for i in range(len(series)):
        squares += (series[i] - mean) ** 2
    sd = math.sqrt(squares / len(series))
    return mean, sd if _CONSTANT_SPREAD * abs(mean) < sd < math.inf else 0.0


@summing_kernel
def finite_mean(series: Floats) -> float:
    """Return the mean of the finite values, or NaN if there are none."""
    total, count = 0.0, 0
    for i in range(len(series)):
        is_finite = abs(series[i]) < math.inf  # with no branch, the loop is vectorised
        total += series[i] if is_finite else 0.0
        count += is_finite
    return total / count


def median(values: Floats) -> float:
    """Return the median. There must be at least one value, and no NaN."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def quantile(values: Floats, share: float) -> float:
    """Return the value that has this share of the values under it. There must be no NaN."""
    return float(np.sort(values)[int(share * len(values))])


def or_none(value: float) -> float | None:
    """Return `value`, or None if it is NaN."""
    return None if math.isnan(value) else value
