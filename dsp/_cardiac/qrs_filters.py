"""An ECG's slope, and the energy of its QRS band."""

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

_HISTORY = 9  # so in a kernel's loop, place i + 9 is the present
# Ringing down through a flat stretch would end in subnormal numbers, which are very slow. So this
# is added to the slope, with a sign that alternates lest the high-pass remove it.
_LEAST = 1e-150


def _multiplied(polynomials: list[tuple[float, ...]]) -> tuple[float, ...]:
    return tuple(functools.reduce(np.convolve, map(np.array, polynomials)).tolist())


# Each cascade as one filter: its poles lie far enough apart for that, and it takes half the sums.
_SLOPE_ZEROS = _multiplied([(1, each.b1, 1) for each in SLOPE])
_SLOPE_POLES, _BAND_POLES, _ENERGY_POLES = (
    _multiplied([(1, each.a1, each.a2) for each in sections])
    for sections in (SLOPE, BAND, [ENERGY])
)


class QrsFilters:
    """Their gains are left out, since nothing depends on an ECG's own."""

    def __init__(self, kept: int) -> None:
        self._last, self._least = math.nan, _LEAST
        self._kept = self._end = kept
        self._work = np.zeros((4, kept))  # the steps, the slope, the band and the energy

    def push(self, cells: Floats, earlier: int) -> tuple[Floats, Floats]:
        """The slope and the energy from `earlier` samples before these, until the next call."""
        kept, end, work = self._kept, self._kept + len(cells), self._work
        if end > work.shape[1]:
            work = np.empty((4, end + len(cells) // 8))
        work[:, :kept] = self._work[:, self._end - kept : self._end]
        self._work, self._end = work, end
        self._last = _fill_steps(cells, self._last, work[0, kept:end])
        _apply_zeros(_SLOPE_ZEROS, work[0, kept - _HISTORY :], work[1, kept:end])
        poles = _SLOPE_POLES, _BAND_POLES, _ENERGY_POLES
        self._least = _recurse(*poles, self._least, work, kept - _HISTORY, len(cells))
        return work[1, kept - earlier : end], work[3, kept - earlier : end]


@fusing_kernel
def _fill_steps(cells: Floats, last: float, steps: Floats) -> float:
    """A gap is level, and its far edge makes no step. Returns the last cell."""
    for i in range(len(cells)):
        step, last = cells[i] - last, cells[i]
        steps[i] = 0.0 if math.isnan(step) else step
    return last


@fusing_kernel
def _apply_zeros(b: tuple[float, ...], steps: Floats, out: Floats) -> None:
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
    """Each sum takes its newest term last, so that a sample hardly waits for the one before."""
    slope, band, energy = work[1, at:], work[2, at:], work[3, at:]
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
