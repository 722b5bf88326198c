"""Ctrl-C as a request to finish."""

import signal
from types import FrameType
from typing import Self


class Interrupt:
    """The first Ctrl-C, SIGTERM or hang-up only sets `requested`. The next Ctrl-C is abrupt."""

    def __init__(self, is_abrupt: bool = False) -> None:
        self.requested, self._is_abrupt = False, is_abrupt

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        for name in ("SIGHUP", "SIGBREAK"):  # each system has one; nohup ignores the first
            if (number := getattr(signal, name, None)) and signal.getsignal(
                number
            ) != signal.SIG_IGN:
                numbers.append(number)
        self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def request(self) -> None:
        self.requested = True

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._is_abrupt or (self.requested and number in (signal.SIGINT, signal.SIGTERM)):
            raise KeyboardInterrupt
        self.requested = True
