"""Compute the features of a sliding window of ventilation and heart rate."""

import math

import numpy as np

from dsp._base import BUTTERWORTH_2, Floats, Ring, bridged_block, high_pass, kernel
from dsp._window_features import WindowFeatures, features_and_spectrum
from dsp.ar import ArSpectrum

_HIGH_PASS = tuple(high_pass(0.008, BUTTERWORTH_2))


class Conditioner:
    """Bridges the gaps in a 1 Hz series with straight lines, and high-passes it at 0.008 Hz.

    The filter starts from its steady state. It runs forwards twice, which has the same magnitude
    response as the forward and backward pass of Garde et al. 2015.
    """

    def __init__(self) -> None:
        self._first_value = math.nan  # is subtracted, so that the filter sees no step at the start
        self._last_value = math.nan
        self._memory = np.zeros((2, 2))  # two delayed values for each pass

    def push(self, block: Floats) -> Floats:
        """Return the block filtered. A gap that is still open at its end holds the last value."""
        whole = bridged_block(block, self._last_value)
        if not len(whole) or math.isnan(whole[0]):  # the series has not begun
            return np.zeros(len(block))
        if math.isnan(self._first_value):
            self._first_value = whole.item(0)
        self._last_value = whole.item(-1)
        _filter_in_place(self._memory, _HIGH_PASS, self._first_value, whole)
        return whole


class SlidingFeatures:
    """Takes ventilation and heart rate a step at a time, and describes the last window.

    The filters carry their state. The rest is quicker from scratch: docs/design/speed.md has why.
    """

    def __init__(self, window_s: int) -> None:
        self._window_s = window_s
        self._conditioners = Conditioner(), Conditioner()
        self._rings = Ring(window_s), Ring(window_s)

    def push(self, ve: Floats, hr: Floats) -> None:
        for conditioner, ring, block in zip(self._conditioners, self._rings, (ve, hr), strict=True):
            ring.extend(conditioner.push(block))

    def describe(self, use_ve: bool, use_hr: bool) -> tuple[WindowFeatures, ArSpectrum | None]:
        """Return the features of the usable series, and the spectrum of ventilation."""
        ve, hr = (ring.latest(self._window_s) for ring in self._rings)
        return features_and_spectrum(ve if use_ve else None, hr if use_hr else None)


@kernel
def _filter_in_place(
    memory: Floats, section: tuple[float, ...], offset: float, series: Floats
) -> None:
    """Subtract `offset`, and apply the biquad `section` once for each row of `memory`."""
    gain, b1, a1, a2 = section
    for i in range(len(series)):
        x = series[i] - offset
        for delayed in memory:
            y = gain * x + delayed[0]
            delayed[0] = gain * b1 * x - a1 * y + delayed[1]
            delayed[1] = gain * x - a2 * y
            x = y
        series[i] = x
