"""Oxygen saturation from a pulse oximeter."""

from collections.abc import Mapping

import numpy as np

from devices import Role
from dsp._base import Samples
from dsp._oximetry import is_saturation
from dsp._periodicity import PbRules
from streamer._signals import kinds
from streamer._signals.signal import Signal, interpolator


class Spo2Signal(Signal):
    """SpO2 in percent. A device's codes for "no finger" become gaps."""

    def __init__(self, rules: PbRules, rate_hz: float | None) -> None:
        super().__init__(kinds.SPO2, rules)
        self._interpolator = interpolator(rate_hz)

    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        times_s, readings = samples[Role.SPO2]
        is_real = is_saturation(readings)
        spo2, known_s = self._interpolator.push(times_s[is_real], readings[is_real], until_s)
        self._extend(spo2, np.isfinite(spo2).astype(np.float64), known_s)
