"""One run of a station, from its start to its end, as a subscriber sees it."""

import math
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta

_CLOCKS_AGREE = timedelta(seconds=5)
_CLOCK_READINGS = 100


@dataclass(eq=False)
class Run:
    """Records when a run was heard, and how far its clock is from this computer's.

    The times that end in `_s` are the subscriber's own, in seconds from its start.
    """

    station: str
    start: datetime | None
    """Its start, by the station's clock."""
    is_live: bool
    first_alive_s: float = -math.inf
    last_alive_s: float = -math.inf
    """When a status or a state last came straight from it, and was not a retained one."""
    is_offline: bool = False
    """Whether the broker says that its station has gone."""
    has_ended: bool = False
    """Whether it has ended in good order."""
    is_replaced: bool = False
    """Whether another run of its station has begun since it was last heard."""
    clock_offset: timedelta = timedelta()
    """What to add to its times to get this computer's."""
    _offsets: deque[timedelta] = field(default_factory=lambda: deque(maxlen=_CLOCK_READINGS))

    @property
    def was_alive(self) -> bool:
        return self.last_alive_s > -math.inf

    def note_alive(self, now_s: float) -> None:
        if not self.was_alive:
            self.first_alive_s = now_s
        self.last_alive_s = now_s
        self.is_replaced = False

    def overlaps(self, other: "Run", since_s: float) -> bool:
        """Say whether two runs of one name were both alive after `since_s`, and at once."""
        both_began_s = max(since_s, self.first_alive_s, other.first_alive_s)
        both_alive_s = min(self.last_alive_s, other.last_alive_s)
        return self.station == other.station and both_alive_s > both_began_s

    def compare_clocks(self, theirs: datetime, ours: datetime) -> None:
        """Update `clock_offset` from the time on a status and the time at which it came.

        A status is never queued, so its delay is short.
        """
        self._offsets.append(ours - theirs)
        offset = min(self._offsets)  # that of the status which was delayed least
        self.clock_offset = offset if abs(offset) > _CLOCKS_AGREE else timedelta()

    def instant(self, seconds: float) -> datetime | None:
        """Return one of its times by this computer's clock."""
        if self.start is None:
            return None
        return self.start + self.clock_offset + timedelta(seconds=seconds)
