"""Coherence of two series, from a bivariate autoregressive model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp._arrays import Floats, as_series, standardised
from dsp._jit import kernel
from dsp._lags import MAX_LAG, lag_sums

__all__ = ["Coherence", "ar_coherence"]

_MIN_ORDER = 2
_SAMPLES_PER_ORDER = 6  # an order costs four parameters, and a sample brings two values
_RIDGE = 1e-10  # keeps the model solvable when one series is a multiple of the other


@dataclass(frozen=True, eq=False)
class Coherence:
    """The model ``x[n] + Σ A_k x[n−k] = e[n]``: A_1…A_p, and the covariance Σ of e."""

    coefficients: Floats
    noise_covariance: Floats

    @property
    def order(self) -> int:
        return len(self.coefficients)

    def magnitude(self, frequencies: ArrayLike) -> Floats:
        """``|Sxy| / sqrt(Sxx Syy)``, not squared, at frequencies in cycles a sample."""
        points = as_series(np.atleast_1d(frequencies), "frequencies")
        out = np.empty_like(points)
        _fill_magnitude(self.coefficients, self.noise_covariance, points, out)
        return out


def ar_coherence(x: ArrayLike, y: ArrayLike) -> Coherence | None:
    """Fit a bivariate AR model at the order in 2–20 that minimises ``N ln det Σ_p + 4p ln N``.

    After Garde et al. 2015, with each series scaled to unit variance. The paper prints the
    spectral matrix as ``A Σ A*``; this uses ``H Σ H*`` with ``H = A⁻¹``, which is the model's
    spectrum. Coherence is 1 where one series is a filtered copy of the other, and near 0
    where they are unrelated.

    Returns None if either series is constant, not all finite, or under 12 samples long.
    """
    first, second = as_series(x, "x"), as_series(y, "y")
    if len(first) != len(second):
        raise ValueError(f"the series differ in length: {len(first)} and {len(second)}")
    scaled = [standardised(first), standardised(second)]
    if scaled[0] is None or scaled[1] is None or len(first) < _SAMPLES_PER_ORDER * _MIN_ORDER:
        return None
    return _fit(lag_sums(np.column_stack([scaled[0], scaled[1]])), len(first))


def _fit(centred_lag_sums: Floats, length: int) -> Coherence:
    """Solve the Yule-Walker equations of two series that both vary."""
    spread = np.sqrt(np.diag(centred_lag_sums[0]))
    correlations = centred_lag_sums / np.outer(spread, spread)
    correlations[0] += _RIDGE * np.eye(2)
    max_order = min(MAX_LAG, length // _SAMPLES_PER_ORDER)
    forward, backward = np.zeros((2, max_order + 1, max_order + 1, 2, 2))
    noise, backward_noise = np.tile(correlations[0], (2, max_order + 1, 1, 1))
    _whittle(correlations, forward, backward, noise, backward_noise, np.zeros((2, max_order, 2, 2)))

    orders = np.arange(_MIN_ORDER, max_order + 1)
    lengths = length * np.linalg.slogdet(noise[orders])[1] + 4 * orders * math.log(length)
    order = orders[np.argmin(lengths)]
    return Coherence(forward[order, 1 : order + 1].copy(), noise[order].copy())


@kernel
def _whittle(
    r: Floats, a: Floats, b: Floats, a_noise: Floats, b_noise: Floats, mismatch: Floats
) -> None:
    """Whittle's recursion: a[p, k] is A_k of the order-p model, and b its time reversal."""
    for p in range(len(a) - 1):
        ahead, behind = mismatch[0, p], mismatch[1, p]
        _copy(ahead, r[p + 1])
        for k in range(1, p + 1):
            _add_product(ahead, ahead, a[p, k], r[p + 1 - k])
        _copy(behind, ahead)
        behind[0, 1], behind[1, 0] = ahead[1, 0], ahead[0, 1]

        a_gain, b_gain = a[p + 1, p + 1], b[p + 1, p + 1]
        _negated_quotient(a_gain, ahead, b_noise[p])
        _negated_quotient(b_gain, behind, a_noise[p])
        for k in range(1, p + 1):
            _add_product(a[p + 1, k], a[p, k], a_gain, b[p, p + 1 - k])
            _add_product(b[p + 1, k], b[p, k], b_gain, a[p, p + 1 - k])
        _add_product(a_noise[p + 1], a_noise[p], a_gain, behind)
        _add_product(b_noise[p + 1], b_noise[p], b_gain, ahead)


@kernel
def _copy(out: Floats, source: Floats) -> None:
    for i in range(2):
        out[i, 0], out[i, 1] = source[i, 0], source[i, 1]


@kernel
def _add_product(out: Floats, base: Floats, left: Floats, right: Floats) -> None:
    for i in range(2):
        for j in range(2):
            out[i, j] = base[i, j] + left[i, 0] * right[0, j] + left[i, 1] * right[1, j]


@kernel
def _negated_quotient(out: Floats, left: Floats, right: Floats) -> None:
    determinant = right[0, 0] * right[1, 1] - right[0, 1] * right[1, 0]
    for i in range(2):
        out[i, 0] = (left[i, 1] * right[1, 0] - left[i, 0] * right[1, 1]) / determinant
        out[i, 1] = (left[i, 0] * right[0, 1] - left[i, 1] * right[0, 0]) / determinant


@kernel
def _fill_magnitude(a: Floats, noise: Floats, frequencies: Floats, out: Floats) -> None:
    for i in range(len(out)):
        angle = 2 * math.pi * frequencies[i]
        z = complex(math.cos(angle), -math.sin(angle))
        xx = xy = yx = yy = 0j
        for k in range(len(a) - 1, -1, -1):
            xx, xy = (xx + a[k, 0, 0]) * z, (xy + a[k, 0, 1]) * z
            yx, yy = (yx + a[k, 1, 0]) * z, (yy + a[k, 1, 1]) * z
        # The rows of A's adjugate stand in for H: the determinant cancels in the ratio.
        x_row, y_row = (1 + yy, -xy), (-yx, 1 + xx)
        powers = _spectrum(x_row, noise, x_row) * _spectrum(y_row, noise, y_row)
        out[i] = min(1.0, _spectrum(x_row, noise, y_row) / math.sqrt(powers))


@kernel
def _spectrum(u: tuple[complex, complex], noise: Floats, v: tuple[complex, complex]) -> float:
    total = 0j
    for j in range(2):
        total += (u[0] * noise[0, j] + u[1] * noise[1, j]) * v[j].conjugate()
    return abs(total)
