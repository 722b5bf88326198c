"""Write to standard output without ever holding up a live station."""

import errno
import io
import os
import threading
from collections import deque
from types import TracebackType
from typing import Self, TextIO

_MOST_WAITING = 100_000
_PATIENCE_S = 5.0


class BackgroundWriter(io.TextIOBase):
    """Writes from a thread, since a full pipe, a stalled ssh or Ctrl-S may block for hours.

    A failure is raised by the next write.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._changed = threading.Condition()
        self._is_writing = self._is_done = False
        self._failure: OSError | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    @property
    def backlog(self) -> int:
        """The number of writes that have not finished."""
        return len(self._waiting) + self._is_writing

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, text: str) -> int:
        if failure := self._failure:
            raise failure
        with self._changed:
            self._waiting.append(
                text.replace("\n", os.linesep).encode(self.encoding, "backslashreplace")
            )
            self._changed.notify_all()
        return len(text)

    def __enter__(self) -> Self:
        self._stream.flush()
        threading.Thread(target=self._work, daemon=True).start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        """Wait for as long as the reader keeps reading."""
        with self._changed:
            self._is_done = True
            self._changed.notify_all()
            while self.backlog and not self._failure:
                if not self._changed.wait(_PATIENCE_S):
                    self._failure = BrokenPipeError(errno.EPIPE, "nothing reads the output")
        if self._failure and not error:
            raise self._failure

    def _work(self) -> None:
        """Write whatever is queued, until the writer is closed or the stream fails."""
        # Bypass the buffer: a blocked thread would hold its lock, and Python could not exit.
        raw = getattr(self._stream.buffer, "raw", self._stream.buffer)
        while not self._failure:
            with self._changed:
                self._is_writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting or self._is_done)
                if not self._waiting:
                    return
                data = self._waiting.popleft()
                self._is_writing = True
            try:
                while data:
                    data = data[raw.write(data) or 0 :]
            except OSError as error:
                with self._changed:
                    self._failure = error
                    self._changed.notify_all()


def is_behind(stream: object, writes: int = 0) -> bool:
    """Say whether a stream is a `BackgroundWriter` with more than `writes` waiting."""
    return isinstance(stream, BackgroundWriter) and stream.backlog > writes
