"""Ventilation from the acceleration of a chest strap."""

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, finite_mean
from dsp._periodicity import PbRules
from dsp._quality import Quality
from dsp._respiration import AccelerometerVolume, Activity, WaveformChain
from streamer._signals import kinds
from streamer._signals.respiration import RespirationSignal
from streamer._signals.signal import kept_s

_LATEST_S = 5
# A table, to be indexed by a second's quality.
_IS_DEAD = np.isin(list(Quality), (Quality.MISSING, Quality.FLAT, Quality.FROZEN))


class AccelerometerSignal(RespirationSignal):
    """Accelerometer-derived respiration: each breath tilts a chest strap against gravity."""

    def __init__(self, rules: PbRules, rates_hz: list[float]) -> None:
        self._sensor = AccelerometerVolume(rates_hz, kept_s(rules))
        super().__init__(kinds.ACCELEROMETER, rules, WaveformChain(self._sensor))
        for role, rate_hz in zip(self.kind.roles, rates_hz, strict=True):
            self._label_quality(role, rate_hz, is_slow=False)

    def is_streaming(self, start_s: int, end_s: int) -> bool:
        """Say whether it could have shown a breath through a stretch. Movement hides breaths."""
        activity = self._sensor.activity.padded(start_s, end_s)
        is_hidden = np.isin(activity, (Activity.UNCLEAR, Activity.MOVING)).any()
        # Once the sensor has shown no life for a while, an earlier movement hides nothing.
        if is_hidden and Activity.LIFELESS not in activity[-_LATEST_S:]:
            return False
        return super().is_streaming(start_s, end_s)

    def moving_share(self, start_s: int, end_s: int, now_s: float) -> float:
        """Return the share of a stretch in which the wearer moved, or NaN if nothing is known."""
        activity = self.stretch(start_s, end_s, now_s, self._sensor.activity)
        return finite_mean(np.where(np.isnan(activity), np.nan, activity == Activity.MOVING))

    def _missing(self, first_s: int, values: Floats, present: Floats) -> NDArray[np.bool_]:
        """Flag the gaps in which the sensor shows no life. Moving and fidgeting are no loss."""
        is_dead = np.all([_IS_DEAD[each] for each in self._labels_from(first_s)], axis=0)
        activity = self._sensor.activity.padded(first_s, first_s + len(values))
        is_lifeless = is_dead | (present >= 1) | (activity == Activity.LIFELESS)
        return self._settling.missing(first_s, np.isnan(values) & is_lifeless)
