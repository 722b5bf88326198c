"""One wearer's pipeline: timed chunks in, events out."""

import math
from collections.abc import Iterable

from devices import Channel, Chunk
from devices._base import SampleQueue
from dsp import Calibration
from streamer._scheduler import Detector
from streamer._signals import (
    LONGEST_ADVANCE_S,
    LONGEST_DELAY_S,
    Annotations,
    History,
    Limits,
    Snapshot,
    Vitals,
    WearerSignals,
    take_snapshot,
    vitals,
)
from streamer.events import Event
from streamer.thresholds import Thresholds

__all__ = ["Pipeline"]


class Pipeline:
    """Synchronous, causal, and on the samples' time alone.

    Time advances to the earliest `end_s` among the channels in use, so keep each one moving:
    for a silent channel, push a chunk with no samples. The events do not depend on how the
    samples are cut into chunks, or on how the channels take turns.

    `subject` and `recording_id` only make the alerts' ids unique. With the belts'
    `calibration`, volumes are in litres. `altitude_m` sets the default `thresholds` of SpO2.
    """

    def __init__(
        self,
        channels: Iterable[Channel],
        *,
        subject: str = "",
        recording_id: str = "",
        altitude_m: float | None = None,
        calibration: Calibration | None = None,
        thresholds: Thresholds | None = None,
    ) -> None:
        channels = list(channels)
        self._series = WearerSignals(channels, calibration)
        self._detector = Detector(
            self._series, recording_id, subject, altitude_m, thresholds or Thresholds()
        )
        self._queues = {role: SampleQueue() for role in self._series.roles}
        self._ends_s = {channel.role: 0.0 for channel in channels}
        self._reached_s = 0
        self._finished = self._is_advancing = False
        self._trace: History | None = None

    def push(self, chunk: Chunk) -> list[Event]:
        """Take a chunk, and return the events that it lets the pipeline decide."""
        self._check(chunk)
        self._ends_s[chunk.role] = chunk.end_s
        if chunk.role in self._queues:
            self._queues[chunk.role].put(chunk.times_s.copy(), chunk.values.copy())
        until_s = min(self._ends_s[role] for role in self._queues or self._ends_s)
        return self._advance(math.floor(until_s))

    def finish(self) -> list[Event]:
        """End the recording: the last windows, the clearing of open alerts, and the summary."""
        self._check_running()
        self._finished = True
        duration_s = max(self._ends_s.values(), default=0.0)
        events = self._advance(math.ceil(duration_s) + LONGEST_DELAY_S, duration_s)
        return events + self._detector.finish(duration_s)

    def _keep_marks(self) -> Annotations:
        return self._series.keep_marks()

    def _keep_trace(self) -> History:
        self._trace = History(self._series)
        return self._trace

    def _vitals(self) -> Vitals:
        return vitals(self._series, self._present_s(), self._detector.cycle_s)

    def _limits(self) -> Limits:
        self._check_not_advancing()
        return self._detector.limits

    def _snapshot(self, span_s: int) -> Snapshot:
        return take_snapshot(self._series, self._present_s(), span_s, self._detector.spectrum)

    def _present_s(self) -> int:
        self._check_not_advancing()
        return min(self._reached_s, math.floor(max(self._ends_s.values(), default=0)))

    def _advance(self, until_s: int, duration_s: float = math.inf) -> list[Event]:
        events: list[Event] = []
        self._is_advancing = True
        try:
            while self._reached_s < until_s:
                now_s = self._reached_s = min(until_s, self._reached_s + LONGEST_ADVANCE_S)
                samples = {role: queue.take(now_s) for role, queue in self._queues.items()}
                news = self._series.advance(samples, now_s)
                events += self._detector.catch_up(news, now_s, duration_s)
                if self._trace:
                    self._trace.catch_up()
        finally:
            self._is_advancing = False
        return events

    def _check(self, chunk: Chunk) -> None:
        self._check_running()
        if chunk.role not in self._ends_s:
            raise ValueError(f"no {chunk.role} channel; there is: {', '.join(self._ends_s)}")
        start_s = chunk.times_s[0] if len(chunk.times_s) else chunk.end_s
        if not self._ends_s[chunk.role] <= start_s < math.inf:
            raise ValueError(
                f"a {chunk.role} chunk starts at {start_s} s, "
                f"but the one before it ended at {self._ends_s[chunk.role]} s"
            )

    def _check_running(self) -> None:
        if self._finished:
            raise RuntimeError("this pipeline has finished; make a new one")

    def _check_not_advancing(self) -> None:
        if self._is_advancing:  # its series have not all reached the same second
            raise RuntimeError("a pipeline cannot be read while it is being pushed")
