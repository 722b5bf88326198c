"""Keep the time that all of a station's devices share."""

import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime


def elapsed_s() -> float:
    """Read a clock that nobody can set, and that runs on while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)  # time.monotonic stops in sleep there
    return time.monotonic()


class Timeline:
    """Counts the seconds since it was made. The wall clock only gives the date of that start."""

    def __init__(
        self, clock: Callable[[], float] = elapsed_s, wall: Callable[[], float] = time.time
    ) -> None:
        self._clock, self._wall = clock, wall
        self._zero_s = clock()
        self.start = datetime.fromtimestamp(wall(), UTC)

    def now_s(self) -> float:
        return self._clock() - self._zero_s

    def wall_error_s(self) -> float:
        """Return how far the computer's clock has been set ahead since the start."""
        return self._wall() - self.start.timestamp() - self.now_s()
