"""Ventilation from the acceleration of a chest strap."""

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats
from dsp._periodicity import PbRules
from dsp._quality import Quality
from dsp._respiration import AccelerometerVolume, WaveformChain
from streamer._signals import kinds
from streamer._signals.respiration import RespirationSignal

# A table, to be indexed by a second's quality.
_IS_DEAD = np.isin(list(Quality), (Quality.MISSING, Quality.FLAT, Quality.FROZEN))


class AccelerometerSignal(RespirationSignal):
    """Accelerometer-derived respiration: each breath tilts a chest strap against gravity."""

    def __init__(self, rules: PbRules, rates_hz: list[float]) -> None:
        super().__init__(kinds.ACCELEROMETER, rules, WaveformChain(AccelerometerVolume(rates_hz)))
        for role, rate_hz in zip(self.kind.roles, rates_hz, strict=True):
            self._label_quality(role, rate_hz, is_slow=False)

    def _missing(self, first_s: int, values: Floats, present: Floats) -> NDArray[np.bool_]:
        """Flag the gaps in which the sensor is dead or the wearer is still. Moving is no loss."""
        is_dead = np.all([_IS_DEAD[each] for each in self._labels_from(first_s)], axis=0)
        return np.isnan(values) & (is_dead | (present >= 1))
