"""Events as JSON Lines, for programs."""

from typing import TextIO

from streamer._messages import Message, State


class JsonLines:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def publish(self, message: Message) -> None:
        if not isinstance(message.event, State):  # a stream's reader has missed nothing
            self._stream.write(message.to_json() + "\n")
            self._stream.flush()
