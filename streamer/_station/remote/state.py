"""Sort what a broker sends by station, run and wearer."""

import math
from collections import Counter, OrderedDict
from collections.abc import Callable, Sized
from datetime import UTC, datetime
from itertools import combinations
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

_MOST_SUBJECTS = 500
_REMEMBERED_MESSAGES = 20_000  # so that one which is delivered twice can be dropped
_LONGEST_NAME = 200
_SILENT_S = 3.0  # a run that still goes on, beside a later one, is heard within this
_CONFLICT_S = 15.0  # two runs of one name conflict if both were heard within this
_KEEP_HIDDEN_S = 60.0  # only a status can show that an old-looking state has a wrong clock


class RemoteState:
    """Builds the state of every wearer and station from a broker's untrusted messages.

    A run is identified by its start. Of two runs, the later is the one that was heard later. So the
    order holds whatever a station's clock or its `seq` does at a restart.
    """

    speed = None
    duration_s = math.inf

    def __init__(self, topics: Topics, now_s: Callable[[], float]) -> None:
        self._topics = topics
        self._now_s = now_s
        self._wearers: dict[tuple[Run, str], RemoteWearer] = {}
        self._stations: list[RemoteStation] = []  # one for each run
        self._offline: set[str] = set()
        self._seen: OrderedDict[int, None] = OrderedDict()
        self.own_alarms = OwnAlarms(now_s)
        """The alerts of this computer itself."""
        self.ignored = 0
        """The number of messages that were invalid, or over the limit of subjects."""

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
            self.own_alarms,
            *(
                station
                for station in self._stations
                if station.run in runs
                or station.unresolved
                or (station.alerts and station.run not in expired)
            ),
        ]

    def handle(self, topic: str, payload: bytes, is_retained: bool = False) -> Message | None:
        """Take a message from the broker, and return it if it is an event that is new."""
        level, _, last = topic.removeprefix(f"{self._topics.prefix}/").partition("/")
        try:
            if level == STATION_LEVEL:
                self._handle_station(unquote(last)[:_LONGEST_NAME], is_offline=payload != b"online")
            elif last == "ack":
                if not is_retained and (ack := decode_ack(payload)):
                    self.acknowledge(*ack)
            elif last == "state" and not payload:
                self._forget_retained(topic)
            else:
                return self._handle_event(topic, payload, is_retained)
        except ValueError:
            self.ignored += 1
        return None

    def acknowledge(self, alert_id: str, raised_t: float | None) -> None:
        """Apply an acknowledgement that was made here or by another subscriber."""
        self.own_alarms.acknowledge(alert_id)
        for subject in (*self._wearers.values(), *self._stations):
            subject.acknowledge(alert_id, raised_t)

    def watch(self, broker_problem: str | None) -> None:
        """Follow restarts, expire old wearers and raise this computer's own alerts.

        Call it several times a second.
        """
        self._follow_restarts()
        self._forget_expired()
        watched = {w.name for w in self.wearers if w.status and w.is_live and not w.staleness}
        for wearer in self._wearers.values():
            wearer.is_watched_elsewhere = bool(wearer.staleness) and wearer.name in watched
        self._label_wearers()
        for subject in (*self._wearers.values(), *self._stations):
            subject.apply_acknowledgements()
        self.own_alarms.watch(broker_problem, self.wearers, self._conflicts())

    def _handle_station(self, name: str, is_offline: bool) -> None:
        """Apply a station's "online" or "offline"."""
        if is_offline:
            _check_room(self._offline)
            self._offline.add(name)
        else:
            self._offline.discard(name)
        for run in self._live_runs(name):
            run.is_offline = is_offline

    def _handle_event(self, topic: str, payload: bytes, is_retained: bool) -> Message | None:
        """Apply an event and return it, or return None for a repeat."""
        message = decode_message(payload)
        if topic != self._topics.of(message.subject, message.event.type):
            raise ValueError("it is on another's topic")
        if self._is_repeat(payload):
            return None
        station = self._station(message)
        event = message.event
        if isinstance(event, Alert) and kind_info(event.kind).about is About.STATION:
            station.handle_alert(event, message.seq)
            return message
        self._wearer(message.subject, station.run).handle(message, is_retained)
        if isinstance(event, State) and event.station_alerts is not None:
            station.handle_open_alerts(event.station_alerts, message.seq)
        if isinstance(event, State | Status) and not (is_retained or message.replay):
            self._note_alive(station.run, message)
        return message

    def _is_repeat(self, payload: bytes) -> bool:
        """Say whether this payload has come before, and remember it if not."""
        digest = hash(payload)
        if digest in self._seen:
            return True
        self._seen[digest] = None
        if len(self._seen) > _REMEMBERED_MESSAGES:
            self._seen.popitem(last=False)
        return False

    def _note_alive(self, run: Run, message: Message) -> None:
        """Record that a run is alive, given a state or a status that came straight from it."""
        run.note_alive(self._now_s())
        if isinstance(message.event, Status) and message.time:
            run.compare_clocks(message.time, datetime.now(UTC))
            if run.is_offline:  # that was the will of an earlier connection, or of another run
                self._handle_station(run.station, is_offline=False)

    def _station(self, message: Message) -> RemoteStation:
        """Return the station of a message's run, and add it if the run is new."""
        name = message.station
        start = message.run_start
        is_live = not message.replay
        for station in self._stations:
            run = station.run
            if (run.station, run.is_live) == (name, is_live) and is_same_run(run.start, start):
                return station
        _check_room(self._stations)
        run = Run(name, start, is_live, is_offline=is_live and name in self._offline)
        self._stations.append(RemoteStation(name, run, self._now_s))
        return self._stations[-1]

    def _wearer(self, name: str, run: Run) -> RemoteWearer:
        """Return the wearer of a run, and add them if they are new."""
        if (run, name) not in self._wearers:
            _check_room(self._wearers)
            self._wearers[run, name] = RemoteWearer(name, run, self._now_s)
            self._label_wearers()
        return self._wearers[run, name]

    def _live_runs(self, name: str) -> list[Run]:
        return [each.run for each in self._stations if each.name == name and each.is_live]

    def _follow_restarts(self) -> None:
        """Move the alerts of each run that was replaced to the run that replaced it."""
        for earlier in self._stations:
            if not (later := self._successor(earlier)):
                continue
            wearers = [each for each in self._wearers.values() if each.run is earlier.run]
            if wearers and all(each.is_expired for each in wearers):
                continue  # the alerts of another day must not ring again
            earlier.run.is_replaced = True
            _hand_over(earlier, later)
            for wearer in wearers:
                wearer.end_alerts()
                if same_wearer := self._wearers.get((later.run, wearer.name)):
                    _hand_over(wearer, same_wearer)
                    del self._wearers[earlier.run, wearer.name]

    def _successor(self, station: RemoteStation) -> RemoteStation | None:
        """Return the run of the same name that has taken this one's place, if there is one."""
        run = station.run
        if not run.is_live:
            return None
        same_name = (each for each in self._stations if each.name == run.station and each.is_live)
        latest = max(same_name, key=lambda each: each.run.last_alive_s)
        if run.has_ended:
            return latest if latest.run.last_alive_s > run.last_alive_s else None
        is_silent = self._now_s() - max(run.last_alive_s, station.received_s) >= _SILENT_S
        return latest if is_silent and latest.run.first_alive_s > run.last_alive_s else None

    def _conflicts(self) -> set[str]:
        """Return the names under which two stations are monitoring at once."""
        since_s = self._now_s() - _CONFLICT_S
        runs = {w.run for w in self._wearers.values() if w.is_live and not w.has_ended}
        return {one.station for one, other in combinations(runs, 2) if one.overlaps(other, since_s)}

    def _forget_expired(self) -> None:
        """Drop the wearers who have been hidden for a while, and the runs left with nothing."""
        now_s = self._now_s()
        self._wearers = {
            key: wearer
            for key, wearer in self._wearers.items()
            if not wearer.is_expired or now_s - wearer.received_s < _KEEP_HIDDEN_S
        }
        runs = {run for run, _ in self._wearers}
        self._stations = [
            each
            for each in self._stations
            if each.run in runs or each.unresolved or now_s - each.received_s < _KEEP_HIDDEN_S
        ]

    def _forget_retained(self, topic: str) -> None:
        """Drop a wearer whose station has removed their state, unless there is more to them."""
        for key, wearer in list(self._wearers.items()):
            is_meant = wearer.is_only_retained and self._topics.of(wearer.name, State.type) == topic
            # One who has expired stays hidden until the whole run is forgotten.
            if is_meant and not (wearer.ringing or wearer.is_expired):
                del self._wearers[key]

    def _label_wearers(self) -> None:
        """Give each wearer a label of their own, adding the station if two share a name."""
        taken: Counter[str] = Counter()
        for wearer in sorted(self.wearers, key=lambda each: each.is_watched_elsewhere):
            label = wearer.name if wearer.is_live else f"{wearer.name} (replay)"
            if taken[label]:
                label += f" at {wearer.run.station}"
            taken[label] += 1
            wearer.subject = label if taken[label] == 1 else f"{label} ({taken[label]})"


def _hand_over(earlier: RemoteSubject, later: RemoteSubject) -> None:
    """Move a subject's alerts and history to the same subject in a later run."""
    if earlier.alerts or earlier.unresolved or earlier.history:
        later.inherit(earlier)
        earlier.unresolved.clear()
        earlier.history.clear()


def _check_room(known: Sized) -> None:
    """Raise ValueError if there is no room for another, so that a flood cannot fill the memory."""
    if len(known) >= _MOST_SUBJECTS:
        raise ValueError("there are too many")
