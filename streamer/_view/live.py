"""Keep the screen drawn while a station runs."""

import asyncio
import contextlib
import os
import time
from collections.abc import AsyncIterator, Callable

from rich.console import Console
from rich.live import Live
from rich.text import Text

from dsp._base import announcing_compilation
from streamer._outputs import is_behind
from streamer._text import printable
from streamer._view.frame import Frame
from streamer._view.keys import keyboard
from streamer._view.screen import Screen

_KEYS_S = 0.1  # how often the keys are read and the bell is checked
_REPLAY_FRAME_S = 0.09
_LIVE_FRAME_S = 0.95
_LARGEST_LOAD = 0.25  # the share of the time that drawing may take, however large the terminal


@contextlib.asynccontextmanager
async def showing(screen: Screen, console: Console) -> AsyncIterator[None]:
    """Show the screen. It is drawn from the event loop, and so never in the middle of a push."""
    frame = screen.frame(console.options)
    live = Live(
        frame,
        console=console,
        screen=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )

    async def redraw(pressed: Callable[[], list[str]]) -> None:
        """Handle the keys, and draw a frame when one is due, a key is pressed or a bell rings."""
        nonlocal frame
        due_s = 0.0
        while True:
            keys = pressed()
            for key in keys:
                screen.press(key)
            began_s = time.monotonic()
            rings = screen.should_ring()
            if (began_s >= due_s or keys or rings) and not is_behind(console.file):
                frame = _frame_or_fault(screen, console)
                live.update(frame, refresh=True)
                frame_s = _LIVE_FRAME_S if screen.is_live else _REPLAY_FRAME_S
                due_s = began_s + max(frame_s, (time.monotonic() - began_s) / _LARGEST_LOAD)
            elif keys or rings:
                due_s = 0.0
            if rings:
                console.bell()
            await asyncio.sleep(_KEYS_S)

    def say_compiling(share: float) -> None:
        # This is called from inside a pipeline, so it may only show the last frame again.
        words = f"Compiling the kernels, {share:.0%}. Only the first run waits for this."
        live.update(Frame([*frame.lines[:-1], Text(words, "reverse")]), refresh=True)

    with keyboard() as pressed, live, announcing_compilation(say_compiling):
        drawing = asyncio.create_task(redraw(pressed))
        try:
            yield
        finally:
            drawing.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await drawing
    # The last frame stays in the scrollback.
    console.print(screen.frame(console.options.update(height=console.height - 1)))


def _frame_or_fault(screen: Screen, console: Console) -> Frame:
    """Lay out a frame. A fault in that must not stop the bell, or leave an old frame showing."""
    try:
        return screen.frame(console.options)
    except Exception as error:
        if os.environ.get("PBWATCH_DEBUG"):
            raise
        words = "The view has failed. Monitoring and the bell go on.", printable(repr(error))
        return Frame([Text(each, "bold red") for each in words])
