"""Play recordings through a station, at any speed."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from devices import Recording
from streamer._station.station import Station, Wearer
from streamer.events import Alert

_TICK_S = 0.05
LONGEST_STEP_S = 240.0
_LONGEST_STALL_S = 0.5  # after a longer one, as when kernels compile, playing resumes with no jump


@dataclass
class Play:
    """A recording, with the wearer whose pipeline it feeds."""

    wearer: Wearer
    recording: Recording
    live_alerts: deque[Alert] = field(default_factory=deque)
    """The stored alert events that no pipeline makes, such as a device's, and acknowledgements."""


class Replay:
    """Plays recordings that all start together.

    `speed` is a multiple of real time, and may be infinite.
    """

    stations = ()

    def __init__(
        self,
        plays: Sequence[Play],
        speed: float,
        should_stop: Callable[[], bool],
    ) -> None:
        self._plays = plays
        self.speed = speed
        self._should_stop = should_stop

    @property
    def wearers(self) -> list[Wearer]:
        return [play.wearer for play in self._plays]

    @property
    def position_s(self) -> float:
        return max(play.recording.position_s for play in self._plays)

    @property
    def duration_s(self) -> float:
        return max(play.recording.duration_s for play in self._plays)

    async def run(self, station: Station) -> None:
        """Play to the end. Every wearer gets a summary, even after a stop or a fault in a file."""
        until_s = 0.0
        last_tick_s = time.monotonic()
        try:
            while not self._should_stop() and not all(wearer.summary for wearer in self.wearers):
                if math.isinf(self.speed):
                    await asyncio.sleep(0)
                    until_s += LONGEST_STEP_S
                else:
                    await asyncio.sleep(min(_TICK_S, LONGEST_STEP_S / self.speed / 2))
                    elapsed_s = time.monotonic() - last_tick_s
                    last_tick_s += elapsed_s
                    until_s += min(LONGEST_STEP_S, min(elapsed_s, _LONGEST_STALL_S) * self.speed)
                for play in self._plays:
                    advance(play, station, until_s)
        finally:
            for wearer in self.wearers:
                station.finish(wearer)


def advance(play: Play, station: Station, until_s: float) -> None:
    """Play one recording up to `until_s`, with its stored alerts at their own times."""
    wearer, recording, alerts = play.wearer, play.recording, play.live_alerts
    if wearer.summary:
        return
    while alerts and alerts[0].t <= until_s:
        station.push(wearer, recording.read(alerts[0].t))
        station.announce(wearer, [alerts.popleft()])
    station.push(wearer, recording.read(until_s))
    if recording.finished:
        station.finish(wearer)
