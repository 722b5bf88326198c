"""Put a stamped stream's blocks back in order, each once."""

import bisect
from typing import NamedTuple

from devices._protocols import Block

_WAIT_S = 1.5
_LONGEST_STEP_S = 10.0  # further from the last block, the device's clock has been set
_MOST_WAITING = 256


class Arrival(NamedTuple):
    block: Block
    arrival_s: float


class Reorderer:
    """A block that leaves a hole waits a moment for the one that belongs there."""

    def __init__(self) -> None:
        self._waiting: list[Arrival] = []
        self._end_s: float | None = None
        self._latest_end_s = 0.0

    def put(self, arrival: Arrival) -> list[Arrival]:
        released = []
        start_s = arrival.block.start_s
        if self._end_s is None or abs(start_s - self._end_s) > _LONGEST_STEP_S:
            released, self._end_s = self.take(float("inf")), start_s
        self._latest_end_s = arrival.block.end_s
        bisect.insort(self._waiting, arrival, key=lambda each: each.block.end_s)
        return released + self.take(arrival.arrival_s)

    def take(self, now_s: float) -> list[Arrival]:
        released = []
        while self._waiting and self._end_s is not None:
            block = self._waiting[0].block
            slack_s = (block.end_s - block.start_s) / 2
            if block.start_s > self._end_s + slack_s:
                oldest = min(self._waiting, key=lambda each: each.arrival_s)
                if now_s - oldest.arrival_s < _WAIT_S and len(self._waiting) < _MOST_WAITING:
                    break
                if self._latest_end_s < oldest.block.start_s:  # all since are behind its stamp
                    self._waiting = [each for each in self._waiting if each is not oldest]
                    continue
            arrival = self._waiting.pop(0)
            if block.end_s > self._end_s + slack_s:  # or it is a repeat
                self._end_s = block.end_s
                released.append(arrival)
        return released
