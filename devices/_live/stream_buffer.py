"""Buffer the samples of one stream of one device, across all of its connections."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from devices._base import SampleQueue
from devices._live.clock import StreamClock
from devices._live.clock_drift import ClockDrift
from devices._protocols import Block, Stream
from devices._store import TIME_DECIMALS
from devices.samples import Role, _Floats

_TICKS_PER_S = 10.0**TIME_DECIMALS


class Gap(NamedTuple):
    """Says how many samples were lost between two times."""

    start_s: float
    end_s: float
    lost: int


class StreamBuffer:
    """Keeps a stream's samples until they are read, and counts those received and lost."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.drift = ClockDrift()
        self.received: Counter[Role] = Counter()
        self.lost: Counter[Role] = Counter()
        self.heard_s: float | None = None
        """When its last block arrived on the present connection."""
        self.latest = dict.fromkeys(stream.roles, math.nan)
        """Each role's newest value, or NaN."""
        self.valued_s = dict.fromkeys(stream.roles, -math.inf)
        """When each role last had a value."""
        self.end_s = -math.inf
        """The stream is complete up to this time."""
        self.is_recorded = False
        """Whether to keep samples and gaps for `take_unrecorded`."""
        self._clock = StreamClock(stream, self.drift)
        self._queue = SampleQueue(len(stream.roles))
        self._read_s = 0.0
        self._is_resuming = False  # after a reconnection, until the first samples come
        self._unrecorded: list[tuple[_Floats, _Floats]] = []
        self._gaps: list[Gap] = []

    def put(self, block: Block, arrival_s: float) -> None:
        """Hand a block to the stream's clock, and count its values."""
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
        """Place all samples that are still held, and start a new clock for the next connection."""
        self.settle(math.inf)
        self._clock = StreamClock(self.stream, self.drift)
        self.heard_s = None
        self._is_resuming = self.end_s >= 0

    def settle(self, now_s: float) -> None:
        """Queue the samples that the clock has placed on the timeline, and count those lost."""
        for times_s, values, end_s, lost in self._clock.take(now_s):
            times_s = np.rint(times_s * _TICKS_PER_S) / _TICKS_PER_S
            end_s = round(end_s * _TICKS_PER_S) / _TICKS_PER_S
            if self._is_resuming and self.stream.rate_hz and len(times_s):
                lost += max(0, round((times_s[0] - self.end_s) * self.stream.rate_hz) - 1)
                self._is_resuming = False
            # A sample is too late if its time has been read, or an earlier block covers it.
            first = int(times_s.searchsorted(max(self._read_s, self.end_s)))
            if self.end_s < 0:  # a backlog from before the start is no part of the recording
                lost -= int(np.searchsorted(times_s, 0))
            self._queue.put(times_s[first:], values[first:])
            if self.is_recorded and first < len(times_s):
                self._unrecorded.append((times_s[first:], values[first:]))
            lost += first
            if lost:
                self.lost.update(dict.fromkeys(self.stream.roles, lost))
                if self.is_recorded:
                    self._gaps.append(Gap(max(0.0, min(self.end_s, end_s)), end_s, lost))
            self.end_s = max(self.end_s, end_s)

    def take_unrecorded(self) -> tuple[list[tuple[_Floats, _Floats]], list[Gap]]:
        """Return the samples, as times and values, and the gaps since the last call."""
        taken = self._unrecorded, self._gaps
        self._unrecorded, self._gaps = [], []
        return taken

    def read(self, until_s: float) -> tuple[_Floats, _Floats]:
        """Remove and return the times and values of the samples before `until_s`."""
        self._read_s = until_s
        return self._queue.take(until_s)
