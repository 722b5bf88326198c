"""Run a command in a pseudo-terminal, so that it draws its view. It needs Linux or macOS."""

import contextlib
import os
import pty
import signal
import subprocess
import termios
import threading
from collections.abc import Iterator, Sequence

from benchmarks.measuring import PBWATCH, scratch

_ROWS, _COLUMNS = 45, 120


@contextlib.contextmanager
def in_terminal(
    arguments: Sequence[object], first_words: bytes
) -> Iterator[subprocess.Popen[bytes]]:
    """Start pbwatch, yield once the screen shows `first_words`, then stop it as Ctrl-C would."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (_ROWS, _COLUMNS))
    environment = os.environ | {"TERM": "xterm-256color", "PBWATCH_HOME": scratch().name}
    command = [*PBWATCH, *map(str, arguments)]

    def discard() -> None:
        with contextlib.suppress(OSError):
            while os.read(screen, 1 << 16):
                pass

    with subprocess.Popen(
        command, env=environment, stdin=terminal, stdout=terminal, stderr=terminal
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            with contextlib.suppress(OSError):
                while first_words not in shown and (more := os.read(screen, 1 << 16)):
                    shown += more
            if first_words not in shown:
                raise RuntimeError(f"pbwatch ended early: {shown[-500:].decode(errors='replace')}")
            threading.Thread(target=discard, daemon=True).start()
            yield process
        finally:
            process.send_signal(signal.SIGINT)
    os.close(screen)
