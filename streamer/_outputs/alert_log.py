"""Record when each alert of a night came, and how it ended."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from streamer._alarms import higher, kind_info
from streamer._messages import Message
from streamer.events import Alert, AlertKind, AlertState, ClearedBy, Priority


@dataclass
class LoggedAlert:
    """One alert from its raising to its clearing, summed up from all its events."""

    kind: AlertKind
    priority: Priority
    """The highest priority that it reached."""
    start_s: float
    end_s: float | None = None
    """None if its clearing is not on record."""
    cleared_by: ClearedBy | None = None


class AlertLog:
    """An output that sums up each subject's alerts, one entry for each id."""

    def __init__(self) -> None:
        self._alerts: defaultdict[str, dict[str, LoggedAlert]] = defaultdict(dict)

    def publish(self, message: Message) -> None:
        if isinstance(message.event, Alert):
            _add(self._alerts[message.subject], message.event)

    def of(self, subject: str) -> list[LoggedAlert]:
        return list(self._alerts[subject].values())


def logged(events: Iterable[Alert]) -> list[LoggedAlert]:
    """Sum up one subject's alert events, which are given oldest first."""
    alerts: dict[str, LoggedAlert] = {}
    for event in events:
        _add(alerts, event)
    return list(alerts.values())


def _add(alerts: dict[str, LoggedAlert], event: Alert) -> None:
    start_s = event.onset if kind_info(event.kind).is_raised_afterwards else event.t
    alert = alerts.setdefault(event.id, LoggedAlert(event.kind, event.priority, start_s))
    alert.priority = higher(alert.priority, event.priority)
    if event.state is AlertState.CLEARED:
        alert.end_s, alert.cleared_by = event.t, event.cleared_by
