"""Keep the screen drawn while a station runs."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from rich.console import Console
from rich.live import Live

from dsp._jit import announcing_compilation
from streamer._view.screen import Screen

_FRAME_S = 0.125
_LARGEST_LOAD = 0.25  # of the time may go on drawing, however large the terminal


@contextlib.asynccontextmanager
async def showing(screen: Screen, console: Console) -> AsyncIterator[None]:
    """Draws from the event loop, so that no thread competes with the pipelines."""
    live = Live(screen, console=console, screen=True, auto_refresh=False, redirect_stderr=False)

    async def redraw() -> None:
        while True:
            began, screen.compiling = time.monotonic(), False
            live.refresh()
            await asyncio.sleep(max(_FRAME_S, (time.monotonic() - began) / _LARGEST_LOAD))

    def say_compiling() -> None:
        if not screen.compiling:  # the event loop is about to stall, and `redraw` with it
            screen.compiling = True
            live.refresh()

    with live, announcing_compilation(say_compiling):
        drawing = asyncio.create_task(redraw())
        try:
            yield
        finally:
            drawing.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await drawing
    screen.compiling = False
    console.print(screen, height=console.height - 1)  # the last frame stays in the scrollback
