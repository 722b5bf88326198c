"""Alerts about the station itself: its disk, its broker, its name and its sleep."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from streamer._alarms import AlertBook
from streamer._messages import MonitoringGap
from streamer.events import Alert, AlertKind


class _Rule(NamedTuple):
    raise_after_s: float
    clear_after_s: float
    while_it_lasts: str
    when_it_ends: str


# A broker that is restarted is soon back, and a disk that limps soon fails again.
_RULES = {
    AlertKind.BROKER_LOST: _Rule(
        1.5,
        0.5,
        "Other tents see nothing. Alerts are kept, and will be sent.",
        "The broker is back",
    ),
    AlertKind.STORAGE: _Rule(
        0.0, 4.5, "Monitoring goes on. Make room, or check the disk.", "The disk is back"
    ),
    AlertKind.STATION_CONFLICT: _Rule(
        0.0, 0.0, "Stop one, or give it another name with --station.", "The other one has gone"
    ),
}


@dataclass
class _Watched:
    problem: Callable[[], str | None]
    severity: Callable[[], int]
    level: int = 0
    """The severity now, or 0 with no problem."""
    since_s: float = 0.0
    told_level: int = 0


class StationAlarms:
    def __init__(self, recording_id: str, station: str) -> None:
        self._watched: dict[AlertKind, _Watched] = {}
        self._alerts = AlertBook(recording_id, station)

    def watch(
        self,
        kind: AlertKind,
        problem: Callable[[], str | None],
        severity: Callable[[], int] = lambda: 1,
    ) -> None:
        """Alert while there is a `problem`, and again whenever its `severity` rises."""
        self._watched[kind] = _Watched(problem, severity)

    def check(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        for kind, watched in self._watched.items():
            self._check_one(kind, watched, now_s)
        return self._alerts.take_changes()

    def note_gap(self, gap: MonitoringGap, since: str) -> list[Alert]:
        """Raise and clear the alert of a gap. It is over, so it only waits to be acknowledged."""
        self._alerts.now_s, kind = gap.end_s, AlertKind.MONITORING_GAP
        message = f"{gap.describe()}, from {since}. Nobody was watched then"
        self._alerts.open_alert(kind, gap.start_s, message)
        self._alerts.clear(kind, "Monitoring has resumed")
        return self._alerts.take_changes()

    def finish(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        self._alerts.finish("Monitoring ended")
        return self._alerts.take_changes()

    def _check_one(self, kind: AlertKind, watched: _Watched, now_s: float) -> None:
        rule, problem = _RULES[kind], watched.problem()
        level = max(1, watched.severity()) if problem else 0
        if level != watched.level:
            watched.level, watched.since_s = level, now_s
        lasted_s = now_s - watched.since_s
        if level > watched.told_level and lasted_s >= rule.raise_after_s:
            message = f"{problem}. {rule.while_it_lasts}"
            if watched.told_level:
                self._alerts.raise_again(kind, f"Worse: {message}")
            else:
                self._alerts.open_alert(kind, watched.since_s, message)
            watched.told_level = level
        elif level < watched.told_level and lasted_s >= rule.clear_after_s:
            if not level:
                self._alerts.clear(kind, rule.when_it_ends)
            watched.told_level = level
