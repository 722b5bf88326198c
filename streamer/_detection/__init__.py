"""Step 2: turn the 1 Hz series into classified windows, episodes and a summary."""

from streamer._detection.criteria import CriteriaTally
from streamer._detection.description import SHORTEST_CHEYNE_STOKES_S, Describer
from streamer._detection.episodes import Episodes
from streamer._detection.window import Evidence, Judge

__all__ = [
    "SHORTEST_CHEYNE_STOKES_S",
    "CriteriaTally",
    "Describer",
    "Episodes",
    "Evidence",
    "Judge",
]
