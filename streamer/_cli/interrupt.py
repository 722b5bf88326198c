"""Ctrl-C as a request to finish."""

import signal
from types import FrameType
from typing import Self


class Interrupt:
    """The first Ctrl-C or SIGTERM only sets `requested`. The next one is abrupt."""

    requested = False

    def __enter__(self) -> Self:
        self._previous = {
            number: signal.signal(number, self._handle)
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.requested:
            raise KeyboardInterrupt
        self.requested = True
