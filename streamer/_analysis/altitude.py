"""Give a recording's altitude for each second, without the faults of a GPS or an altimeter."""

import numpy as np
from numpy.typing import NDArray

import dsp
from devices import Role
from dsp._base import Floats
from streamer._analysis.played import PlayedRecording
from streamer._signals import ALTITUDE_RANGES

_ZERO_M = 0.2  # an EDF's scaling leaves a zero a little off
_NEAR_SEA_M = 50
_CALIBRATING_S, _LEAST_JUMP_M, _FASTEST_CLIMB_M_S = 600, 20, 5


def altitude_m(played: PlayedRecording) -> Floats:
    """Return the altitude at 1 Hz, from its own channel or from pressure, or else all NaN."""
    for role, (low, high) in ALTITUDE_RANGES.items():
        times_s, values = played.samples.get(role, (np.empty(0), np.empty(0)))
        is_possible = (values >= low) & (values <= high)
        if is_possible.any():
            times_s, values = times_s[is_possible], values[is_possible]
            metres = values if role is Role.ALTITUDE else dsp.pressure_altitude(values)
            kept = ~_lacks_fix(times_s, metres)
            metres = _calibrated(times_s[kept], metres[kept])
            return np.interp(np.arange(played.seconds), times_s[kept], metres, np.nan, np.nan)
    return np.full(played.seconds, np.nan)


def _calibrated(times_s: Floats, metres: Floats) -> Floats:
    """Correct the first minutes by the jump that a watch makes when it calibrates its altimeter."""
    steps_m = np.diff(metres)
    is_jump = np.abs(steps_m) > _LEAST_JUMP_M + _FASTEST_CLIMB_M_S * np.diff(times_s)
    jumps_m = np.where(is_jump & (times_s[1:] < _CALIBRATING_S), steps_m, 0)
    return metres + np.append(np.cumsum(jumps_m[::-1])[::-1], 0)


def _lacks_fix(times_s: Floats, metres: Floats) -> NDArray[np.bool_]:
    """Flag the zeros that a GPS writes while it has no fix.

    A zero is a real altitude only if the values around it are near sea level too.
    """
    is_zero = abs(metres) < _ZERO_M
    if is_zero.all():
        return ~is_zero
    around = np.interp(times_s, times_s[~is_zero], metres[~is_zero])
    return is_zero & (abs(around) > _NEAR_SEA_M)
