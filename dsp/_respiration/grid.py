"""Resample the channels of a breathing sensor to one regular rate."""

from collections.abc import Sequence

from dsp._base import Floats, Resampler, Samples
from dsp._quality import FreezeGuard

WAVEFORM_RATE_HZ = 20
_SHORTEST_BRIDGE_S = 0.25  # a straight line this short hides nothing of a breath


class WaveformGrid:
    """Resamples each channel to `WAVEFORM_RATE_HZ`. A sample is final `delay_s` after its time.

    The output is NaN where a channel is missing and, if it is `guarded`, where it is frozen.
    """

    def __init__(self, rates_hz: Sequence[float], guarded: bool = True) -> None:
        self.delay_s = max(_SHORTEST_BRIDGE_S, 1.5 / min(rates_hz))
        self._guards = [FreezeGuard(rate_hz) if guarded else None for rate_hz in rates_hz]
        self._resamplers = [Resampler(WAVEFORM_RATE_HZ, self.delay_s) for _ in rates_hz]

    def push(self, channels: Sequence[Samples], until_s: float) -> list[Floats]:
        resampled = []
        for (times_s, values), guard, resampler in zip(
            channels, self._guards, self._resamplers, strict=True
        ):
            if guard:
                values = guard.push(times_s, values)
            resampled.append(resampler.push(times_s, values, until_s))
        return resampled
