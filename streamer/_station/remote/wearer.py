"""A wearer in one run of a station, as a subscriber knows them."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from streamer._messages import STATE_VALID_S, Message, State, Status
from streamer._signals import Snapshot, Vitals
from streamer._station.remote.run import Run
from streamer._station.remote.subject import RemoteSubject
from streamer._text import time_of_day
from streamer.events import Alert, Summary, Verdict

_STATUS_STALE_S = 15.0
_FIRST_STATUS_S = 5.0  # a retained state comes at once, and its wearer's status a little later
_RESTARTING_S = 60.0  # for a station that has ended to begin its next recording
_KEEP_ENDED_S, _KEEP_STALE_S = 3600.0, 12 * 3600.0
_RING_STALE_S = 3600.0  # after this, the last known alert says too little to wake anyone again
_TRACE_S = 360


class RemoteWearer(RemoteSubject):
    def __init__(self, name: str, run: Run, now_s: Callable[[], float]) -> None:
        super().__init__(name, run, now_s)
        self.is_watched_elsewhere = False
        """This run has gone silent, and another station monitors a wearer of the same name."""
        self.is_only_retained = False
        """All that is known of the wearer is a state from the broker's store."""
        self._status_s = -math.inf
        self._state_seq = 0
        self._is_last_state = False
        self._recent: deque[tuple[float, Status]] = deque(maxlen=_TRACE_S)

    @property
    def has_ended(self) -> bool:
        return bool(self.summary) or self._is_last_state

    @property
    def staleness(self) -> str | None:
        """A status that has just come needs no two clocks to agree. Without one, they must."""
        if not self.is_live or self.has_ended:
            return None
        if self.run.is_offline:
            return f"{self.run.station} is offline"
        if self._now_s() - self._status_s < _STATUS_STALE_S or self._has_valid_state():
            return None
        latest = self.status or self.state
        since = latest and self.instant(latest.t)
        when = f" since {time_of_day(since)}" if since else ""
        return f"nothing has come{when}: check the station"

    @property
    def is_unwatched(self) -> bool:
        """Whether this subscriber must alarm that nobody watches the wearer.

        A laptop whose battery runs low shuts down in good order, so an end that was seen counts.
        """
        if not self.is_live:
            return False
        silent_s = self._now_s() - self.heard_s
        if self.has_ended or self.run.is_replaced:
            return self.run.was_alive and silent_s > _RESTARTING_S
        return bool(self.staleness) and (self.run.is_offline or silent_s >= _FIRST_STATUS_S)

    @property
    def is_expired(self) -> bool:
        """Whether the wearer was last heard of too long ago to be shown."""
        age_s = self._now_s() - self.heard_s
        if self.is_only_retained and self.state and (then := self.instant(self.state.t)):
            age_s = max(age_s, (datetime.now(UTC) - then).total_seconds())
        elif self.ringing:
            return False
        if self.has_ended or self.run.is_replaced:
            return age_s > _KEEP_ENDED_S and not self.unresolved
        return age_s > _KEEP_STALE_S

    @property
    def vitals(self) -> Vitals:
        if self.status or not self.state or self.staleness or (self.is_live and self.has_ended):
            return super().vitals
        state = self.state
        return replace(
            super().vitals,
            hr_bpm=state.hr_bpm,
            breaths_per_min=state.breaths_per_min,
            spo2=state.spo2,
            cycle_s=state.cycle_s,
        )

    def snapshot(self, span_s: int) -> Snapshot:
        hr, spo2, ve = np.full((3, span_s), np.nan)
        for heard_s, status in self._recent:
            if (age := int(self._now_s() - heard_s)) < span_s - 1:
                # Each fills two places, since one that comes a little late would leave a hole.
                hr[span_s - age - 2 : span_s - age] = status.hr_bpm
                spo2[span_s - age - 2 : span_s - age] = status.spo2
        return Snapshot(None, ve, hr, spo2, None, is_remote=True)

    def hear(self, message: Message, is_retained: bool) -> None:
        is_first = not (self.state or self.status or self.history)
        self.is_only_retained = is_retained and (is_first or self.is_only_retained)
        self.heard_s = self._now_s()
        match event := message.event:
            case Alert():
                self.hear_alert(event, message.seq)
            case Status():
                self._hear_status(event)
            case State():
                self._hear_state(message, event)
            case Summary():
                self.note(event)
                self._end()
            case _:
                self.note(event)

    def _hear_status(self, status: Status) -> None:
        if not self.has_ended and not (self.status and status.t < self.status.t):
            self._status_s = self._now_s()
            self._recent.append((self._status_s, status))
            self.note(status)

    def _hear_state(self, message: Message, state: State) -> None:
        if self.is_live and message.seq < self._state_seq:
            return
        self._state_seq = message.seq
        self.note(state)
        if self.is_live and message.is_last_state:
            self._is_last_state = self.run.has_ended = True
            self._end()
        else:
            self.hear_open_alerts(state.alerts, message.seq)

    def _end(self) -> None:
        self.status = None
        self.end_alerts()

    def _may_ring_again(self) -> bool:
        is_outdated = self._now_s() - self.heard_s > _RING_STALE_S or self.is_watched_elsewhere
        return self.is_live and not is_outdated

    def _has_valid_state(self) -> bool:
        until = self.state and self.state.valid_until
        is_recent = self._now_s() - self.heard_s < STATE_VALID_S
        return bool(not self.status and until and until >= datetime.now(UTC) and is_recent)

    def _verdict_before_a_window(self) -> Verdict:
        return self.state.state if self.state else Verdict.UNKNOWN
