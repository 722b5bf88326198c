"""Keep the screen drawn while a station runs."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable

from rich.console import Console
from rich.live import Live

from dsp._jit import announcing_compilation
from streamer._outputs.writer import is_behind
from streamer._view.keys import keyboard
from streamer._view.screen import Screen

_FRAME_S, _LIVE_FRAME_S, _KEYS_S = 0.09, 0.95, 0.1
_LARGEST_LOAD = 0.25  # of the time may go on drawing, however large the terminal


@contextlib.asynccontextmanager
async def showing(screen: Screen, console: Console) -> AsyncIterator[None]:
    """Draws from the event loop, so that no thread competes with the pipelines."""
    live = Live(
        screen,
        console=console,
        screen=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )

    async def redraw(pressed: Callable[[], list[str]]) -> None:
        due = 0.0
        while True:
            for key in (keys := pressed()):
                screen.press(key)
            if ((began := time.monotonic()) >= due or keys) and not is_behind(console.file):
                screen.compiled = None
                live.refresh()
                frame_s = _LIVE_FRAME_S if screen.is_live else _FRAME_S
                due = began + max(frame_s, (time.monotonic() - began) / _LARGEST_LOAD)
                if screen.should_ring():
                    console.bell()
            await asyncio.sleep(_KEYS_S)

    def say_compiling(share: float) -> None:
        if screen.compiled != share:  # the event loop is about to stall, and `redraw` with it
            screen.compiled = share
            live.refresh()

    with keyboard() as pressed, live, announcing_compilation(say_compiling):
        drawing = asyncio.create_task(redraw(pressed))
        try:
            yield
        finally:
            drawing.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await drawing
    screen.compiled = None
    console.print(screen, height=console.height - 1)  # the last frame stays in the scrollback
