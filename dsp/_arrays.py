"""The one array type that kernels are compiled for."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# A spread this small beside the values themselves is rounding error.
_CONSTANT_SPREAD = 1e-12


def as_series(values: ArrayLike, name: str) -> Floats:
    """Return `values` as a writable, contiguous float64 vector, copying only if it must."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return np.require(array, np.float64, ["C", "W", "A", "E"])


def standardised(series: Floats) -> Floats | None:
    """Scale to zero mean and unit variance; None if empty, constant or not all finite."""
    if not len(series) or not np.isfinite(series).all():
        return None
    mean = series.mean()
    centred = series - mean
    spread = np.sqrt(centred @ centred / len(series))
    return centred / spread if spread > _CONSTANT_SPREAD * abs(mean) else None


def finite_mean(series: Floats) -> float:
    """The mean of what is there; NaN if nothing is."""
    present = series[np.isfinite(series)]
    return float(present.mean()) if len(present) else np.nan


def or_none(value: float) -> float | None:
    return None if value != value else value
