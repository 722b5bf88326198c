"""The breathing rate that a device reports. It is shown, but no verdict or alert rests on it."""

import math

import numpy as np

from dsp._base import Floats, Ring, Samples

_POSSIBLE_PER_MIN = (2.0, 120.0)  # 0, 255 and negative values are devices' codes for "no reading"
_VALID_S = 60.0  # a watch may write one reading a minute
# A device that has lost the breaths may repeat its last value. A whole number may really be steady.
_STALE_S, _STALE_WHOLE_NUMBER_S = 180.0, 900.0


class ReportedBreathingRate:
    """Holds each reading until the next, to give a value for each second. NaN is a gap.

    A second is final as soon as it has passed, because it has only the readings up to its start.
    """

    def __init__(self, kept_s: int) -> None:
        self.values = Ring(kept_s)
        # The last reading's time and value, and since when the value has been the same.
        self._last = np.array([[-math.inf], [math.nan], [-math.inf]])

    def push(self, samples: Samples, until_s: int) -> None:
        """Take every remaining reading before `until_s`."""
        is_reading = ~np.isnan(samples[1])  # a table's empty cell is NaN, and ends no reading
        times_s, per_min = samples[0][is_reading], samples[1][is_reading]
        is_new = per_min != np.concatenate((self._last[1], per_min))[:-1]
        rows = np.hstack((self._last, [times_s, per_min, np.where(is_new, times_s, -math.inf)]))
        rows[2] = np.maximum.accumulate(rows[2])
        self._last = rows[:, -1:]

        seconds = np.arange(self.values.end, until_s, dtype=np.float64)
        read_s, held, same_since_s = rows[:, rows[0].searchsorted(seconds, "right") - 1]
        is_valid = (seconds - read_s < _VALID_S) & (seconds - same_since_s < _stale_s(held))
        is_possible = (held >= _POSSIBLE_PER_MIN[0]) & (held <= _POSSIBLE_PER_MIN[1])
        self.values.extend(np.where(is_valid & is_possible, held, np.nan))


def _stale_s(per_min: Floats) -> Floats:
    """Return for how long each value may stay the same."""
    return np.where(per_min.round(1) == per_min.round(), _STALE_WHOLE_NUMBER_S, _STALE_S)
