"""Notice other runs under this station's name: earlier ones, and a second one at the same time."""

import math
from collections.abc import Collection
from datetime import UTC, datetime

from devices._live import elapsed_s
from streamer._messages import STATE_VALID_S, Message, State, decode_message, is_same_run


class OtherRuns:
    """Finds other runs from the wearers' states. If it may not read those, it finds nothing."""

    def __init__(self, station: str, subjects: Collection[str]) -> None:
        self._station = station
        self._subjects = subjects
        self.own_start: datetime | None = None
        self._conflict_until_s = -math.inf
        self._expiries_s: dict[str, float] = {}

    def conflict(self) -> str | None:
        """Return the problem, while another computer monitors under this station's name."""
        if elapsed_s() < self._conflict_until_s:
            return f"Another computer or account also monitors as the station {self._station}"
        return None

    def handle_state(self, topic: str, payload: bytes, is_retained: bool) -> None:
        """Note a conflict, or a state that must be removed later, if another run sent it."""
        self._expiries_s.pop(topic, None)
        try:
            message = decode_message(payload)
        except ValueError:
            return
        if not (isinstance(message.event, State) and self._is_another_run(message)):
            return
        valid_until = message.event.valid_until
        is_old = is_retained and valid_until is not None and valid_until < datetime.now(UTC)
        until_s = elapsed_s() + (0 if is_old or message.is_last_state else STATE_VALID_S)
        if not is_retained:
            self._conflict_until_s = until_s
        if message.subject not in self._subjects:
            self._expiries_s[topic] = until_s

    def take_expired(self) -> list[str]:
        """Return the topics of the retained states of wearers whom this station no longer has."""
        expired = [topic for topic, at_s in self._expiries_s.items() if at_s <= elapsed_s()]
        for topic in expired:
            del self._expiries_s[topic]
        return expired

    def _is_another_run(self, message: Message) -> bool:
        is_live_with_this_name = message.station == self._station and not message.replay
        return is_live_with_this_name and not is_same_run(message.run_start, self.own_start)
