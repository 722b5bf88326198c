"""Key presses, read without waiting. Ctrl-C stays a signal."""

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
    """A name such as "up", or the character. The codes are those of terminals and of Windows."""
    return [_NAMES.get(key, key) for key in _KEY.findall(typed)]


@contextlib.contextmanager
def keyboard() -> Iterator[Callable[[], list[str]]]:
    """Gives a function that returns the keys pressed since its last call."""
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
                typed += (key := msvcrt.getwch()) + (msvcrt.getwch() if key in "\x00\xe0" else "")
            return typed

        yield read

else:
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _console() -> Iterator[Callable[[], str]]:
        descriptor = sys.stdin.fileno()

        usual: list[Any] = []

        def take_over() -> None:
            """Ask for single keys. The shell undoes that each time that the job is stopped."""
            settings = termios.tcgetattr(descriptor)
            if usual and not settings[tty.LFLAG] & termios.ICANON:
                return
            usual[:] = usual or settings
            tty.setcbreak(descriptor, termios.TCSANOW)
            flags, *others = termios.tcgetattr(descriptor)
            # A stray Ctrl-S would freeze the view, which would then pass for the present.
            termios.tcsetattr(descriptor, termios.TCSANOW, [flags & ~termios.IXON, *others])

        def read() -> str:
            with contextlib.suppress(OSError, termios.error):  # the terminal may have gone
                if _is_ours(descriptor):
                    take_over()
                    if select.select([descriptor], [], [], 0)[0]:
                        return os.read(descriptor, 1024).decode("utf-8", "replace")
            return ""

        read()  # which also drops what was typed before there was a screen to answer
        try:
            yield read
        finally:
            with contextlib.suppress(termios.error):
                if usual and _is_ours(descriptor):
                    termios.tcsetattr(descriptor, termios.TCSANOW, usual)

    def _is_ours(descriptor: int) -> bool:
        """The system stops a background job that touches its terminal's input."""
        try:
            return os.tcgetpgrp(descriptor) == os.getpgrp()
        except OSError:
            return True  # it is not the controlling terminal, so that rule does not apply
