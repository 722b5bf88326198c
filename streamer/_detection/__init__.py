"""Step 2: turn the 1 Hz series into classified windows, episodes and a summary."""

from streamer._detection.episodes import EpisodeTracker
from streamer._detection.model import Model, Models, feature, fitted_models
from streamer._detection.morphology import CountedCycle
from streamer._detection.patterns import SHORTEST_CHEYNE_STOKES_S
from streamer._detection.summary import Summariser
from streamer._detection.window import ClassifiedWindow, WindowAnalyser

__all__ = [
    "SHORTEST_CHEYNE_STOKES_S",
    "ClassifiedWindow",
    "CountedCycle",
    "EpisodeTracker",
    "Model",
    "Models",
    "Summariser",
    "WindowAnalyser",
    "feature",
    "fitted_models",
]
