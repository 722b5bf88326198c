"""The adaptive low-pass, against scipy's fixed one."""

import numpy as np
from scipy import signal

from dsp._respiration.smoothing import BreathSmoother


def test_for_slow_breathing_the_smoother_is_a_butterworth_at_its_lowest_cutoff():
    volume = np.sin(2 * np.pi * 0.2 * np.arange(2400) / 20)
    expected = signal.sosfilt(signal.butter(4, 0.55, fs=20, output="sos"), volume - volume[0])
    np.testing.assert_allclose(
        BreathSmoother(20).push(volume).volume[1200:], expected[1200:], atol=1e-6
    )
