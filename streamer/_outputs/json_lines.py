"""Events as JSON Lines, for programs."""

from typing import TextIO

from streamer._messages import Message, State, Status
from streamer._outputs.writer import is_behind

_MOST_BEHIND = 1000


class JsonLines:
    def __init__(self, stream: TextIO, states: bool = False) -> None:
        """States are for a reader who has joined late. One who was there has missed nothing."""
        self._stream, self._states = stream, states

    def publish(self, message: Message) -> None:
        if isinstance(message.event, Status) and is_behind(self._stream, _MOST_BEHIND):
            return  # the next will say it all again
        if self._states or not isinstance(message.event, State):
            self._stream.write(message.to_json() + "\n")
            self._stream.flush()
