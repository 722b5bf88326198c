"""Design second-order filter sections (biquads), by the bilinear transform.

scipy.signal has these, but takes longer to load than the rest of pbwatch. Each `frequency` is in
cycles a sample, which is Hz over the sampling rate.
"""

import math
from typing import NamedTuple

BUTTERWORTH_2 = math.sqrt(2)
BUTTERWORTH_4 = (2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8))
"""The damping of each section of a Butterworth filter, of order 2 and of order 4."""
_BESSEL_DAMPING = math.sqrt(3)
_BESSEL_POLE = math.sqrt((1 + math.sqrt(5)) / 2)  # over the frequency at which it is 3 dB down


class Biquad(NamedTuple):
    """The filter ``gain · (1 + b1 z⁻¹ + z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²)``."""

    gain: float
    b1: float
    a1: float
    a2: float


def low_pass(frequency: float, damping: float) -> Biquad:
    return _low_pass(math.tan(math.pi * frequency), damping)


def bessel_low_pass(frequency: float) -> Biquad:
    return _low_pass(_BESSEL_POLE * math.tan(math.pi * frequency), _BESSEL_DAMPING)


def high_pass(frequency: float, damping: float) -> Biquad:
    _, _, a1, a2 = low_pass(frequency, damping)
    return Biquad((1 - a1 + a2) / 4, -2.0, a1, a2)


def notch(frequency: float, quality: float) -> Biquad:
    gain = 1 / (1 + math.tan(math.pi * frequency / quality))
    b1 = -2 * math.cos(2 * math.pi * frequency)
    return Biquad(gain, b1, gain * b1, 2 * gain - 1)


def _low_pass(pole: float, damping: float) -> Biquad:
    scale = 1 + damping * pole + pole**2
    return Biquad(pole**2 / scale, 2.0, 2 * (pole**2 - 1) / scale, 1 - 2 * damping * pole / scale)
