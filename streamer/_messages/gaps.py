"""Monitoring gaps: times when a computer slept or was stopped, and so watched nobody."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from streamer._alarms import kind_info
from streamer._text import length_of_time
from streamer.events import Alert, AlertState

SHORTEST_GAP_S = 15.0

_MARGIN_S = 15.0  # the last samples lag the stop, and a dead link shows only after it


class MonitoringGap(NamedTuple):
    """A time without monitoring, in seconds from the start of the run."""

    start_s: float
    end_s: float

    def describe(self) -> str:
        return f"The computer slept or was stopped for {length_of_time(self.end_s - self.start_s)}"


class GapDetector:
    """Notices that the computer slept or was stopped, from the time between two checks."""

    def __init__(self, start_s: float, interval_s: float = 0.0) -> None:
        """Start at `start_s`. The usual `interval_s` between checks is no part of a gap."""
        self._checked_s = start_s
        self._shortest_s = interval_s + SHORTEST_GAP_S

    def check(self, now_s: float) -> MonitoringGap | None:
        """Return the time since the last check, if it was long enough to be a gap."""
        gap = MonitoringGap(self._checked_s, now_s)
        self._checked_s = now_s
        return gap if gap.end_s - gap.start_s >= self._shortest_s else None


def explained(alert: Alert, gaps: Iterable[MonitoringGap]) -> Alert:
    """Return the alert, with its message naming the gap if it is a loss that began in one."""
    if not kind_info(alert.kind).is_explained_by_gap:
        return alert
    if alert.state is not AlertState.RAISED or alert.repeat:
        return alert
    if not any(start - _MARGIN_S <= alert.onset <= end + _MARGIN_S for start, end in gaps):
        return alert
    what = f"{alert.device}: lost" if alert.device else f"No {alert.signal or 'signal'}"
    return replace(alert, message=f"{what} while the computer slept or was stopped")
