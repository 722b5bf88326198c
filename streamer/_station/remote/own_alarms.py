"""A subscriber's own alerts: that it cannot see a wearer, and why."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from streamer._alarms import AlertBook, kind_info
from streamer._messages import MonitoringGap, Subject
from streamer._station.remote.wearer import RemoteWearer
from streamer.events import Alert, AlertKind, AlertState

_RESUMING_S = 5.0  # for stations to find a broker that is back, or for this computer to catch up


class OwnAlarms(Subject):
    """Raises the alerts that are shown and sounded on this computer alone, and never published."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        super().__init__("this computer", datetime.now(UTC), is_live=True)
        self.on_alert: Callable[[Alert], None] = lambda alert: None
        """Called each time that an alert is raised or cleared."""
        self._now_s = now_s
        self._book = AlertBook("", self.subject, self._emit)
        self._unwatched: dict[str, set[RemoteWearer]] = {}
        self._conflicts: set[str] = set()
        self._trusted_from_s = 0.0  # until then, a silence is not blamed on a station

    def acknowledge(self, alert_id: str) -> None:
        if alert := self.alerts.get(alert_id):
            self._book.now_s = round(self._now_s(), 3)
            self.note(replace(alert, state=AlertState.ACKNOWLEDGED, t=self._book.now_s))
            if kind_info(alert.kind).is_raised_afterwards:
                self._book.clear(alert.kind, "This computer is awake again", alert.signal)

    def note_gap(self, gap: MonitoringGap) -> None:
        """Raise an alert for a time when this computer slept. Acknowledging it clears it."""
        self._book.now_s = round(gap.end_s, 3)
        self._trusted_from_s = gap.end_s + _RESUMING_S
        since = self.time_of(gap.start_s)
        message = f"{gap.describe()}, from {since}. No alarm could sound here then"
        self._book.open_alert(AlertKind.MONITORING_GAP, gap.start_s, message, signal=since)

    def watch(
        self,
        broker_problem: str | None,
        wearers: Sequence[RemoteWearer],
        conflicts: Collection[str],
    ) -> None:
        """Raise and clear the alerts for a lost broker, a lost station and a conflict.

        `conflicts` are the names under which two stations are monitoring at once.
        """
        now_s = self._book.now_s = round(self._now_s(), 3)
        if broker_problem:
            self._book.open_alert(AlertKind.BROKER_LOST, now_s, broker_problem)
            self._trusted_from_s = now_s + _RESUMING_S
            return
        unwatched = [wearer for wearer in wearers if wearer.is_unwatched]
        if unwatched and now_s < self._trusted_from_s:
            return
        self._book.clear(AlertKind.BROKER_LOST, "The broker is back")
        self._watch_stations(unwatched, now_s)
        for name in self._conflicts.difference(conflicts):
            self._book.clear(AlertKind.STATION_CONFLICT, f"There is one {name} again", name)
        for name in conflicts:
            message = f"Two computers monitor as the station {name}. Stop or rename one"
            self._book.open_alert(AlertKind.STATION_CONFLICT, now_s, message, signal=name)
        self._conflicts = set(conflicts)

    def _watch_stations(self, unwatched: Sequence[RemoteWearer], now_s: float) -> None:
        """Keep one alert for each station with unwatched wearers, and raise it again for more."""
        by_station: dict[str, list[RemoteWearer]] = {}
        for wearer in unwatched:
            by_station.setdefault(wearer.run.station, []).append(wearer)
        for station in self._unwatched.keys() - by_station.keys():
            del self._unwatched[station]
            message = f"No wearer of {station} is missing now"
            self._book.clear(AlertKind.STATION_LOST, message, station)
        for station, wearers in by_station.items():
            reported = self._unwatched.get(station)
            self._unwatched[station] = set(wearers)
            if reported is None:
                message = _describe(station, wearers)
                self._book.open_alert(AlertKind.STATION_LOST, now_s, message, signal=station)
            elif not reported.issuperset(wearers):
                self._book.raise_again(AlertKind.STATION_LOST, _describe(station, wearers), station)

    def _emit(self, alert: Alert) -> None:
        self.note(alert)
        self.on_alert(alert)


def _describe(station: str, wearers: Sequence[RemoteWearer]) -> str:
    """Return the message that says why a station's wearers are unwatched."""
    names = ", ".join(sorted({wearer.name for wearer in wearers}))
    if all(wearer.has_ended or wearer.run.is_replaced for wearer in wearers):
        return f"Station {station} has stopped monitoring {names}"
    if any(wearer.run.is_offline for wearer in wearers):
        return f"Station {station} is offline: no news of {names}"
    return f"Station {station} is silent: no news of {names}"
