"""Estimate the autoregressive (AR) spectrum, at the order of minimum description length."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series, fusing_kernel, kernel, standardised, summing_kernel

__all__ = ["ArSpectrum", "ar_spectrum"]

# Beyond this share of the variance, a higher order would fit rounding error.
_LEAST_RESIDUAL = 1e-10
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 1e-4, 5e-3, 1e-14
_GAUSS_NODE = math.sqrt(0.15)  # three-point Gauss-Legendre, from the middle of a unit step


@dataclass(frozen=True, eq=False)
class ArSpectrum:
    """The spectrum ``S(f) = gain / |1 + Σ a_k e^(−j2πfk)|²``, with unit area over 0–0.5.

    Frequencies are in cycles a sample, which is Hz for a 1 Hz series.
    """

    coefficients: Floats
    gain: float

    @property
    def order(self) -> int:
        return len(self.coefficients)

    def density(self, frequencies: ArrayLike) -> Floats:
        """Return the spectrum at each of `frequencies`."""
        points = as_series(np.atleast_1d(frequencies), "frequencies")
        unscaled = np.empty_like(points)
        _fill_density(self.coefficients, points, unscaled)
        return self.gain * unscaled

    def band_power(self, low: float, high: float) -> float:
        """Return the share of the power between two frequencies, however sharp the peaks."""
        return min(1.0, self.gain * _integrate(self.coefficients, *_band(low, high)))

    def peak(self, low: float, high: float) -> float:
        """Return the frequency of the maximum between two frequencies."""
        return _find_peak(self.coefficients, *_band(low, high))


def ar_spectrum(x: ArrayLike, min_order: int = 2, max_order: int = 50) -> ArSpectrum | None:
    """Fit an AR model by Burg's method, at the order that minimises ``N ln σ²_p + p ln N``.

    After Garde et al. 2015 (doi:10.1007/s11517-015-1275-x), which names no estimator. σ²_p is the
    mean square of the forward and backward prediction errors. The orders from `min_order` to
    `max_order` are tried, but none above a third of the length of `x`.

    Returns None for a series that is constant, not all finite, or too short for `min_order`.
    """
    if not 1 <= min_order <= max_order:
        raise ValueError(f"need 1 <= min_order <= max_order, got {min_order} and {max_order}")
    return _fit(standardised(as_series(x, "x")), min_order, max_order)


def _fit(series: Floats | None, min_order: int = 2, max_order: int = 50) -> ArSpectrum | None:
    """Do what `ar_spectrum` does, for a series that is already standardised."""
    if series is None or len(series) < 3 * min_order:
        return None
    coefficients = np.zeros(min(max_order, len(series) // 3))
    order, unexplained = _burg(series.copy(), series.copy(), min_order, coefficients)
    return ArSpectrum(coefficients[:order], gain=2 * unexplained)


def _band(low: float, high: float) -> tuple[float, float]:
    if not low <= high:
        raise ValueError(f"a band needs low <= high, got {low} and {high}")
    return float(min(max(low, 0.0), 0.5)), float(min(max(high, 0.0), 0.5))


@summing_kernel
def _reflect(forward: Floats, backward: Floats) -> tuple[float, float]:
    """Apply one lattice stage in place. Return its reflection, and the errors' energy before it."""
    cross = energy = 0.0
    for i in range(len(forward)):
        cross += forward[i] * backward[i]
        energy += forward[i] ** 2 + backward[i] ** 2
    limit = 1 - _LEAST_RESIDUAL / 4  # keeps a pure tone's poles inside the unit circle
    reflection = min(max(-2 * cross / energy, -limit), limit)
    for i in range(len(forward)):
        ahead, behind = forward[i], backward[i]
        forward[i], backward[i] = ahead + reflection * behind, behind + reflection * ahead
    return reflection, energy


