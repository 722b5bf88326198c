"""Put the blocks of a stamped stream back in order, and drop repeats."""

import bisect
import math
from typing import NamedTuple

from devices._protocols import Block

_WAIT_S = 1.5  # for a missing block
_LONGEST_STEP_S = 10.0  # a larger step between blocks means that the device's clock was set
_MOST_WAITING = 256


class Arrival(NamedTuple):
    """Pairs a block with the time on the timeline at which it arrived."""

    block: Block
    arrival_s: float


class Reorderer:
    """Releases blocks in the order of their stamps.

    A block that follows a gap waits a moment, in case the missing block is still to come.
    """

    def __init__(self) -> None:
        self._waiting: list[Arrival] = []
        self._end_s: float | None = None  # of the last block that was released
        self._latest_end_s = 0.0  # of the last block that arrived

    def put(self, arrival: Arrival) -> list[Arrival]:
        """Add a block, and return the blocks that are ready."""
        released = []
        start_s = arrival.block.start_s
        if self._end_s is None or abs(start_s - self._end_s) > _LONGEST_STEP_S:
            released = self.take(math.inf)
            self._end_s = start_s
        self._latest_end_s = arrival.block.end_s
        bisect.insort(self._waiting, arrival, key=lambda each: each.block.end_s)
        return released + self.take(arrival.arrival_s)

    def take(self, now_s: float) -> list[Arrival]:
        """Return the blocks that follow on without a gap, or that have waited long enough."""
        released = []
        while self._waiting and self._end_s is not None:
            block = self._waiting[0].block
            slack_s = (block.end_s - block.start_s) / 2
            if block.start_s > self._end_s + slack_s:
                oldest = min(self._waiting, key=lambda each: each.arrival_s)
                if now_s - oldest.arrival_s < _WAIT_S and len(self._waiting) < _MOST_WAITING:
                    break
                if self._latest_end_s < oldest.block.start_s:
                    # The blocks that came after it have earlier stamps, so its stamp is wrong.
                    self._waiting = [each for each in self._waiting if each is not oldest]
                    continue
            arrival = self._waiting.pop(0)
            if block.end_s > self._end_s + slack_s:  # otherwise it is a repeat
                self._end_s = block.end_s
                released.append(arrival)
        return released
