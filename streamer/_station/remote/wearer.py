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
_KEEP_ENDED_S = 3600.0
_KEEP_STALE_S = 12 * 3600.0
_RING_STALE_S = 3600.0  # after this, the last known alert says too little to wake anyone again
_TRACE_S = 360


class RemoteWearer(RemoteSubject):
    """Keeps a wearer's state from their messages, and decides when it is stale."""

    def __init__(self, name: str, run: Run, now_s: Callable[[], float]) -> None:
        super().__init__(name, run, now_s)
        self.is_watched_elsewhere = False
        """Whether this run is silent, and another station monitors a wearer of the same name."""
        self.is_only_retained = False
        """Whether all that is known of the wearer is a state that the broker had retained."""
        self._status_s = -math.inf
        self._state_seq = 0
        self._is_last_state = False
        self._recent: deque[tuple[float, Status]] = deque(maxlen=_TRACE_S)

    @property
    def has_ended(self) -> bool:
        return bool(self.summary) or self._is_last_state

    @property
    def staleness(self) -> str | None:
        """The reason why this state may be out of date, or None if it is current.

        A status that has just come shows that it is current, whatever the two clocks say. Without
        one, the state's `valid_until` is used, which needs the clocks to agree.
        """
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
        silent_s = self._now_s() - self.received_s
        if self.has_ended or self.run.is_replaced:
            return self.run.was_alive and silent_s > _RESTARTING_S
        return bool(self.staleness) and (self.run.is_offline or silent_s >= _FIRST_STATUS_S)

    @property
    def is_expired(self) -> bool:
        """Whether the wearer was last heard of too long ago to be shown."""
        age_s = self._now_s() - self.received_s
        if self.is_only_retained and self.state and (then := self.instant(self.state.t)):
            age_s = max(age_s, (datetime.now(UTC) - then).total_seconds())
        elif self.ringing:
            return False
        if self.has_ended or self.run.is_replaced:
            return age_s > _KEEP_ENDED_S and not self.unresolved
        return age_s > _KEEP_STALE_S

    @property
    def vitals(self) -> Vitals:
        """The values of the latest status, or of the latest state if there is no status."""
        state = self.state
        is_outdated = self.staleness or (self.is_live and self.has_ended)
        if self.status or state is None or is_outdated:
            return super().vitals
        return replace(
            super().vitals,
            hr_bpm=state.hr_bpm,
            breaths_per_min=state.breaths_per_min,
            spo2=state.spo2,
            cycle_s=state.cycle_s,
        )

    def snapshot(self, span_s: int) -> Snapshot:
        """Return the pulse and SpO2 of the recent statuses. No waveform is published."""
        hr, spo2, ve = np.full((3, span_s), np.nan)
        for received_s, status in self._recent:
            if (age := int(self._now_s() - received_s)) < span_s - 1:
                # Each fills two places, since one that comes a little late would leave a hole.
                hr[span_s - age - 2 : span_s - age] = status.hr_bpm
                spo2[span_s - age - 2 : span_s - age] = status.spo2
        return Snapshot(None, ve, hr, spo2, None, is_remote=True)

    def handle(self, message: Message, is_retained: bool) -> None:
        """Apply a message about this wearer."""
        is_first = not (self.state or self.status or self.history)
        self.is_only_retained = is_retained and (is_first or self.is_only_retained)
        self.received_s = self._now_s()
        match event := message.event:
            case Alert():
                self.handle_alert(event, message.seq)
            case Status():
                self._handle_status(event)
            case State():
                self._handle_state(message, event)
            case Summary():
                self.note(event)
                self._end()
            case _:
                self.note(event)

    def _handle_status(self, status: Status) -> None:
        is_out_of_order = self.status is not None and status.t < self.status.t
        if self.has_ended or is_out_of_order:
            return
        self._status_s = self._now_s()
        self._recent.append((self._status_s, status))
        self.note(status)

    def _handle_state(self, message: Message, state: State) -> None:
        if self.is_live and message.seq < self._state_seq:
            return
        self._state_seq = message.seq
        self.note(state)
        if self.is_live and message.is_last_state:
            self._is_last_state = self.run.has_ended = True
            self._end()
        else:
            self.handle_open_alerts(state.alerts, message.seq)

    def _end(self) -> None:
        self.status = None
        self.end_alerts()

    def _may_ring_again(self) -> bool:
        is_outdated = self._now_s() - self.received_s > _RING_STALE_S or self.is_watched_elsewhere
        return self.is_live and not is_outdated

    def _has_valid_state(self) -> bool:
        """Say whether there is no status yet, but a recent state that is still valid."""
        if self.status or self.state is None or self.state.valid_until is None:
            return False
        is_recent = self._now_s() - self.received_s < STATE_VALID_S
        return is_recent and self.state.valid_until >= datetime.now(UTC)

    def _verdict_before_a_window(self) -> Verdict:
        return self.state.state if self.state else Verdict.UNKNOWN
