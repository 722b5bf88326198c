"""Take the breathing waveform from one channel: a single belt, or airflow."""

import math
from collections.abc import Sequence

from dsp._base import Floats, Samples
from dsp._respiration.calibration import Calibration
from dsp._respiration.footsteps import FootstepFilter
from dsp._respiration.grid import WaveformGrid


class SingleSensor:
    """Resamples one belt or one airflow signal. A calibrated belt is scaled to litres."""

    k = None
    """One belt has no K, the weight of the thorax."""

    def __init__(
        self,
        rate_hz: float,
        is_flow: bool = False,
        calibration: Calibration | None = None,
        acceleration_hz: Sequence[float] = (),
    ) -> None:
        self.footsteps = None if is_flow else FootstepFilter([rate_hz], acceleration_hz)
        self._grid = WaveformGrid([rate_hz])
        self.is_flow = is_flow
        self.delay_s = self._grid.delay_s
        self._m = calibration.m if calibration else 1.0
        self.litres_since_s = 0.0 if calibration else math.inf

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        """Take the channel and then any axes of acceleration, and return the waveform."""
        waveforms: Sequence[Floats] = self._grid.push(channels[:1], until_s)
        if self.footsteps:
            waveforms = self.footsteps.push(waveforms, channels[1:], until_s)
        return self._m * waveforms[0]
