"""A command on a pseudo-terminal, and the screen that a person would see."""

import contextlib
import os
import select
import signal
import subprocess
import time

import pyte
import pytest

from tests.support import PBWATCH

needs_posix = pytest.mark.skipif(os.name == "nt", reason="needs signals and a pseudo-terminal")


class Display(pyte.Screen):
    """An emulated screen that also counts the bells."""

    bells = 0

    def bell(self, *_):
        self.bells += 1

    def draw(self, data):
        for character in data:  # pyte would drop all that follows a vowel sign
            super().draw(character)


class Terminal:
    """Presses keys for a running command, and reads its screen."""

    def __init__(self, process, descriptor, columns, lines):
        self.process, self.descriptor = process, descriptor
        self.display = Display(columns, lines)
        self._stream = pyte.ByteStream(self.display)
        self.written = b""

    @property
    def text(self):
        cells = self.display.buffer
        rows = range(self.display.lines)
        columns = range(self.display.columns)
        return "\n".join("".join(cells[y][x].data for x in columns).rstrip() for y in rows)

    def press(self, keys):
        os.write(self.descriptor, keys.encode())

    def until(self, condition, patience_s=150):
        """Read until the screen shows these words, or until this function is true."""
        is_met = condition if callable(condition) else lambda: condition in self.text
        deadline = time.monotonic() + patience_s
        while not is_met():
            assert time.monotonic() < deadline, f"{condition!r} never came:\n{self.text}"
            assert self._read(), f"it ended before {condition!r}:\n{self.text}"
        return self.text

    def wait(self):
        """Read to the end, and return the exit status."""
        while self._read():
            pass
        return self.process.wait()

    def _read(self):
        """Draw any output that has come, and say whether the command may write more."""
        if not select.select([self.descriptor], [], [], 0.1)[0]:
            return True
        try:
            data = os.read(self.descriptor, 65_536)
        except OSError:
            return False
        self.written += data
        self._stream.feed(data)
        return bool(data)


@contextlib.contextmanager
def in_terminal(*arguments, program=PBWATCH, columns=80, lines=24, **environment):
    """Run a command on a pseudo-terminal, yield its `Terminal`, and kill it at the end."""
    ours, theirs = os.openpty()
    environment = {**os.environ, "TERM": "xterm", **environment}
    environment |= {"COLUMNS": str(columns), "LINES": str(lines)}
    command = [*program, *map(str, arguments)]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, it would be ignored
    process = subprocess.Popen(command, env=environment, **streams)
    signal.signal(signal.SIGHUP, inherited)
    with process:
        os.close(theirs)
        try:
            yield Terminal(process, ours, columns, lines)
        finally:
            process.kill()
            os.close(ours)
