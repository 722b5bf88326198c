"""Run a command, and turn whatever happens into a message and an exit status."""

import argparse
import errno
import importlib
import io
import os
import sys
from collections.abc import Callable, Sequence

from streamer._cli.arguments import build_parser
from streamer._cli.interrupt import Interrupt
from streamer._text import printable, without_passwords

_RUN_UNTIL_STOPPED = ("demo", "replay", "monitor", "simulate", "subscribe")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `pbwatch`. The status is 0 for success, 2 for bad input, and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the code page lacks
    arguments = build_parser().parse_args(argv)
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return _fail("stopped before the end", 1)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.EPIPE, errno.EIO, errno.ENOSPC):
            # Python flushes the output as it exits, which would fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if error.errno != errno.ENOSPC:
                return 1  # the reader has left, as `head` does, or the terminal was closed
            return _fail("the disk is full, and the output is cut short. Make room for it.", 1)
        if os.environ.get("PBWATCH_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}. Set PBWATCH_DEBUG=1 to see where.", 1)


def _run(arguments: argparse.Namespace) -> int:
    from devices import InputError

    try:
        runs_until_stopped = arguments.command in _RUN_UNTIL_STOPPED
        writes_recording = bool(getattr(arguments, "output", None))  # as `simulate OUT.edf` does
        # The handler comes before the slow imports, which a Ctrl-C would break.
        with Interrupt(stops_at_once=writes_recording or not runs_until_stopped) as interrupt:
            command = _command(arguments.command)
            return command(arguments, interrupt) if runs_until_stopped else command(arguments)
    except InputError as error:
        return _fail(str(error), 2)


def _command(name: str) -> Callable[..., int]:
    """Import a command's function. Only the command that runs is imported, to start quickly."""
    module = "play" if name in ("demo", "replay") else name
    return getattr(importlib.import_module(f"streamer._cli.{module}"), name)


def _fail(message: str, status: int) -> int:
    print(f"pbwatch: error: {printable(without_passwords(message))}", file=sys.stderr)
    return status
