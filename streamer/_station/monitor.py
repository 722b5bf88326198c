"""Run a team's devices through a station, second by second."""

import asyncio
import contextlib
import math
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from devices._base import BELTS
from devices._live import Connector, Device, Synchroniser, Timeline, running
from streamer._inspection import InspectablePipeline
from streamer._messages import GapDetector, Subject
from streamer._outputs import Recorder
from streamer._setup import Member
from streamer._station.station import Station, Wearer
from streamer._station.station_alarms import StationAlarms
from streamer._station.stored import describe_night, describe_wearer
from streamer._station.wearer_session import WearerSession
from streamer.events import AlertKind

# Analysing two seconds of samples costs little more than one. So in a team of this size or more,
# the wearers take turns, and half of them are analysed each second.
_LARGE_TEAM = 16
_STALL_S = 2.0  # a tick that is later than this means that the process was held up
_CLOCK_STEP_S = 30.0  # a larger change of the computer's clock is reported
_POLL_S = 0.25


class Monitor:
    """Runs a live team: reads every device and advances every pipeline, once a tick.

    The run's time starts when the monitor is made.
    """

    speed = None

    def __init__(
        self,
        members: Sequence[Member],
        connect: Connector,
        timeline: Timeline,
        *,
        station: str = "",
        record_path: Path | None = None,
        altitude_m: float | None = None,
        duration_s: float = math.inf,
        tick_s: int = 1,
        warn: Callable[[str], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self._timeline = timeline
        self.duration_s = duration_s
        self._tick_s = tick_s
        self._warn = warn
        self._should_stop = should_stop
        self._wall_error_s = 0.0
        self.position_s = 0.0
        self._gap_detector = GapDetector(self.position_s, tick_s)
        self._turn = 0
        self._turns = 2 if len(members) >= _LARGE_TEAM and tick_s == 1 else 1
        run_id = uuid.uuid4().hex
        self._sessions = []
        for member in members:
            devices = [Device(spec, connect, timeline.now_s, warn) for spec in member.devices]
            synchroniser = Synchroniser(devices, BELTS if member.calibration else ())
            pipeline = InspectablePipeline(
                synchroniser.channels,
                subject=member.name,
                recording_id=run_id,
                altitude_m=altitude_m,
                calibration=member.calibration,
                thresholds=member.thresholds,
            )
            wearer = Wearer(member.name, pipeline, timeline.start, is_live=True)
            self._sessions.append(WearerSession(wearer, synchroniser, run_id))
        self.wearers = [session.wearer for session in self._sessions]
        self.stations = [Subject(station, timeline.start, is_live=True)]
        """The one subject that holds the alerts about this station."""
        self.station_alarms = StationAlarms(run_id, station)
        self.recorder = None
        if record_path:
            night = describe_night(run_id, timeline.start, station, altitude_m)
            wearers = [
                (describe_wearer(member), session.synchroniser)
                for member, session in zip(members, self._sessions, strict=True)
            ]
            recorder = self.recorder = Recorder(record_path, night, wearers)
            self.station_alarms.watch(
                AlertKind.STORAGE, lambda: recorder.problem, lambda: recorder.severity
            )

    async def run(self, station: Station) -> None:
        """Monitor until the end.

        However the run ends, every device is told to stop and every wearer gets a summary.
        """
        with self.recorder or contextlib.nullcontext(), contextlib.ExitStack() as ending:
            ending.callback(self._record)
            for session in reversed(self._sessions):
                ending.callback(lambda each: each.finish(station, self.position_s), session)
            ending.callback(self._finish_station_alarms, station)
            devices = [device for each in self._sessions for device in each.synchroniser.devices]
            async with running(devices):
                while await self._wait_for_tick():
                    self._tick(station, self.position_s)

    def _tick(self, station: Station, now_s: float) -> None:
        """Do one tick's work: reminders, each wearer, the station's alarms and the recording."""
        self._check_wall_clock()
        station.remind(now_s)
        self._check_for_gap(station, now_s)
        self._turn = (self._turn + 1) % self._turns
        for place, session in enumerate(self._sessions):
            session.tick(station, now_s, has_turn=place % self._turns == self._turn)
        station.announce(self.stations[0], self.station_alarms.check(now_s))
        self._record()

    def _check_for_gap(self, station: Station, now_s: float) -> None:
        """Raise an alert if the computer has slept since the last tick."""
        gap = self._gap_detector.check(now_s)
        if gap is None:
            return
        for wearer in self.wearers:
            wearer.gaps.append(gap)
        own = self.stations[0]
        station.announce(own, self.station_alarms.note_gap(gap, own.time_of(gap.start_s)))

    def _finish_station_alarms(self, station: Station) -> None:
        self._check_for_gap(station, self.position_s)
        station.announce(self.stations[0], self.station_alarms.finish(self.position_s))
        station.release(self.stations[0])

    def _record(self) -> None:
        if self.recorder:
            self.recorder.commit(self.position_s)

    async def _wait_for_tick(self) -> bool:
        """Wait until the next tick is due, and say whether the run goes on."""
        last_s = self.position_s
        due_s = min(math.floor(last_s) + self._tick_s, self.duration_s)
        while (now_s := self._timeline.now_s()) < due_s and not self._should_stop():
            await asyncio.sleep(min(_POLL_S, due_s - now_s + 0.001))
        if now_s - last_s > self._tick_s + _STALL_S:
            await asyncio.sleep(1)  # let the ports deliver what came meanwhile, so it is no gap
        self.position_s = round(min(self._timeline.now_s(), self.duration_s), 3)
        return self.position_s < round(self.duration_s, 3) and not self._should_stop()

    def _check_wall_clock(self) -> None:
        """Warn if the computer's clock has been set since the last warning."""
        error_s = self._timeline.wall_error_s()
        step_s = error_s - self._wall_error_s
        if abs(step_s) > _CLOCK_STEP_S:
            self._wall_error_s = error_s
            self._warn(
                f"the computer's clock was set {'ahead' if step_s > 0 else 'back'} by "
                f"{abs(step_s):.0f} s. Events keep to the clock as it was at the start"
            )
