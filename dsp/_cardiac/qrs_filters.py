"""Filter an ECG into its slope, and into the energy of its QRS band."""

import functools
import math

import numpy as np

from dsp._base import (
    BUTTERWORTH_2,
    BUTTERWORTH_4,
    Floats,
    bessel_low_pass,
    fusing_kernel,
    high_pass,
    low_pass,
    notch,
)

RATE_HZ = 250.0
SLOPE = (
    *(low_pass(30 / RATE_HZ, damping) for damping in BUTTERWORTH_4),
    *(notch(mains_hz / RATE_HZ, 4) for mains_hz in (50, 60)),
)
# A moving electrode has little power above 10 Hz, and muscle has most of its own above 25.
BAND = (
    high_pass(10 / RATE_HZ, BUTTERWORTH_2),
    low_pass(25 / RATE_HZ, BUTTERWORTH_2),
)
ENERGY = bessel_low_pass(6 / RATE_HZ)

# The rows of the work array, in the order in which they are computed.
_STEPS_ROW, _SLOPE_ROW, _BAND_ROW, _ENERGY_ROW = range(4)
_HISTORY = 9  # samples. So in a kernel's loop, index i + 9 is the present
# In a flat stretch the filters' outputs would decay to subnormal numbers, which are very slow. So
# this is added to the slope. Its sign alternates, so that the high-pass does not remove it.
_LEAST = 1e-150


def _multiplied(polynomials: list[tuple[float, ...]]) -> tuple[float, ...]:
    return tuple(functools.reduce(np.convolve, map(np.array, polynomials)).tolist())


# Each cascade runs as one filter, which takes half the sums. Its poles are far enough apart.
_SLOPE_ZEROS = _multiplied([(1, each.b1, 1) for each in SLOPE])
_SLOPE_POLES, _BAND_POLES, _ENERGY_POLES = (
    _multiplied([(1, each.a1, each.a2) for each in sections])
    for sections in (SLOPE, BAND, [ENERGY])
)


class QrsFilters:
    """Applies SLOPE to an ECG's differences, BAND to that, and ENERGY to the band's magnitude.

    The filters' gains are left out, since nothing depends on the scale of an ECG. The last `kept`
    samples stay available to the next call.
    """

    def __init__(self, kept: int) -> None:
        self._last = math.nan
        self._least = _LEAST
        self._kept = self._end = kept
        self._work = np.zeros((4, kept))

    def push(self, cells: Floats, earlier: int) -> tuple[Floats, Floats]:
        """Return the slope and the energy, starting `earlier` samples before `cells`.

        Both are views, which the next call overwrites.
        """
        kept, work = self._kept, self._work
        end = kept + len(cells)
        if end > work.shape[1]:
            work = np.empty((4, end + len(cells) // 8))
        work[:, :kept] = self._work[:, self._end - kept : self._end]
        self._work, self._end = work, end
        self._last = _fill_steps(cells, self._last, work[_STEPS_ROW, kept:end])
        _apply_zeros(_SLOPE_ZEROS, work[_STEPS_ROW, kept - _HISTORY :], work[_SLOPE_ROW, kept:end])
        poles = _SLOPE_POLES, _BAND_POLES, _ENERGY_POLES
        self._least = _recurse(*poles, self._least, work, kept - _HISTORY, len(cells))
        return work[_SLOPE_ROW, kept - earlier : end], work[_ENERGY_ROW, kept - earlier : end]


@fusing_kernel
def _fill_steps(cells: Floats, last: float, steps: Floats) -> float:
    """Fill `steps` with the differences, which are 0 in and after a gap. Return the last cell."""
    for i in range(len(cells)):
        step, last = cells[i] - last, cells[i]
        steps[i] = 0.0 if math.isnan(step) else step
    return last


@fusing_kernel
def _apply_zeros(b: tuple[float, ...], steps: Floats, out: Floats) -> None:
    """Apply the numerator of the slope's filter, whose nine coefficients are `b`."""
    for i in range(len(out)):
        total = b[4] * steps[i + 5]
        for k in range(4):  # they are symmetric
            total += b[k] * (steps[i + 9 - k] + steps[i + 1 + k])
        out[i] = total


@fusing_kernel
def _recurse(
    a: tuple[float, ...],
    c: tuple[float, ...],
    e: tuple[float, ...],
    least: float,
    work: Floats,
    at: int,
    count: int,
) -> float:
    """Apply the feedback of the slope (poles `a`), the band (`c`) and the energy (`e`) in place.

    x, y and z are the three outputs, and x1 is x one sample ago. Each sum takes its newest term
    last, so that a sample hardly waits for the one before. Return `least` with its next sign.
    """
    slope, band, energy = work[_SLOPE_ROW, at:], work[_BAND_ROW, at:], work[_ENERGY_ROW, at:]
    x1, x2, y1, y2, z1, z2 = slope[8], slope[7], band[8], band[7], energy[8], energy[7]
    for i in range(count):
        least = -least
        old = least - a[8] * slope[i + 1] - a[7] * slope[i + 2] - a[6] * slope[i + 3]
        x = slope[i + 9] - a[5] * slope[i + 4] - a[4] * slope[i + 5] - a[3] * slope[i + 6]
        x = x + old - a[2] * x2 - a[1] * x1
        y = slope[i + 5] - 2 * x2 - c[4] * band[i + 5] - c[3] * band[i + 6]
        y = y - c[2] * y2 - c[1] * y1 + x
        z = abs(y2) + 2 * abs(y1) - e[2] * z2 - e[1] * z1 + abs(y)
        slope[i + 9], band[i + 9], energy[i + 9] = x, y, z
        x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
    return least
