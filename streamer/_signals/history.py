"""A whole recording's series, kept as they pass through the rings, for analysis afterwards."""

import numpy as np

from dsp._base import Floats, Ring
from streamer._signals.signal import Annotations
from streamer._signals.wearer_signals import WearerSignals


class History:
    def __init__(self, series: WearerSignals) -> None:
        self.series = series
        self.marks = {source: Annotations() for source in series.sources}
        for source, marks in self.marks.items():
            source.marks = marks
        rings = [source.values for source in series.sources]
        rings += [source.breaths_per_min for source in series.breathing]
        rings += [ring for source in series.sources for ring in source.quality.values()]
        self._kept: dict[Ring, list[Floats]] = {ring: [] for ring in rings}
        self._ends = dict.fromkeys(rings, 0)

    def catch_up(self) -> None:
        for ring, parts in self._kept.items():
            parts.append(ring.between(self._ends[ring], ring.end))
            self._ends[ring] = ring.end

    def whole(self, ring: Ring, seconds: int) -> Floats:
        """All that a source's ring ever held, from second 0, once the pipeline has finished."""
        parts = self._kept[ring]
        if len(parts) != 1 or len(parts[0]) < seconds:
            parts[:] = [np.concatenate([*parts, np.full(max(0, seconds - ring.end), np.nan)])]
        return parts[0][:seconds]
