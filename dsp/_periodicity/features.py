"""From the two 1 Hz series to the features of a sliding window."""

import math

import numpy as np

from dsp._base import BUTTERWORTH_2, Floats, Ring, State, high_pass, kernel, new_state
from dsp.ar import ArSpectrum
from dsp.window import WindowFeatures, _describe

_HIGH_PASS = tuple(high_pass(0.008, BUTTERWORTH_2))


class Conditioner:
    """Bridges gaps by straight lines, and high-passes from the filter's steady state.

    Twice forwards has the magnitude response of the paper's forwards and backwards.
    """

    def __init__(self) -> None:
        self._state = new_state(level=math.nan, last=math.nan)
        self._memory = np.zeros((2, 2))

    def push(self, block: Floats) -> Floats:
        """A gap that is still open at the block's end holds the last value."""
        filtered = np.zeros(len(block))
        _condition(self._state, self._memory, _HIGH_PASS, block, filtered)
        return filtered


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
        """The features of the series that are fit to use, and the spectrum of ventilation."""
        ve, hr = (ring.latest(self._window_s) for ring in self._rings)
        return _describe(ve if use_ve else None, hr if use_hr else None)


@kernel
def _condition(
    state: State, memory: Floats, section: tuple[float, ...], block: Floats, out: Floats
) -> None:
    s, (gain, b1, a1, a2) = state[0], section
    ahead = 0  # the next place with a value
    for i in range(len(block)):
        while ahead < len(block) and (ahead < i or not math.isfinite(block[ahead])):
            ahead += 1
        if ahead < len(block):
            if math.isnan(s.level):
                s.level = s.last = block[ahead]
            s.last = block[i] if ahead == i else s.last + (block[ahead] - s.last) / (ahead - i + 1)
        elif math.isnan(s.level):
            return
        x = s.last - s.level
        for w in memory:
            y = gain * x + w[0]
            w[0], w[1] = gain * b1 * x - a1 * y + w[1], gain * x - a2 * y
            x = y
        out[i] = x
