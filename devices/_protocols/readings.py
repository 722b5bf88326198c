"""SpO2 and pulse, with the codes that devices send in their place taken out."""

import math

from devices.samples import Role

OXIMETRY = (Role.SPO2, Role.HR)
Reading = tuple[float, float]
NO_READING = (math.nan, math.nan)

_PULSE_CODES = (255, 511)


def reading(spo2: float, pulse: float) -> Reading:
    """Any saturation from 1 to 100 stands: 55 is real at altitude, and 0, 127 and 255 are codes."""
    return (
        spo2 if 1 <= spo2 <= 100 else math.nan,
        pulse if 0 < pulse < _PULSE_CODES[1] and pulse != _PULSE_CODES[0] else math.nan,
    )
