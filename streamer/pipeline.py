"""One wearer's pipeline: timed chunks in, events out."""

import math
from collections.abc import Iterable, Mapping

from devices import Channel, Chunk, Role
from devices._base import SampleQueue
from dsp import Calibration
from dsp._base import Samples
from dsp._periodicity import PbRules
from streamer._detection import fitted_models
from streamer._scheduler import Scheduler
from streamer._signals import LONGEST_ADVANCE_S, LONGEST_DELAY_S, WearerSignals
from streamer.events import Event
from streamer.thresholds import Thresholds

__all__ = ["Pipeline"]


class Pipeline:
    """Turns one wearer's samples into windows, alerts and a summary, as the samples come.

    It does no I/O, never looks ahead, and knows no time but that of the samples. Its time advances
    to the earliest `end_s` among the channels in use, so keep each one moving: for a silent
    channel, push a chunk with no samples. The events do not depend on how the samples are cut
    into chunks, or on how the channels take turns.

    `subject` and `recording_id` only make the alerts' ids unique. With the belts' `calibration`,
    volumes are in litres. `altitude_m` sets the default `thresholds` of SpO2.
    """

    _rules = PbRules()
    _models = fitted_models()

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
        self._signals = WearerSignals(channels, calibration, self._rules)
        self._scheduler = Scheduler(
            self._signals,
            self._rules,
            self._models,
            recording_id=recording_id,
            subject=subject,
            altitude_m=altitude_m,
            thresholds=thresholds or Thresholds(),
        )
        self._queues = {role: SampleQueue() for role in self._signals.roles}
        self._ends_s = {channel.role: 0.0 for channel in channels}
        self._reached_s = 0
        self._finished = False

    def push(self, chunk: Chunk) -> list[Event]:
        """Take a chunk, and return the events that it lets the pipeline decide."""
        self._check(chunk)
        self._ends_s[chunk.role] = chunk.end_s
        self._signals.altitude.push(chunk)
        if chunk.role in self._queues:
            self._queues[chunk.role].put(chunk.times_s.copy(), chunk.values.copy())
        until_s = min(self._ends_s[role] for role in self._queues or self._ends_s)
        return self._advance(math.floor(until_s))

    def finish(self) -> list[Event]:
        """End the recording. Return the last windows and alerts, and then the summary."""
        self._check_running()
        self._finished = True
        duration_s = max(self._ends_s.values(), default=0.0)
        events = self._advance(math.ceil(duration_s) + LONGEST_DELAY_S, duration_s)
        return events + self._scheduler.finish(duration_s)

    def _advance(self, until_s: int, duration_s: float = math.inf) -> list[Event]:
        """Process the waiting samples up to `until_s`, in steps that the rings can hold."""
        events: list[Event] = []
        while self._reached_s < until_s:
            self._reached_s = min(until_s, self._reached_s + LONGEST_ADVANCE_S)
            samples = {role: queue.take(self._reached_s) for role, queue in self._queues.items()}
            events += self._step(samples, duration_s)
        return events

    def _step(self, samples: Mapping[Role, Samples], duration_s: float) -> list[Event]:
        found = self._signals.advance(samples, self._reached_s)
        return self._scheduler.run(found, self._reached_s, duration_s)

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
