"""Treat Ctrl-C as a request to finish properly."""

import signal
from types import FrameType
from typing import Self


class Interrupt:
    """Handles Ctrl-C, SIGTERM and a hang-up while a command runs.

    The first of them only sets `requested`. After that, Ctrl-C or SIGTERM raises KeyboardInterrupt.
    With `stops_at_once`, the first already does.
    """

    def __init__(self, stops_at_once: bool = False) -> None:
        self.requested = False
        self._stops_at_once = stops_at_once

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        for name in ("SIGHUP", "SIGBREAK"):  # POSIX has the first, and Windows the second
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP
                numbers.append(number)
        self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def request(self) -> None:
        self.requested = True

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._stops_at_once or (self.requested and number in (signal.SIGINT, signal.SIGTERM)):
            raise KeyboardInterrupt
        self.requested = True
