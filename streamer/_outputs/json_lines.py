"""Write events as JSON Lines, for programs."""

from typing import TextIO

from streamer._messages import Message, State, Status
from streamer._outputs.writer import is_behind

_MOST_BEHIND = 1000  # with more writes than this waiting, statuses are dropped


class JsonLines:
    """An output that writes each message as one line of JSON.

    States are left out unless `states` is set. Only a reader who has joined late needs them.
    """

    def __init__(self, stream: TextIO, states: bool = False) -> None:
        self._stream = stream
        self._states = states

    def publish(self, message: Message) -> None:
        if isinstance(message.event, Status) and is_behind(self._stream, _MOST_BEHIND):
            return  # the next status replaces it
        if self._states or not isinstance(message.event, State):
            self._stream.write(message.to_json() + "\n")
            self._stream.flush()
