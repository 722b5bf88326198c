"""Represent an oximeter's reading, without the error codes that devices send as values."""

import math
from typing import NamedTuple

from devices.samples import Role

OXIMETRY = (Role.SPO2, Role.HR)

_NO_PULSE_8_BITS, _NO_PULSE_9_BITS = 255, 511


class Reading(NamedTuple):
    """Holds SpO2 in percent and the pulse in beats a minute. A missing value is NaN."""

    spo2: float
    pulse: float


NO_READING = Reading(math.nan, math.nan)


def reading(spo2: float, pulse: float) -> Reading:
    """Return a reading with NaN in place of each error code.

    Any SpO2 from 1 to 100 is kept, because 55 can be real at altitude. 0, 127 and 255 are codes.
    """
    return Reading(
        spo2 if 1 <= spo2 <= 100 else math.nan,
        pulse if 0 < pulse < _NO_PULSE_9_BITS and pulse != _NO_PULSE_8_BITS else math.nan,
    )
