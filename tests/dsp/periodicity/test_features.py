"""The features of a sliding window."""

from dataclasses import asdict

import numpy as np
import pytest
from scipy import signal

from dsp import window_features
from dsp._periodicity.features import Conditioner, SlidingFeatures


def swinging(length=360):
    noise = np.random.default_rng(0).normal(size=(2, length))
    phase = 2 * np.pi * 0.05 * np.arange(length)
    return np.sin(phase) + 0.2 * noise[0], np.sin(phase - 1) + 0.2 * noise[1]


def test_streamed_features_equal_those_from_scratch_after_a_day():
    ve, hr = (x + level for x, level in zip(swinging(86_400), (8, 70), strict=True))
    sliding = SlidingFeatures(window_s=360)
    for start in range(0, len(ve), 90):
        sliding.push(ve[start : start + 90], hr[start : start + 90])

    high_pass = signal.butter(2, 0.008, "highpass", fs=1)
    fresh = (signal.lfilter(*high_pass, signal.lfilter(*high_pass, x))[-360:] for x in (ve, hr))
    expected = asdict(window_features(*fresh))
    assert asdict(sliding.describe(True, True)[0]) == pytest.approx(expected, rel=1e-6)


def test_conditioning_starts_steady_and_bridges_a_gap_by_a_line():
    assert not Conditioner().push(np.r_[np.nan, np.full(89, 70.0)]).any()
    ramp = np.arange(90.0)
    broken = np.where((ramp > 20) & (ramp < 50), np.nan, ramp)
    np.testing.assert_allclose(Conditioner().push(broken), Conditioner().push(ramp))
