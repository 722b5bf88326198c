"""Measure randomness by the local cosine-4 transform (Wesfreid and Billat 2011)."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, standardised

__all__ = ["CosineFeatures", "cosine_features", "inverse_local_cosine", "local_cosine"]

_BOX = 128
_NEGLIGIBLE = 1e-9  # of the series' SD: a smaller coefficient is rounding error, and has no log


@dataclass(frozen=True, eq=False)
class CosineFeatures:
    """Three measures of each box. White noise gives about 0, 0.5 and 4.1 in boxes of 128."""

    beta: Floats
    """The slope of ``log|c_k|`` on ``log(k + 1)``: the more negative, the smoother the series."""
    low_share: Floats
    """The share of the energy in ``k ≤ L/2``."""
    entropy: Floats
    """``−Σ p_k ln p_k``, where ``p_k`` is each coefficient's share of the energy."""


def local_cosine(x: ArrayLike, box: int = _BOX, overlap: int | None = None) -> Floats:
    """Return the orthonormal transform: a row of `box` coefficients for each whole box of `x`.

    Each box's window reaches `overlap` samples into its neighbours: under half a box, and by
    default a quarter. At the two ends of the series it is cut off square.
    """
    series = as_series(x, "x")
    _check(box, overlap)
    boxes = series[: len(series) // box * box].reshape(-1, box)
    return scipy.fft.dct(_folded(boxes, overlap, 1), type=4, norm="ortho")


def inverse_local_cosine(coefficients: ArrayLike, overlap: int | None = None) -> Floats:
    """Return the series whose `local_cosine`, with the same `overlap`, is `coefficients`."""
    rows = np.atleast_2d(np.asarray(coefficients, np.float64))
    _check(rows.shape[1], overlap)
    return _folded(scipy.fft.dct(rows, type=4, norm="ortho"), overlap, -1).ravel()


def cosine_features(x: ArrayLike, box: int = _BOX) -> CosineFeatures | None:
    """Describe each `box` samples of a series, less its mean (Wesfreid and Billat 2011).

    Returns None for a series that is constant, not all finite, or shorter than a box. A box
    that is flat has NaN for its `beta`.
    """
    series = standardised(as_series(x, "x"))
    if series is None or len(series) < box:
        return None
    sizes = abs(local_cosine(series, box))
    is_rich = (sizes > _NEGLIGIBLE).all(axis=1)
    sizes = np.maximum(sizes, _NEGLIGIBLE)
    slopes = np.polyfit(np.log(np.arange(1, box + 1)), np.log(sizes).T, 1)[0]
    shares = sizes**2 / (sizes**2).sum(axis=1, keepdims=True)
    return CosineFeatures(
        beta=np.where(is_rich, slopes, np.nan),
        low_share=shares[:, : box // 2 + 1].sum(axis=1),
        entropy=-(shares * np.log(shares)).sum(axis=1),
    )


def _check(box: int, overlap: int | None) -> None:
    if box < 4 or not 0 <= (overlap or 0) < box / 2:
        raise ValueError(f"need box >= 4 and 0 <= overlap < box / 2, got {box} and {overlap}")


def _folded(boxes: Floats, overlap: int | None, direction: int) -> Floats:
    """Rotate each pair of samples that mirror one another about an edge between boxes."""
    reach = boxes.shape[1] // 4 if overlap is None else overlap
    angles = np.pi / 4 * (1 + np.sin(np.pi / 2 * (np.arange(reach) + 0.5) / max(1, reach)))
    own, other = np.sin(angles), direction * np.cos(angles)
    after, before = boxes[1:, :reach], boxes[:-1, : -reach - 1 : -1]
    folded = boxes.copy()
    folded[1:, :reach] = own * after + other * before
    folded[:-1, : -reach - 1 : -1] = own * before - other * after
    return folded
