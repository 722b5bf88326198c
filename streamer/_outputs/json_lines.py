"""Events as JSON Lines, for programs."""

from typing import TextIO

from streamer._messages import Message, State, Status
from streamer._outputs.writer import is_behind

_MOST_BEHIND = 1000


class JsonLines:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def publish(self, message: Message) -> None:
        if isinstance(message.event, Status) and is_behind(self._stream, _MOST_BEHIND):
            return  # the next will say it all again
        if not isinstance(message.event, State):  # a stream's reader has missed nothing
            self._stream.write(message.to_json() + "\n")
            self._stream.flush()
