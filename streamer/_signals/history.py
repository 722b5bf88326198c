"""Keep a whole recording's series as they pass through the rings, for analysis afterwards."""

import numpy as np

from dsp._base import Floats, Ring
from dsp._respiration import HalfBreath
from streamer._signals import kinds
from streamer._signals.signal import Annotations
from streamer._signals.wearer_signals import WearerSignals


class History:
    """Every 1 Hz value, breath and beat of a wearer's signals. Make it before the first push."""

    def __init__(self, signals: WearerSignals) -> None:
        self.signals = signals
        self.annotations = {signal: Annotations() for signal in signals.candidates}
        for signal, annotations in self.annotations.items():
            signal.annotations = annotations
        rings = [signal.values for signal in signals.candidates]
        rings += [signal.slow for signal in signals.candidates]
        rings += [signal.breaths_per_min for signal in signals.respiration]
        rings += [ring for signal in signals.candidates for ring in signal.quality.values()]
        rings += [signals.reported_rate.values] if signals.reported_rate else []
        self._kept: dict[Ring, list[Floats]] = {ring: [] for ring in rings}
        self._ends = dict.fromkeys(rings, 0)

    @property
    def half_breaths(self) -> list[HalfBreath]:
        """The half-breaths of the best respiration signal."""
        if not self.signals.respiration:
            return []
        return self.annotations[self.signals.respiration[0]].half_breaths

    @property
    def beats_s(self) -> list[float]:
        """The times of the beats, from the best heart signal that has single beats."""
        for heart in self.signals.hearts:
            if heart.kind is not kinds.DEVICE_HEART_RATE:
                return self.annotations[heart].beats_s
        return []

    def catch_up(self) -> None:
        """Copy what is new in the rings. This must follow every advance of the signals."""
        for ring, parts in self._kept.items():
            parts.append(ring.between(self._ends[ring], ring.end))
            self._ends[ring] = ring.end

    def whole(self, ring: Ring, seconds: int) -> Floats:
        """Return all that a signal's ring ever held, once the pipeline has finished."""
        parts = self._kept[ring]
        if len(parts) != 1 or len(parts[0]) < seconds:
            parts[:] = [np.concatenate([*parts, np.full(max(0, seconds - ring.end), np.nan)])]
        return parts[0][:seconds]
