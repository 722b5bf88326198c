"""Step 1: turn a wearer's samples into 1 Hz series, and say how usable each one is."""

from streamer._signals.dropouts import LONGEST_BRIDGE_S, Change
from streamer._signals.history import History
from streamer._signals.signal import (
    LONGEST_ADVANCE_S,
    LONGEST_DELAY_S,
    Annotations,
    HeartSignal,
    News,
    RespirationSignal,
    Signal,
)
from streamer._signals.snapshot import Limits, Snapshot, Vitals, take_snapshot, vitals
from streamer._signals.usability import LEAST_USABLE, Fitness, describe, fitness
from streamer._signals.wearer_signals import WearerSignals, breathing_choices

__all__ = [
    "LEAST_USABLE",
    "LONGEST_ADVANCE_S",
    "LONGEST_BRIDGE_S",
    "LONGEST_DELAY_S",
    "Annotations",
    "Change",
    "Fitness",
    "HeartSignal",
    "History",
    "Limits",
    "News",
    "RespirationSignal",
    "Signal",
    "Snapshot",
    "Vitals",
    "WearerSignals",
    "breathing_choices",
    "describe",
    "fitness",
    "take_snapshot",
    "vitals",
]