@kernel
def _burg(forward: Floats, backward: Floats, min_order: int, a: Floats) -> tuple[int, float]:
    """Fill `a` with the best order's coefficients. Return that order and its residual variance."""
    n = len(forward)
    best_order, best_length = 0, math.inf
    for order in range(1, len(a) + 1):
        reflection, energy = _reflect(forward[order:], backward)
        a[order - 1] = reflection
        residual = (1 - reflection**2) * energy / (2 * (n - order))
        length = n * math.log(residual) + order * math.log(n)
        if order <= min_order or length < best_length:
            best_order, best_length = order, length
        if residual < _LEAST_RESIDUAL:
            break

    # Levinson's step turns the reflections into coefficients, in place.
    unexplained = 1.0
    for last in range(best_order):
        reflection = a[last]
        unexplained *= 1 - reflection**2
        for i in range((last + 1) // 2):
            near, far = a[i], a[last - 1 - i]
            a[i], a[last - 1 - i] = near + reflection * far, far + reflection * near
    return best_order, unexplained


@kernel
def _turn(frequency: float) -> complex:
    """Return the phasor e^(−j2πf)."""
    return complex(math.cos(2 * math.pi * frequency), -math.sin(2 * math.pi * frequency))


@fusing_kernel
def _slight_turn(frequency: float) -> complex:
    """Return `_turn` by its Taylor series, which is exact to rounding up to the longest step."""
    x = 2 * math.pi * frequency
    xx = x * x
    cosine = 1 - xx * (1 / 2 - xx * (1 / 24 - xx * (1 / 720)))
    return complex(cosine, -x * (1 - xx * (1 / 6 - xx * (1 / 120 - xx * (1 / 5040)))))


@kernel
def _squared(z: complex) -> float:
    return z.real**2 + z.imag**2


@fusing_kernel
def _response(a: Floats, z: complex) -> tuple[float, complex]:
    """Return |A|² and A'/A at phasor `z`. 1/|A'/A| is about the distance to the nearest pole."""
    value = derivative = 0j
    for k in range(len(a), 0, -1):
        value = (value + a[k - 1]) * z
        derivative = (derivative + k * a[k - 1]) * z
    value += 1
    squared = _squared(value)
    return squared, derivative * value.conjugate() * complex(0, -2 * math.pi / squared)


@kernel
def _next_step(previous: float, log_slope: complex) -> float:
    """Return a step that shrinks towards a pole, so that no peak falls between two points."""
    steepness = math.sqrt(_squared(log_slope))
    return max(min(_LONGEST_STEP, 1.25 * previous, 0.4 / steepness), _SHORTEST_STEP)


@kernel
def _fill_density(a: Floats, frequencies: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 1 / _response(a, _turn(frequencies[i]))[0]


@fusing_kernel
def _integrate(a: Floats, low: float, high: float) -> float:
    """Integrate 1/|A|² from `low` to `high`, by Gauss-Legendre quadrature in adaptive steps."""
    area, step = 0.0, _FIRST_STEP
    while low < high:
        edge = _turn(low)
        step = min(_next_step(step, _response(a, edge)[1]), high - low)
        z, aside = edge * _slight_turn(step / 2), _slight_turn(step * _GAUSS_NODE)
        # The three nodes go through Horner's rule together, so that none waits for itself.
        before, after = z * aside.conjugate(), z * aside
        left = centre = right = 0j
        for k in range(len(a) - 1, -1, -1):
            left, centre, right = (
                (left + a[k]) * before,
                (centre + a[k]) * z,
                (right + a[k]) * after,
            )
        sides = 1 / _squared(1 + left) + 1 / _squared(1 + right)
        area += step * (5 * sides + 8 / _squared(1 + centre)) / 18
        low += step
    return area


@kernel
def _find_peak(a: Floats, low: float, high: float) -> float:
    """Return the frequency of the highest peak. Each peak on the way is refined by bisection."""
    least, log_slope = _response(a, _turn(low))
    peak, step = low, _FIRST_STEP
    while low < high:
        step = _next_step(step, log_slope)
        left, was_rising = low, log_slope.real < 0
        low = candidate = min(low + step, high)
        squared, log_slope = _response(a, _turn(low))
        if was_rising and log_slope.real >= 0:
            for _ in range(24):
                middle = (left + candidate) / 2
                if _response(a, _turn(middle))[1].real < 0:
                    left = middle
                else:
                    candidate = middle
            squared = _response(a, _turn(candidate))[0]
        if squared < least:
            peak, least = candidate, squared
    return peak
