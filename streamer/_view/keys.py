"""Read key presses without waiting. Ctrl-C stays a signal."""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

_CODES = {
    "up": ("\x1b[A", "\x1bOA", "\xe0H", "\x00H"),
    "down": ("\x1b[B", "\x1bOB", "\xe0P", "\x00P"),
    "right": ("\x1b[C", "\x1bOC", "\xe0M", "\x00M"),
    "left": ("\x1b[D", "\x1bOD", "\xe0K", "\x00K"),
    "enter": ("\r", "\n"),
    "escape": ("\x1b",),
}
_NAMES = {code: name for name, codes in _CODES.items() for code in codes}
_KEY = re.compile(r"\x1b\[[0-9;]*.|\x1bO.|[\x00\xe0].|.", re.DOTALL)


def key_names(typed: str) -> list[str]:
    """Split typed text into keys, each a name such as "up" or a character.

    It knows the codes of both terminals and Windows.
    """
    return [_NAMES.get(key, key) for key in _KEY.findall(typed)]


@contextlib.contextmanager
def keyboard() -> Iterator[Callable[[], list[str]]]:
    """Yield a function that returns the keys pressed since its last call."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield list
    else:
        with _console() as read:
            yield lambda: key_names(read())


if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _console() -> Iterator[Callable[[], str]]:
        def read() -> str:
            typed = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key in "\x00\xe0":  # an arrow or a function key has two characters
                    key += msvcrt.getwch()
                typed += key
            return typed

        yield read

else:
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _console() -> Iterator[Callable[[], str]]:
        descriptor = sys.stdin.fileno()

        usual: list[Any] = []  # the settings to put back at the end

        def take_over() -> None:
            """Ask for single keys. The shell undoes that each time that the job is stopped."""
            settings = termios.tcgetattr(descriptor)
            if usual and not settings[tty.LFLAG] & termios.ICANON:
                return
            usual[:] = usual or settings
            tty.setcbreak(descriptor, termios.TCSANOW)
            flags, *others = termios.tcgetattr(descriptor)
            # A stray Ctrl-S would freeze the view, which would then look current.
            termios.tcsetattr(descriptor, termios.TCSANOW, [flags & ~termios.IXON, *others])

        def read() -> str:
            with contextlib.suppress(OSError, termios.error):  # the terminal may have gone
                if _is_foreground(descriptor):
                    take_over()
                    if select.select([descriptor], [], [], 0)[0]:
                        return os.read(descriptor, 1024).decode("utf-8", "replace")
            return ""

        read()  # which also drops what was typed before there was a screen to read
        try:
            yield read
        finally:
            with contextlib.suppress(termios.error):
                if usual and _is_foreground(descriptor):
                    termios.tcsetattr(descriptor, termios.TCSANOW, usual)

    def _is_foreground(descriptor: int) -> bool:
        """Say whether this job is in the foreground. Any other is stopped if it reads input."""
        try:
            return os.tcgetpgrp(descriptor) == os.getpgrp()
        except OSError:
            return True  # it is not the controlling terminal, so that rule does not apply
