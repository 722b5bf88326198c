"""One stream of one device, through all its connections."""

import math
from collections import Counter

import numpy as np

from devices._base import SampleQueue
from devices._live.clock import StreamClock
from devices._live.clock_drift import ClockDrift
from devices._protocols import Block, Stream
from devices._store import TIME_DECIMALS
from devices.samples import Role, _Floats

Gap = tuple[float, float, int]
"""Between two times, so many samples were lost."""

_TICKS = 10.0**TIME_DECIMALS  # in a second


class StreamBuffer:
    """Keeps a stream's samples, on the timeline, until they are read, and counts them."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.pace = ClockDrift()
        self.received: Counter[Role] = Counter()
        self.lost: Counter[Role] = Counter()
        self.heard_s: float | None = None
        """When its last block arrived on the present connection."""
        self.latest = dict.fromkeys(stream.roles, math.nan)
        self.valued_s = dict.fromkeys(stream.roles, -math.inf)
        """When each role last had a value."""
        self.end_s = -math.inf
        """It will give no more samples up to this time."""
        self._clock = StreamClock(stream, self.pace)
        self._queue = SampleQueue(len(stream.roles))
        self._read_s = 0.0
        self._is_resuming = self.is_recorded = False
        self._unrecorded: list[tuple[_Floats, _Floats]] = []
        self._gaps: list[Gap] = []

    def put(self, block: Block, arrival_s: float) -> None:
        self.heard_s = arrival_s
        self._clock.put(block, arrival_s)
        if not len(block.values):
            return
        present = np.isfinite(block.values)
        counts = [len(present)] * len(self.stream.roles)
        if np.count_nonzero(present) < present.size:
            counts = present.sum(axis=0).tolist()
        for role, count, last in zip(
            self.stream.roles, counts, block.values[-1].tolist(), strict=True
        ):
            self.received[role] += count
            self.latest[role] = last
            if count:
                self.valued_s[role] = arrival_s

    def disconnect(self) -> None:
        self.settle(math.inf)
        self._clock = StreamClock(self.stream, self.pace)
        self.heard_s, self._is_resuming = None, self.end_s >= 0

    def settle(self, now_s: float) -> None:
        for times_s, values, end_s, lost in self._clock.take(now_s):
            times_s, end_s = np.rint(times_s * _TICKS) / _TICKS, round(end_s * _TICKS) / _TICKS
            if self._is_resuming and self.stream.rate_hz and len(times_s):
                lost += max(0, round((times_s[0] - self.end_s) * self.stream.rate_hz) - 1)
                self._is_resuming = False
            # A sample is too late once its time has been read, or taken by another.
            first = int(times_s.searchsorted(max(self._read_s, self.end_s)))
            if self.end_s < 0:  # a backlog from before the start is no part of the recording
                lost -= int(np.searchsorted(times_s, 0))
            self._queue.put(times_s[first:], values[first:])
            if self.is_recorded and first < len(times_s):
                self._unrecorded.append((times_s[first:], values[first:]))
            if lost := lost + first:
                self.lost.update(dict.fromkeys(self.stream.roles, lost))
                self._gaps += [(max(0.0, min(self.end_s, end_s)), end_s, lost)] * self.is_recorded
            self.end_s = max(self.end_s, end_s)

    def take_unrecorded(self) -> tuple[list[tuple[_Floats, _Floats]], list[Gap]]:
        taken = self._unrecorded, self._gaps
        self._unrecorded, self._gaps = [], []
        return taken

    def read(self, until_s: float) -> tuple[_Floats, _Floats]:
        self._read_s = until_s
        return self._queue.take(until_s)
