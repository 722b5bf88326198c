"""One run of a station, from its start to its end, and how its clock stands to this computer's."""

import math
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta

_CLOCKS_AGREE = timedelta(seconds=5)
_CLOCK_READINGS = 100


@dataclass(eq=False)
class Run:
    """The times that end in `_s` are this subscriber's own, in seconds from its start."""

    station: str
    start: datetime | None
    """By the station's clock."""
    is_live: bool
    first_alive_s: float = -math.inf
    last_alive_s: float = -math.inf
    """When a status or a state last came straight from it, and not from the broker's store."""
    is_offline: bool = False
    """The broker says that its station has gone."""
    has_ended: bool = False
    """It has ended in good order."""
    is_replaced: bool = False
    """Another run of its station has begun since it was last heard."""
    clock_offset: timedelta = timedelta()
    """What to add to its times to get this computer's."""
    _offsets: deque[timedelta] = field(default_factory=lambda: deque(maxlen=_CLOCK_READINGS))

    @property
    def was_alive(self) -> bool:
        return self.last_alive_s > -math.inf

    def note_alive(self, now_s: float) -> None:
        if not self.was_alive:
            self.first_alive_s = now_s
        self.last_alive_s, self.is_replaced = now_s, False

    def compare_clocks(self, theirs: datetime, ours: datetime) -> None:
        """Take the time on a status, which is never queued, and the time at which it came."""
        self._offsets.append(ours - theirs)
        offset = min(self._offsets)  # that of the status which was delayed least
        self.clock_offset = offset if abs(offset) > _CLOCKS_AGREE else timedelta()

    def instant(self, seconds: float) -> datetime | None:
        """Return one of its times by this computer's clock."""
        return self.start and self.start + self.clock_offset + timedelta(seconds=seconds)
