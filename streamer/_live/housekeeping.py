"""Alerts about the station itself: its disk and its broker."""

from collections.abc import Callable

from streamer._wearer.alerts import AlertBook
from streamer.events import Alert, AlertKind

Problem = Callable[[], str | None]

# A broker that is restarted is soon back, and a disk that limps soon fails again.
_RAISE_AFTER_S = {AlertKind.BROKER_LOST: 1.5, AlertKind.STORAGE: 0.0}
_CLEAR_AFTER_S = {AlertKind.BROKER_LOST: 0.5, AlertKind.STORAGE: 4.5}
_WHILE_IT_LASTS = {
    AlertKind.BROKER_LOST: "Other tents see nothing. Alerts are kept, and will be sent.",
    AlertKind.STORAGE: "Monitoring goes on. Make room, or check the disk.",
}
_WHEN_IT_ENDS = {AlertKind.BROKER_LOST: "The broker is back", AlertKind.STORAGE: "The disk is back"}


class Housekeeping:
    def __init__(self, recording_id: str, station: str) -> None:
        self.watched: dict[AlertKind, Problem] = {}
        self._alerts = AlertBook(recording_id, station)
        self._since: dict[AlertKind, tuple[bool, float]] = {}

    def check(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        for kind, ask in self.watched.items():
            problem = ask()
            if self._since.setdefault(kind, (False, now_s))[0] != bool(problem):
                self._since[kind] = bool(problem), now_s
            since_s = self._since[kind][1]
            if problem and now_s - since_s >= _RAISE_AFTER_S[kind]:
                self._alerts.open_alert(kind, since_s, f"{problem}. {_WHILE_IT_LASTS[kind]}")
            elif not problem and now_s - since_s >= _CLEAR_AFTER_S[kind]:
                self._alerts.clear(kind, _WHEN_IT_ENDS[kind])
        return self._alerts.take_changes()

    def finish(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        for kind in self.watched:
            self._alerts.clear(kind, "Monitoring ended")
        return self._alerts.take_changes()
