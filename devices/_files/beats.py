"""Compare the times of heartbeats with their RR intervals."""

import math

import numpy as np

from devices._files.options import SECONDS_PER_UNIT
from devices._files.units import rr_per_second
from devices.samples import _Floats

_BEATS_IN_BLOCK = 10
_TOLERANCE_S = 0.005
_LEAST_MATCHING_SHARE = 0.4  # the other steps may be gaps


def time_per_interval(times_s: _Floats, intervals_s: _Floats) -> float:
    """Return how many seconds usually pass for each second of intervals, or NaN for too few beats.

    It is 1 for successive beats. It is measured over several beats, since times may be rough.
    """
    # Of beats that share a time, only the first is near it.
    marks = np.flatnonzero(np.diff(times_s, prepend=-np.inf) != 0)
    marks = marks[np.unique(marks // _BEATS_IN_BLOCK, return_index=True)[1]]
    spans_s, sums_s = np.diff(times_s[marks]), np.diff(np.cumsum(intervals_s)[marks])
    return float(np.median(spans_s / sums_s)) if len(spans_s) else math.nan


def unit_of_beat_times(times: _Floats, intervals: _Floats) -> str | None:
    """Return the unit in which many steps of `times` equal the RR intervals, or None if none does.

    A beat's time may be that of its interval's end or of its start.
    """
    intervals_s = intervals / rr_per_second(intervals)
    for unit in ("s", "ms", "min"):
        steps_s = np.diff(times) * SECONDS_PER_UNIT[unit]
        for own_s in (intervals_s[1:], intervals_s[:-1]):
            matches = np.count_nonzero(np.abs(steps_s - own_s) < _TOLERANCE_S)
            if matches > _LEAST_MATCHING_SHARE * len(steps_s):
                return unit
    return None
