"""Keep a recording's own altitude, which is evidence for naming an episode's pattern."""

import math
import statistics

import numpy as np

import dsp
from devices import Chunk, Role

ALTITUDE_RANGES = {Role.ALTITUDE: (-500, 9000), Role.PRESSURE: (250, 1100)}
"""The range of each channel that gives the altitude, in metres and in hPa. The best is first.

A value outside it is an error code, or comes from a sensor that is no barometer.
"""

_STEP_S = 60


class RecordedAltitude:
    """Keeps each minute's first reading of altitude or pressure. No decision waits for them."""

    def __init__(self) -> None:
        self._by_minute: dict[Role, dict[int, float]] = {role: {} for role in ALTITUDE_RANGES}

    def push(self, chunk: Chunk) -> None:
        """Take a chunk of any channel."""
        if chunk.role not in ALTITUDE_RANGES:
            return
        low, high = ALTITUDE_RANGES[chunk.role]
        is_possible = (chunk.values >= low) & (chunk.values <= high)
        minutes, firsts = np.unique(chunk.times_s[is_possible] // _STEP_S, return_index=True)
        for minute, value in zip(minutes, chunk.values[is_possible][firsts], strict=True):
            self._by_minute[chunk.role].setdefault(int(minute), float(value))

    def during(self, start_s: float, end_s: float) -> float | None:
        """Return the median altitude of a stretch in metres, or None if none was recorded."""
        minutes = range(math.floor(start_s / _STEP_S), math.ceil(end_s / _STEP_S))
        for role, readings in self._by_minute.items():
            if found := [readings[minute] for minute in minutes if minute in readings]:
                usual = statistics.median(found)
                return usual if role is Role.ALTITUDE else float(dsp.pressure_altitude(usual)[0])
        return None
