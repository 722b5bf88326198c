"""Take the breathing waveform from one channel: a single belt, or airflow."""

import math
from collections.abc import Sequence

from dsp._base import Floats, Samples
from dsp._respiration.calibration import Calibration
from dsp._respiration.grid import WaveformGrid


class SingleSensor:
    """Resamples one belt or one airflow signal. A calibrated belt is scaled to litres."""

    k = None
    """One belt has no K, the weight of the thorax."""

    def __init__(
        self, rate_hz: float, is_flow: bool = False, calibration: Calibration | None = None
    ) -> None:
        self._grid = WaveformGrid([rate_hz])
        self.is_flow = is_flow
        self.delay_s = self._grid.delay_s
        self._m = calibration.m if calibration else 1.0
        self.litres_since_s = 0.0 if calibration else math.inf

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        return self._m * self._grid.push(channels, until_s)[0]
