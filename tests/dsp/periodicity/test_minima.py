"""The search for troughs, against scipy's."""

import numpy as np
import pytest
from scipy import signal

from dsp._periodicity import minima


@pytest.mark.parametrize("seed", range(5))
def test_spaced_and_prominent_minima_match_find_peaks(seed):
    x = 8 + np.convolve(np.random.default_rng(seed).normal(size=300), np.ones(3)).repeat(2)
    expected, about = signal.find_peaks(-x, distance=10.5, prominence=0)
    falls = about["prominences"]
    places = minima.spaced_minima(x, 10.5)
    assert places.tolist() == expected.tolist()
    np.testing.assert_allclose(minima.prominences(x, places), falls)
