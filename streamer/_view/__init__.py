"""The terminal view. Private to pbwatch."""

from streamer._view.live import showing
from streamer._view.screen import Screen

__all__ = ["Screen", "showing"]
