"""From the two 1 Hz series to the features of a sliding window."""

import math

import numpy as np
from scipy import signal

from dsp._arrays import Floats, standardised
from dsp._lags import SlidingLagSums
from dsp._stream.ring import Ring
from dsp.ar import ArSpectrum
from dsp.coherence import _fit
from dsp.window import WindowFeatures, _describe

# Twice forwards has the magnitude response of the paper's forwards and backwards.
_HIGH_PASS = np.tile(signal.butter(2, 0.008, "highpass", fs=1, output="sos"), (2, 1))


class Conditioner:
    """Bridges gaps by straight lines, and high-passes from the filter's steady state."""

    def __init__(self) -> None:
        self._level = self._last = math.nan
        self._memory = np.zeros((len(_HIGH_PASS), 2))

    def push(self, block: Floats) -> Floats:
        """A gap that is still open at the block's end holds the last value."""
        block = np.append(self._last, block)
        present = np.flatnonzero(np.isfinite(block))
        if not len(present):
            return np.zeros(len(block) - 1)
        bridged = np.interp(np.arange(1, len(block)), present, block[present])
        if math.isnan(self._level):
            self._level = bridged[0]
        self._last = bridged[-1]
        filtered, self._memory = signal.sosfilt(_HIGH_PASS, bridged - self._level, zi=self._memory)
        return filtered


class SlidingFeatures:
    """Takes ventilation and heart rate a step at a time, and describes the last window."""

    def __init__(self, step_s: int, window_s: int) -> None:
        self._window_s = window_s
        self._conditioners = Conditioner(), Conditioner()
        self._rings = Ring(window_s), Ring(window_s)
        self._lag_sums = SlidingLagSums(window_s // step_s)

    def push(self, ve: Floats, hr: Floats) -> None:
        blocks = [each.push(raw) for each, raw in zip(self._conditioners, (ve, hr), strict=True)]
        for ring, block in zip(self._rings, blocks, strict=True):
            ring.extend(block)
        self._lag_sums.push(np.column_stack(blocks))

    def describe(self, use_ve: bool, use_hr: bool) -> tuple[WindowFeatures, ArSpectrum | None]:
        """The features of the series that are fit to use, and the spectrum of ventilation."""
        ve, hr = (
            standardised(ring.latest(self._window_s)) if use else None
            for ring, use in zip(self._rings, (use_ve, use_hr), strict=True)
        )
        both = ve is not None and hr is not None
        return _describe(ve, hr, _fit(self._lag_sums.centred(), self._window_s) if both else None)
