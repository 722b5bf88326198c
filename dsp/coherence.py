"""Estimate the coherence of two series, from a bivariate autoregressive model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, fusing_kernel, kernel, standardised, summing_kernel

__all__ = ["Coherence", "ar_coherence"]

_Row = tuple[complex, complex]
_MIN_ORDER, _MAX_ORDER = 2, 20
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
        """Return ``|Sxy| / sqrt(Sxx Syy)``, not squared, at frequencies in cycles a sample."""
        return self._at(_waves(as_series(np.atleast_1d(frequencies), "frequencies"), self.order))

    def _at(self, waves: Floats) -> Floats:
        sums = self.coefficients.reshape(-1, 4).T @ waves[: self.order]
        out = np.empty(waves.shape[1] // 2)
        _fill_magnitude(sums.reshape(8, len(out)), self.noise_covariance, out)
        return out


def _waves(frequencies: Floats, order: int = _MAX_ORDER) -> Floats:
    """Return e^(−j2πfk) in a row for each lag k from 1: the real parts, then the imaginary."""
    angles = np.arange(1, order + 1)[:, None] * (-2 * np.pi * frequencies)
    return np.concatenate([np.cos(angles), np.sin(angles)], axis=1)


def ar_coherence(x: ArrayLike, y: ArrayLike) -> Coherence | None:
    """Fit a bivariate AR model at the order in 2–20 that minimises ``N ln det Σ_p + 4p ln N``.

    After Garde et al. 2015 (doi:10.1007/s11517-015-1275-x), with each series at unit variance.
    The paper prints the spectral matrix as ``A Σ A*``; this uses ``H Σ H*`` with ``H = A⁻¹``, which
    is the model's spectrum. Coherence is 1 where one series is a filtered copy of the other, and
    near 0 where they are unrelated.

    Returns None if either series is constant, not all finite, or under 12 samples long.
    """
    first, second = as_series(x, "x"), as_series(y, "y")
    if len(first) != len(second):
        raise ValueError(f"the series differ in length: {len(first)} and {len(second)}")
    return _fit(standardised(first), standardised(second))


def _fit(x: Floats | None, y: Floats | None) -> Coherence | None:
    """Do what `ar_coherence` does, for series that are already standardised."""
    if x is None or y is None or len(x) < _SAMPLES_PER_ORDER * _MIN_ORDER:
        return None
    orders = min(_MAX_ORDER, len(x) // _SAMPLES_PER_ORDER) + 1
    models, matrices = np.empty((2, orders, orders, 2, 2)), np.empty((5, orders, 2, 2))
    order = _solve(x, y, models, matrices)
    return Coherence(models[0, order, 1 : order + 1].copy(), matrices[1, order].copy())


@kernel
def _solve(x: Floats, y: Floats, models: Floats, matrices: Floats) -> int:
    """Solve the Yule-Walker equations at every order, and return the best order."""
    r, noise, backward_noise = matrices[0], matrices[1], matrices[2]
    _correlate(x, y, r)
    r[0, 0, 0] += _RIDGE
    r[0, 1, 1] += _RIDGE
    _copy(noise[0], r[0])
    _copy(backward_noise[0], r[0])
    _whittle(r, models[0], models[1], noise, backward_noise, matrices[3:])
    best_order, best_length = _MIN_ORDER, math.inf
    for order in range(_MIN_ORDER, len(r)):
        e = noise[order]
        length = len(x) * math.log(abs(e[0, 0] * e[1, 1] - e[0, 1] * e[1, 0]))
        length += 4 * order * math.log(len(x))
        if length < best_length:
            best_order, best_length = order, length
    return best_order


@summing_kernel
def _correlate(x: Floats, y: Floats, r: Floats) -> None:
    """r[k, i, j] is the mean product of series i with series j as it was k samples before."""
    for lag in range(len(r)):
        later_x, later_y = x[lag:], y[lag:]
        xx = xy = yx = yy = 0.0
        for n in range(len(later_x)):
            xx, xy = xx + later_x[n] * x[n], xy + later_x[n] * y[n]
            yx, yy = yx + later_y[n] * x[n], yy + later_y[n] * y[n]
        r[lag, 0, 0], r[lag, 0, 1] = xx / len(x), xy / len(x)
        r[lag, 1, 0], r[lag, 1, 1] = yx / len(x), yy / len(x)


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


@fusing_kernel
def _fill_magnitude(sums: Floats, covariance: Floats, out: Floats) -> None:
    """Compute the coherence at each frequency.

    `sums` has the real and imaginary parts of each element of Σ A_k e^(−j2πfk).
    """
    noise = covariance[0, 0], covariance[0, 1], covariance[1, 1]
    for i in range(len(out)):
        xx, xy = complex(sums[0, i], sums[1, i]), complex(sums[2, i], sums[3, i])
        yx, yy = complex(sums[4, i], sums[5, i]), complex(sums[6, i], sums[7, i])
        # The rows of A's adjugate stand in for H: the determinant cancels in the ratio.
        x_row, y_row = (1 + yy, -xy), (-yx, 1 + xx)
        x_mixed = _mixed(x_row, noise)
        powers = _inner(x_mixed, x_row).real * _inner(_mixed(y_row, noise), y_row).real
        cross = _inner(x_mixed, y_row)
        out[i] = min(1.0, math.sqrt((cross.real**2 + cross.imag**2) / abs(powers)))


@fusing_kernel
def _mixed(row: _Row, noise: tuple[float, float, float]) -> _Row:
    (u, v), (xx, xy, yy) = row, noise
    return (
        complex(u.real * xx + v.real * xy, u.imag * xx + v.imag * xy),
        complex(u.real * xy + v.real * yy, u.imag * xy + v.imag * yy),
    )


@fusing_kernel
def _inner(u: _Row, v: _Row) -> complex:
    return u[0] * v[0].conjugate() + u[1] * v[1].conjugate()
