"""Run a team's devices through a station, second by second."""

import asyncio
import contextlib
import math
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from devices import Role
from devices._base import BELTS
from devices._live import Connector, Device, Synchroniser, Timeline, running
from dsp._base import or_none
from dsp._oximetry import is_saturation
from streamer._inspection import InspectablePipeline
from streamer._messages import GapDetector, Status, Subject
from streamer._outputs import Recorder
from streamer._setup import Member
from streamer._station.equipment import Equipment
from streamer._station.station import Station, Wearer
from streamer._station.station_alarms import StationAlarms
from streamer._station.stored import describe_night, describe_wearer
from streamer.events import AlertKind

# Two seconds of samples cost little more than one, so from this size half are analysed each second.
_LARGE_TEAM = 16
_STALL_S = 2.0
_CLOCK_STEP_S = 30.0


class Monitor:
    """Time starts when it is made."""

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
        self.duration_s, self._tick_s = duration_s, tick_s
        self._warn = warn
        self._should_stop = should_stop
        self._wall_error_s = 0.0
        self.position_s = 0.0
        self._gap_detector = GapDetector(self.position_s, tick_s)
        self._turn, self._turns = 0, 2 if len(members) >= _LARGE_TEAM and tick_s == 1 else 1
        run_id = uuid.uuid4().hex
        self._posts = []
        for member in members:
            devices = [Device(spec, connect, timeline.now_s, warn) for spec in member.devices]
            feed = Synchroniser(devices, BELTS if member.calibration else ())
            pipeline = InspectablePipeline(
                feed.channels,
                subject=member.name,
                recording_id=run_id,
                altitude_m=altitude_m,
                calibration=member.calibration,
                thresholds=member.thresholds,
            )
            wearer = Wearer(member.name, pipeline, timeline.start, is_live=True)
            self._posts.append(_WearerSession(wearer, feed, run_id))
        self.wearers = [post.wearer for post in self._posts]
        self.stations = [Subject(station, timeline.start, is_live=True)]
        self.station_alarms = StationAlarms(run_id, station)
        self.recorder = None
        if record_path:
            night = describe_night(run_id, timeline.start, station, altitude_m)
            wearers = [
                (describe_wearer(m), p.feed) for m, p in zip(members, self._posts, strict=True)
            ]
            recorder = self.recorder = Recorder(record_path, night, wearers)
            self.station_alarms.watch(
                AlertKind.STORAGE, lambda: recorder.problem, lambda: recorder.severity
            )

    async def run(self, station: Station) -> None:
        """Every device is told to stop, and every wearer gets a summary, whatever ends it."""
        with self.recorder or contextlib.nullcontext(), contextlib.ExitStack() as ending:
            ending.callback(self._record)
            for post in reversed(self._posts):
                ending.callback(lambda each: each.finish(station, self.position_s), post)
            ending.callback(self._finish_housekeeping, station)
            async with running(device for post in self._posts for device in post.feed.devices):
                while await self._next_second():
                    self._tick(station, self.position_s)

    def _tick(self, station: Station, now_s: float) -> None:
        self._check_wall_clock()
        station.remind(now_s)
        self._check_for_gap(station, now_s)
        self._turn = (self._turn + 1) % self._turns
        for place, post in enumerate(self._posts):
            post.tick(station, now_s, has_turn=place % self._turns == self._turn)
        station.announce(self.stations[0], self.station_alarms.check(now_s))
        self._record()

    def _check_for_gap(self, station: Station, now_s: float) -> None:
        gap = self._gap_detector.check(now_s)
        if gap is None:
            return
        for wearer in self.wearers:
            wearer.gaps.append(gap)
        own = self.stations[0]
        station.announce(own, self.station_alarms.note_gap(gap, own.time_of(gap.start_s)))

    def _finish_housekeeping(self, station: Station) -> None:
        self._check_for_gap(station, self.position_s)
        station.announce(self.stations[0], self.station_alarms.finish(self.position_s))
        station.release(self.stations[0])

    def _record(self) -> None:
        if self.recorder:
            self.recorder.commit(self.position_s)

    async def _next_second(self) -> bool:
        """False at the end."""
        last_s, due_s = (
            self.position_s,
            min(math.floor(self.position_s) + self._tick_s, self.duration_s),
        )
        while (now_s := self._timeline.now_s()) < due_s and not self._should_stop():
            await asyncio.sleep(min(0.25, due_s - now_s + 0.001))
        if now_s - last_s > self._tick_s + _STALL_S:
            await asyncio.sleep(1)  # the ports hold what came meanwhile, which is no gap
        self.position_s = round(min(self._timeline.now_s(), self.duration_s), 3)
        return self.position_s < round(self.duration_s, 3) and not self._should_stop()

    def _check_wall_clock(self) -> None:
        error_s = self._timeline.wall_error_s()
        if abs(step_s := error_s - self._wall_error_s) > _CLOCK_STEP_S:
            self._wall_error_s = error_s
            self._warn(
                f"the computer's clock was set {'ahead' if step_s > 0 else 'back'} by "
                f"{abs(step_s):.0f} s. Events keep to the clock as it was at the start"
            )


class _WearerSession:
    """One wearer's devices, and the pipeline that they feed."""

    def __init__(self, wearer: Wearer, feed: Synchroniser, run_id: str) -> None:
        self.wearer = wearer
        self.feed = feed
        self._equipment = [Equipment(device, run_id, wearer.subject) for device in feed.devices]

    def tick(self, station: Station, now_s: float, has_turn: bool) -> None:
        if has_turn:
            station.push(self.wearer, self.feed.read(now_s))
        else:
            self.feed.settle(now_s)
        station.announce(self.wearer, [a for each in self._equipment for a in each.check(now_s)])
        station.report(self.wearer, self._status(now_s))

    def finish(self, station: Station, now_s: float) -> None:
        station.push(self.wearer, self.feed.finish(now_s))
        station.report(self.wearer, self._status(now_s))
        station.announce(self.wearer, [a for each in self._equipment for a in each.finish(now_s)])
        station.finish(self.wearer)

    def _status(self, now_s: float) -> Status:
        vitals = self.wearer.pipeline.vitals()
        # A device's own reading is newer than the series, and goes the moment the finger is out.
        spo2, pulse = (self.feed.latest(role, now_s) for role in (Role.SPO2, Role.HR))
        return Status(
            t=now_s,
            hr_bpm=or_none(pulse) if vitals.hr_bpm is None else vitals.hr_bpm,
            breaths_per_min=vitals.breaths_per_min,
            spo2=spo2 if is_saturation(spo2) else None,
            cycle_s=vitals.cycle_s,
            ve_l_min=vitals.ve_l_min,
            volume_units=vitals.volume_units,
            quality=vitals.quality,
            devices=tuple(each.status() for each in self._equipment),
            received=self.feed.received,
            lost=self.feed.lost,
            limits=self.wearer.limits,
        )
