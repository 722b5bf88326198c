"""An ECG's slope, and the energy of its QRS band, in one pass."""

import math

import numpy as np

from dsp._arrays import Floats
from dsp._jit import fusing_kernel
from dsp._stream import biquads

RATE_HZ = 250.0
SECTIONS = np.array(
    [
        *(biquads.low_pass(30 / RATE_HZ, damping) for damping in biquads.BUTTERWORTH_4),
        *(biquads.notch(mains_hz / RATE_HZ, 4) for mains_hz in (50, 60)),
        # A moving electrode has little power above 10 Hz, and muscle has most of its own above 25.
        biquads.high_pass(10 / RATE_HZ, biquads.BUTTERWORTH_2),
        biquads.low_pass(25 / RATE_HZ, biquads.BUTTERWORTH_2),
        biquads.bessel_low_pass(6 / RATE_HZ),
    ]
)
# Ringing down through a flat stretch would end in subnormal numbers, which are very slow. So a
# step of nothing is this, which changes sign each time lest the high-pass remove it.
_LEAST_STEP = 1e-150

_Pair = tuple[float, float]


class QrsFilters:
    """Their gains are left out, since nothing depends on an ECG's own."""

    def __init__(self) -> None:
        self._memory = np.zeros((len(SECTIONS) + 1, 2))
        self._memory[-1] = math.nan, _LEAST_STEP  # the last cell, and step

    def push(self, cells: Floats, slope: Floats, energy: Floats) -> None:
        """Fill `slope` and `energy`."""
        _filter(SECTIONS, self._memory, cells, slope, energy)


@fusing_kernel
def _section(c: tuple[float, float, float], x: float, w: _Pair) -> tuple[float, _Pair]:
    """Direct form II, arranged so that a sample waits for one addition in each section."""
    b1, a1, a2 = c
    return x + ((b1 - a1) * w[0] + (1 - a2) * w[1]), (x - a2 * w[1] - a1 * w[0], w[0])


@fusing_kernel
def _filter(sections: Floats, memory: Floats, cells: Floats, slope: Floats, energy: Floats) -> None:
    """Each section has variables of its own, which the compiler keeps in registers."""

    def load(k: int) -> tuple[tuple[float, float, float], _Pair]:
        return (sections[k, 1], sections[k, 2], sections[k, 3]), (memory[k, 0], memory[k, 1])

    (c0, w0), (c1, w1), (c2, w2), (c3, w3) = load(0), load(1), load(2), load(3)
    (c4, w4), (c5, w5), (c6, w6) = load(4), load(5), load(6)
    last, least = memory[7, 0], memory[7, 1]
    for i in range(len(cells)):
        x, last, least = cells[i] - last, cells[i], -least
        if not abs(x) > 0:  # a gap is level, and its far edge makes no step
            x = least
        x, w0 = _section(c0, x, w0)
        x, w1 = _section(c1, x, w1)
        x, w2 = _section(c2, x, w2)
        x, w3 = _section(c3, x, w3)
        slope[i] = x
        x, w4 = _section(c4, x, w4)
        x, w5 = _section(c5, x, w5)
        energy[i], w6 = _section(c6, abs(x), w6)
    for k, w in enumerate((w0, w1, w2, w3, w4, w5, w6, (last, least))):
        memory[k, 0], memory[k, 1] = w
