"""Print warnings and other notices on standard error."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from streamer._text import printable

_MOST_HELD = 200


class Notices:
    """Prints notices. While a view covers the terminal, the view shows them and printing waits."""

    def __init__(self) -> None:
        self._show: Callable[[str], None] | None = None
        self._held: deque[str] = deque(maxlen=_MOST_HELD)
        self._latest = ""

    def warn(self, problem: str) -> None:
        self.tell(f"warning: {problem}")

    def tell(self, notice: str) -> None:
        self._latest = printable(notice)
        if self._show:
            self._show(self._latest)
        if self._show and sys.stderr.isatty():
            self._held.append(self._latest)
        else:
            print(f"pbwatch: {self._latest}", file=sys.stderr, flush=True)

    @contextmanager
    def shown_by(self, show: Callable[[str], None]) -> Iterator[None]:
        """Pass each notice to `show` while the block runs, and print the held ones after it."""
        self._show = show
        show(self._latest)
        try:
            yield
        finally:
            self._show = None
            while self._held:
                self.tell(self._held.popleft())


class CollectingNotices(Notices):
    """Also collects the warnings, for a report. With `is_quiet`, it does not print them."""

    def __init__(self, is_quiet: bool = False) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._is_quiet = is_quiet

    def warn(self, problem: str) -> None:
        self.warnings.append(problem)
        if not self._is_quiet:
            super().warn(problem)
