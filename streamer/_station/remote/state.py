"""Sort what a broker sends by station, run and wearer."""

import math
from collections import Counter, OrderedDict
from collections.abc import Callable, Sized
from datetime import UTC, datetime
from urllib.parse import unquote

from streamer._alarms import About, kind_info
from streamer._messages import (
    Message,
    State,
    Status,
    Subject,
    decode_ack,
    decode_message,
    is_same_run,
)
from streamer._outputs.mqtt import STATION_LEVEL, Topics
from streamer._station.remote.own_alarms import OwnAlarms
from streamer._station.remote.run import Run
from streamer._station.remote.subject import RemoteStation, RemoteSubject
from streamer._station.remote.wearer import RemoteWearer
from streamer.events import Alert

_MOST_SUBJECTS, _REMEMBERED = 500, 20_000
_SILENT_S = 3.0  # a run that still goes on, beside a later one, is heard within this
_CONFLICT_S = 15.0
_KEEP_HIDDEN_S = 60.0  # only a status can show that an old-looking state has a wrong clock


class RemoteState:
    """Takes whatever a broker sends. Nothing in it is trusted.

    A run is known by its start, and the later of two runs is the one that was heard later. So the
    order holds whatever a station's clock or its `seq` does at a restart.
    """

    speed = None
    duration_s = math.inf

    def __init__(self, topics: Topics, now_s: Callable[[], float]) -> None:
        self._topics, self._now_s = topics, now_s
        self._wearers: dict[tuple[Run, str], RemoteWearer] = {}
        self._stations: list[RemoteStation] = []  # one for each run
        self._offline: set[str] = set()
        self._seen: OrderedDict[int, None] = OrderedDict()
        self.here = OwnAlarms(now_s)
        self.ignored = 0

    @property
    def position_s(self) -> float:
        return self._now_s()

    @property
    def wearers(self) -> list[RemoteWearer]:
        return [wearer for wearer in self._wearers.values() if not wearer.is_expired]

    @property
    def stations(self) -> list[Subject]:
        """This computer, and each station that has a wearer to show or an alert."""
        runs = {wearer.run for wearer in self.wearers}
        expired = {run for run, _ in self._wearers} - runs
        return [
            self.here,
            *(
                station
                for station in self._stations
                if station.run in runs
                or station.unresolved
                or (station.alerts and station.run not in expired)
            ),
        ]

    def hear(self, topic: str, payload: bytes, is_retained: bool = False) -> Message | None:
        """Take a message from the broker, and return it if it is an event that is new."""
        level, _, last = topic.removeprefix(f"{self._topics.prefix}/").partition("/")
        try:
            if level == STATION_LEVEL:
                self._hear_station(unquote(last)[:200], is_offline=payload != b"online")
            elif last == "ack":
                if not is_retained and (ack := decode_ack(payload)):
                    self.acknowledge(*ack)
            elif last == "state" and not payload:
                self._forget_retained(topic)
            else:
                return self._hear_event(topic, payload, is_retained)
        except ValueError:
            self.ignored += 1
        return None

    def acknowledge(self, alert_id: str, raised_t: float | None) -> None:
        """Take an acknowledgement that was made here or in another tent."""
        self.here.acknowledge(alert_id)
        for subject in (*self._wearers.values(), *self._stations):
            subject.acknowledge(alert_id, raised_t)

    def watch(self, broker_problem: str | None) -> None:
        """Do what the passing of time calls for. Call it several times a second."""
        self._follow_restarts()
        self._forget_expired()
        watched = {w.name for w in self.wearers if w.status and w.is_live and not w.staleness}
        for wearer in self._wearers.values():
            wearer.is_watched_elsewhere = bool(wearer.staleness) and wearer.name in watched
        self._label_wearers()
        for subject in (*self._wearers.values(), *self._stations):
            subject.apply_answers()
        self.here.watch(broker_problem, self.wearers, self._conflicts())

    def _hear_station(self, name: str, is_offline: bool) -> None:
        if is_offline:
            _check_room(self._offline)
            self._offline.add(name)
        else:
            self._offline.discard(name)
        for run in self._live_runs(name):
            run.is_offline = is_offline

    def _hear_event(self, topic: str, payload: bytes, is_retained: bool) -> Message | None:
        message = decode_message(payload)
        if topic != self._topics.of(message.subject, message.event.type):
            raise ValueError("it is on another's topic")
        if (digest := hash(payload)) in self._seen:
            return None
        self._seen[digest] = None
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)

        station, event = self._station(message), message.event
        if isinstance(event, Alert) and kind_info(event.kind).about is About.STATION:
            station.hear_alert(event, message.seq)
            return message
        self._wearer(message.subject, station.run).hear(message, is_retained)
        if isinstance(event, State) and event.station_alerts is not None:
            station.hear_open_alerts(event.station_alerts, message.seq)
        if isinstance(event, State | Status) and not (is_retained or message.replay):
            self._note_alive(station.run, message)
        return message

    def _note_alive(self, run: Run, message: Message) -> None:
        run.note_alive(self._now_s())
        if isinstance(message.event, Status) and message.time:
            run.compare_clocks(message.time, datetime.now(UTC))
            if run.is_offline:  # that was the will of an earlier connection, or of another run
                self._hear_station(run.station, is_offline=False)

    def _station(self, message: Message) -> RemoteStation:
        name, start, is_live = message.station, message.run_start, not message.replay
        for station in self._stations:
            run = station.run
            if (run.station, run.is_live) == (name, is_live) and is_same_run(run.start, start):
                return station
        _check_room(self._stations)
        run = Run(name, start, is_live, is_offline=is_live and name in self._offline)
        self._stations.append(RemoteStation(name, run, self._now_s))
        return self._stations[-1]

    def _wearer(self, name: str, run: Run) -> RemoteWearer:
        if (run, name) not in self._wearers:
            _check_room(self._wearers)
            self._wearers[run, name] = RemoteWearer(name, run, self._now_s)
            self._label_wearers()
        return self._wearers[run, name]

    def _live_runs(self, name: str) -> list[Run]:
        return [each.run for each in self._stations if each.name == name and each.is_live]

    def _follow_restarts(self) -> None:
        """Hand the alerts of each run that another has replaced to that run's subjects."""
        for earlier in self._stations:
            if not (later := self._successor(earlier)):
                continue
            wearers = [each for each in self._wearers.values() if each.run is earlier.run]
            if wearers and all(each.is_expired for each in wearers):
                continue  # the alerts of another day are not brought back to life
            earlier.run.is_replaced = True
            _hand_over(earlier, later)
            for wearer in wearers:
                wearer.end_alerts()
                if heir := self._wearers.get((later.run, wearer.name)):
                    _hand_over(wearer, heir)
                    del self._wearers[earlier.run, wearer.name]

    def _successor(self, station: RemoteStation) -> RemoteStation | None:
        """Return the run of the same name that has taken this one's place, if there is one."""
        run = station.run
        if not run.is_live:
            return None
        namesakes = (each for each in self._stations if each.name == run.station and each.is_live)
        latest = max(namesakes, key=lambda each: each.run.last_alive_s)
        if run.has_ended:
            return latest if latest.run.last_alive_s > run.last_alive_s else None
        is_silent = self._now_s() - max(run.last_alive_s, station.heard_s) >= _SILENT_S
        return latest if is_silent and latest.run.first_alive_s > run.last_alive_s else None

    def _conflicts(self) -> set[str]:
        """Return the names that have two runs, each heard since the other began."""
        since_s = self._now_s() - _CONFLICT_S
        runs = {w.run for w in self._wearers.values() if w.is_live and not w.has_ended}
        return {
            run.station
            for run in runs
            for other in runs
            if other is not run
            and other.station == run.station
            and min(run.last_alive_s, other.last_alive_s)
            > max(since_s, run.first_alive_s, other.first_alive_s)
        }

    def _forget_expired(self) -> None:
        now_s = self._now_s()
        self._wearers = {
            key: wearer
            for key, wearer in self._wearers.items()
            if not wearer.is_expired or now_s - wearer.heard_s < _KEEP_HIDDEN_S
        }
        runs = {run for run, _ in self._wearers}
        self._stations = [
            each
            for each in self._stations
            if each.run in runs or each.unresolved or now_s - each.heard_s < _KEEP_HIDDEN_S
        ]

    def _forget_retained(self, topic: str) -> None:
        """Drop a wearer whose station has removed their state, unless there is more to them."""
        for key, wearer in list(self._wearers.items()):
            is_meant = wearer.is_only_retained and self._topics.of(wearer.name, State.type) == topic
            # One who has expired stays hidden until the whole run is forgotten.
            if is_meant and not (wearer.ringing or wearer.is_expired):
                del self._wearers[key]

    def _label_wearers(self) -> None:
        taken: Counter[str] = Counter()
        for wearer in sorted(self.wearers, key=lambda each: each.is_watched_elsewhere):
            label = wearer.name if wearer.is_live else f"{wearer.name} (replay)"
            if taken[label]:
                label += f" at {wearer.run.station}"
            taken[label] += 1
            wearer.subject = label if taken[label] == 1 else f"{label} ({taken[label]})"


def _hand_over(earlier: RemoteSubject, later: RemoteSubject) -> None:
    if earlier.alerts or earlier.unresolved or earlier.history:
        later.inherit(earlier)
        earlier.unresolved.clear()
        earlier.history.clear()


def _check_room(known: Sized) -> None:
    if len(known) >= _MOST_SUBJECTS:
        raise ValueError("there are too many")
