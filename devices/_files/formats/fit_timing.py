"""Give times to the samples of a FIT file. All times count from FIT's epoch, in seconds."""

import math
from array import array
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import accumulate

from devices._files.limits import LONGEST_BREAK_S

_EPOCH = datetime(1989, 12, 31, tzinfo=UTC)
_FIRST_DATE_S = 0x1000_0000  # a smaller timestamp counts from when the device was switched on
_LONGEST_STEP_BACK_S = 60.0  # after a longer one, the records do not wait for the clock to catch up

# A watch writes a beat a moment after it happens, and rounds its clock to the second.
_MOST_BEHIND_S, _MOST_AHEAD_S = 3.0, 2.0
_MOST_EXCESS_S = 30.0  # of the intervals between two timestamps, over the time between those


class Clock:
    """Turns timestamps into times that run on where the watch's clock was set."""

    def __init__(self, warn: Callable[[str, str], None]) -> None:
        self._warn = warn
        self._shift_s = 0.0
        self._record_s = -math.inf
        self._has_date = False
        self.latest_s = -math.inf
        """The latest time so far."""

    def time_s(self, stamp: float, is_record: bool) -> float | None:
        """Return a message's time, or None if its timestamp cannot be right.

        Only records are written strictly in order, so only they can show that the clock was set.
        """
        if self._has_date and stamp < _FIRST_DATE_S:
            return None
        time_s = stamp + self._shift_s
        is_far = self.latest_s > -math.inf and abs(time_s - self.latest_s) > LONGEST_BREAK_S
        if is_record and (is_far or time_s < self._record_s - _LONGEST_STEP_BACK_S):
            self._warn(
                "its clock jumps, as when a watch sets it. The records are read as if they ran "
                "on, and are dated by the later clock",
                "jump",
            )
            time_s = self.latest_s + 1
            self._shift_s = time_s - stamp
        elif is_far:
            return None
        if is_record:
            self._record_s = time_s
        self._has_date = stamp >= _FIRST_DATE_S
        self.latest_s = max(self.latest_s, time_s)
        return time_s

    def date(self, time_s: float) -> datetime | None:
        """Return the date of a time, or None if the watch's clock was never set."""
        return _EPOCH + timedelta(seconds=time_s - self._shift_s) if self._has_date else None


class BeatTimer:
    """Times beat intervals by the timestamps of the messages that they lie between.

    Each beat follows the last by its interval, while that agrees with the clock. Beats that have
    fallen behind it come after a gap. Beats that run ahead of it are moved closer together.
    """

    def __init__(self) -> None:
        self._clock_s = self._beat_s = -math.inf
        self.waiting_ms = array("d")
        """The intervals since the last timestamp. Add new ones here."""
        self.untimed_ms = array("d")
        """The intervals that came before any timestamp, or were too many to fit between two."""

    def advance(self, clock_s: float) -> list[tuple[float, float]]:
        """Take the next timestamp, and return the time and interval of each waiting beat."""
        before_s = self._clock_s
        if clock_s <= before_s:
            return []
        self._clock_s = clock_s
        intervals_ms, self.waiting_ms = self.waiting_ms, array("d")
        if before_s == -math.inf:
            self._beat_s = clock_s
            self.untimed_ms += intervals_ms
            return []
        start_s, length_s = self._beat_s, sum(intervals_ms) / 1000
        if not 0 < length_s <= clock_s - before_s + _MOST_EXCESS_S:
            self.untimed_ms += intervals_ms
            return []
        if start_s + length_s < before_s - _MOST_BEHIND_S:
            start_s = min(before_s, clock_s - length_s)
        room_s = clock_s + _MOST_AHEAD_S - start_s
        s_per_ms = min(1.0, room_s / length_s) / 1000
        times_s = [start_s + s_per_ms * sum_ms for sum_ms in accumulate(intervals_ms)]
        self._beat_s = times_s[-1]
        return list(zip(times_s, intervals_ms, strict=True))

    def finish(self) -> list[tuple[float, float]]:
        """Return the beats after the last timestamp."""
        return self.advance(max(0.0, self._clock_s + 1))
