"""Play several recordings at full speed in worker processes."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from devices import InputError
from streamer._messages import Message, State, Status
from streamer._station.replay import LONGEST_STEP_S, Play, Replay, advance
from streamer._station.station import Station
from streamer._workers import worker_pool
from streamer.events import Event

Reopener = Callable[[], tuple[Play, list[str]]]
"""Opens a recording again in a worker, so it must be picklable.

It also returns the list that reading adds its warnings to.
"""


@dataclass
class _Played:
    """The output of a worker, which collects what one recording gave."""

    steps: list[list[Event]] = field(default_factory=list)
    """The events of each step of `LONGEST_STEP_S`."""
    warnings: list[str] = field(default_factory=list)
    fault: InputError | None = None

    def publish(self, message: Message) -> None:
        if not isinstance(message.event, State | Status):
            self.steps[-1].append(message.event)


class ReplayOnCores(Replay):
    """Publishes the same events in the same order as `Replay`, but uses several cores."""

    def __init__(
        self,
        plays: Sequence[Play],
        reopeners: Sequence[Reopener],
        jobs: int,
        should_stop: Callable[[], bool],
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(plays, math.inf, should_stop)
        self._reopeners = reopeners
        self._jobs = jobs
        self._warn = warn

    async def run(self, station: Station) -> None:
        """Play every recording, and then publish the events step by step.

        After a stop, a wearer who was not played to the end gets an empty summary.
        """
        with worker_pool(self._jobs) as pool:
            futures = [pool.submit(_play_alone, each) for each in self._reopeners]
            while not self._should_stop() and not all(future.done() for future in futures):
                await asyncio.sleep(0.02)
        played = [_Played() if each.cancelled() else each.result() for each in futures]
        for warning in dict.fromkeys(warning for each in played for warning in each.warnings):
            self._warn(warning)
        for step in zip_longest(*(each.steps for each in played)):
            for wearer, events in zip(self.wearers, step, strict=True):
                station.announce(wearer, events or ())
            await asyncio.sleep(0)
        for wearer in self.wearers:
            station.finish(wearer)
        if fault := next((each.fault for each in played if each.fault), None):
            raise fault


def _play_alone(reopen: Reopener) -> _Played:
    """Play one recording to its end, in a worker."""
    play, warnings = reopen()
    already_shown = len(warnings)  # the parent process had these when it opened the file
    played = _Played()
    station = Station("", [played], replay=True)
    while not play.wearer.summary:
        played.steps.append([])
        try:
            advance(play, station, LONGEST_STEP_S * len(played.steps))
        except InputError as fault:
            played.fault = fault
            station.finish(play.wearer)
    played.warnings = warnings[already_shown:]
    return played
