"""Show a run in the terminal, take its keys and ring its bell."""

from streamer._view.live import showing
from streamer._view.screen import Screen

__all__ = ["Screen", "showing"]
