"""The first compilation of the kernels, with its progress."""

import sys
from collections.abc import Callable
from contextlib import ExitStack

from dsp._base import announcing_compilation
from streamer._cli.progress import progress
from streamer._station import warm_up


def compile_kernels() -> None:
    """It shows nothing if they are in the cache."""
    with ExitStack() as stack:
        shown: list[Callable[[float], None]] = []

        def tell(share: float) -> None:
            if not shown:
                print("pbwatch: compiling the kernels. Only the first run waits.", file=sys.stderr)
                shown.append(stack.enter_context(progress("Compiling")))
            shown[0](share)

        with announcing_compilation(tell):
            warm_up()
