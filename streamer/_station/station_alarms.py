"""Raise alerts about the station itself: its disk, its broker, its name and its sleep."""

from collections.abc import Callable
from typing import NamedTuple

from streamer._alarms import AlertBook
from streamer._debounce import Debouncer
from streamer._messages import MonitoringGap
from streamer.events import Alert, AlertKind


class _Rule(NamedTuple):
    """When an alert about the station is raised and cleared, and what it says."""

    raise_after_s: float
    clear_after_s: float
    advice: str
    """The words that follow the problem in the alert's message."""
    clearing_message: str


_RULES = {
    AlertKind.BROKER_LOST: _Rule(
        raise_after_s=1.5,  # a broker that is restarted is soon back
        clear_after_s=0.5,
        advice="Other tents see nothing. Alerts are kept, and will be sent.",
        clearing_message="The broker is back",
    ),
    AlertKind.STORAGE: _Rule(
        raise_after_s=0.0,
        clear_after_s=4.5,  # a failing disk soon fails again
        advice="Monitoring goes on. Make room, or check the disk.",
        clearing_message="The disk is back",
    ),
    AlertKind.STATION_CONFLICT: _Rule(
        raise_after_s=0.0,
        clear_after_s=0.0,
        advice="Stop one, or give it another name with --station.",
        clearing_message="The other one has gone",
    ),
}


class _Watched(NamedTuple):
    """A source of problems, with the severity that has been confirmed for it."""

    problem: Callable[[], str | None]
    severity: Callable[[], int]
    debouncer: Debouncer


class StationAlarms:
    """Watches the station's own problems. Each method returns the alerts that have changed."""

    def __init__(self, recording_id: str, station: str) -> None:
        self._watched: dict[AlertKind, _Watched] = {}
        self._alerts = AlertBook(recording_id, station)

    def watch(
        self,
        kind: AlertKind,
        problem: Callable[[], str | None],
        severity: Callable[[], int] = lambda: 1,
    ) -> None:
        """Raise an alert while `problem` returns a text, and again whenever `severity` rises."""
        rule = _RULES[kind]
        debouncer = Debouncer(rule.raise_after_s, rule.clear_after_s)
        self._watched[kind] = _Watched(problem, severity, debouncer)

    def check(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        for kind, watched in self._watched.items():
            self._check_one(kind, watched, now_s)
        return self._alerts.take_changes()

    def note_gap(self, gap: MonitoringGap, since: str) -> list[Alert]:
        """Raise and clear the alert of a gap. It is over, so it only waits to be acknowledged.

        `since` is the start of the gap, in words.
        """
        self._alerts.now_s = gap.end_s
        message = f"{gap.describe()}, from {since}. Nobody was watched then"
        self._alerts.open_alert(AlertKind.MONITORING_GAP, gap.start_s, message)
        self._alerts.clear(AlertKind.MONITORING_GAP, "Monitoring has resumed")
        return self._alerts.take_changes()

    def finish(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        self._alerts.finish("Monitoring ended")
        return self._alerts.take_changes()

    def _check_one(self, kind: AlertKind, watched: _Watched, now_s: float) -> None:
        """Raise, raise again or clear one kind's alert, once a change of severity has lasted."""
        problem = watched.problem()
        level = max(1, watched.severity()) if problem else 0
        level_before = watched.debouncer.level
        if not watched.debouncer.observe(level, now_s):
            return
        rule = _RULES[kind]
        if level == 0:
            self._alerts.clear(kind, rule.clearing_message)
        elif level_before == 0:
            self._alerts.open_alert(kind, watched.debouncer.since_s, f"{problem}. {rule.advice}")
        elif level > level_before:
            self._alerts.raise_again(kind, f"Worse: {problem}. {rule.advice}")
