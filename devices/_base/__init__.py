"""This package holds what files and live devices share: a sample queue, and facts about roles."""

from devices._base.queue import SampleQueue, joined
from devices._base.roles import (
    ACCELERATION,
    BELTS,
    BREATHING,
    FRESH_S,
    LOWEST_RATES_HZ,
    MONITORED,
    WAVEFORMS,
)

__all__ = [
    "ACCELERATION",
    "BELTS",
    "BREATHING",
    "FRESH_S",
    "LOWEST_RATES_HZ",
    "MONITORED",
    "WAVEFORMS",
    "SampleQueue",
    "joined",
]
