"""Sort alerts and wearers so that the most serious comes first."""

from typing import NamedTuple

from streamer._alarms import kind_info
from streamer._messages import Subject
from streamer.events import Alert, AlertKind, Priority, Verdict

_PRIORITIES = (Priority.HIGH, Priority.MEDIUM, Priority.LOW)
_VERDICTS = (Verdict.UNKNOWN, Verdict.PB, Verdict.NO_PB)


class Rank(NamedTuple):
    """The sort key of an alert. In each field, the most serious is the lowest."""

    priority: int
    kind: int


class Urgency(NamedTuple):
    """The sort key of a wearer. In each field, the most urgent is the lowest."""

    ringing: Rank
    """The rank of the most serious alert that rings."""
    has_ended: bool
    open: Rank
    """The rank of the most serious open alert, even if it was acknowledged."""
    verdict: int


_NO_ALERT = Rank(len(_PRIORITIES), 0)
_STALE = Rank(_PRIORITIES.index(Priority.MEDIUM), kind_info(AlertKind.SIGNAL_LOST).rank)


def rank(alert: Alert) -> Rank:
    return Rank(_PRIORITIES.index(alert.priority), kind_info(alert.kind).rank)


def urgency(wearer: Subject) -> Urgency:
    """Return a wearer's sort key. A stale state counts as much as a lost signal."""
    open_ranks = [rank(alert) for alert in wearer.alerts.values()]
    if wearer.staleness:
        open_ranks.append(_STALE)
    return Urgency(
        ringing=min(map(rank, wearer.ringing), default=_NO_ALERT),
        has_ended=wearer.has_ended,
        open=min(open_ranks, default=_NO_ALERT),
        verdict=_VERDICTS.index(wearer.verdict),
    )
