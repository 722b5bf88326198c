"""Show the progress of long work on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_LINE_EVERY_S = 10


@contextmanager
def progress(job: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share that is done.

    A terminal gets a bar, and a log gets a line every few seconds.
    """
    if sys.stderr.isatty():
        columns = TextColumn(job), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(job, total=1)
            yield lambda share: bar.update(task, completed=min(share, 0.99))
        return

    printed_s = time.monotonic()

    def print_line(share: float) -> None:
        nonlocal printed_s
        if time.monotonic() > printed_s + _LINE_EVERY_S:
            printed_s = time.monotonic()
            print(f"pbwatch: {job.lower()}: {share:.0%}", file=sys.stderr, flush=True)

    yield print_line
