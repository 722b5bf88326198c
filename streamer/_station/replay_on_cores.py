"""Play several recordings at full speed, each on a core, to the same events in the same order."""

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
"""Also gives the list that reading adds its warnings to. Workers need it to be picklable."""


@dataclass
class _Played:
    steps: list[list[Event]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fault: InputError | None = None

    def publish(self, message: Message) -> None:
        if not isinstance(message.event, State | Status):
            self.steps[-1].append(message.event)


class ReplayOnCores(Replay):
    def __init__(
        self,
        plays: Sequence[Play],
        reopeners: Sequence[Reopener],
        jobs: int,
        should_stop: Callable[[], bool],
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(plays, math.inf, should_stop)
        self._reopeners, self._jobs, self._warn = reopeners, jobs, warn

    async def run(self, station: Station) -> None:
        """After a stop, a wearer who was not played to the end gets an empty summary."""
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
    (play, warnings), played = reopen(), _Played()
    station, already_told = Station("", [played], replay=True), len(warnings)
    while not play.wearer.summary:
        played.steps.append([])
        try:
            advance(play, station, LONGEST_STEP_S * len(played.steps))
        except InputError as fault:
            played.fault = fault
            station.finish(play.wearer)
    played.warnings = warnings[already_told:]
    return played
