"""Compile the kernels before a command needs them, and show the progress."""

import sys
from collections.abc import Callable
from contextlib import ExitStack

from dsp._base import announcing_compilation
from streamer._cli.progress import progress
from streamer._station import warm_up


def compile_kernels() -> None:
    """Compile or load every kernel. Nothing is shown if they are all in the cache."""
    with ExitStack() as stack:
        show_progress: Callable[[float], None] | None = None

        def on_compiling(share: float) -> None:
            nonlocal show_progress
            if show_progress is None:
                print("pbwatch: compiling the kernels. Only the first run waits.", file=sys.stderr)
                show_progress = stack.enter_context(progress("Compiling"))
            show_progress(share)

        with announcing_compilation(on_compiling):
            warm_up()
