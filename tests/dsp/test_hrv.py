import numpy as np
import pytest
from scipy import interpolate, signal

import dsp

N = np.arange(1, 301)
STEADY = 1000 + 100 * np.cos(2 * np.pi * 0.15 * N)
VARYING = 1000 + 100 * np.cos(2 * np.pi * (0.15 * N + 0.05 * np.cumsum(np.cos(0.02 * np.pi * N))))


def test_a_varying_breathing_rate_alone_raises_the_index_as_published():
    assert dsp.lf_hf_n(STEADY) == pytest.approx(7e-9, rel=0.05)
    assert dsp.lf_hf_n(VARYING) == pytest.approx(0.036, rel=0.05)


@pytest.mark.parametrize(
    ("cutoff_hz", "published"),
    [(0.05, 0.68), (0.07, 0.48), (0.10, 0.23), (0.13, 0.12), (0.15, 0.09), (0.20, 0.05)],
)
def test_the_low_passed_series_give_the_published_table(cutoff_hz, published):
    beats_s = np.cumsum(VARYING) / 1000
    grid_s = np.arange(beats_s[0], beats_s[-1], 0.25)
    series = interpolate.CubicSpline(beats_s, VARYING)(grid_s)
    filtered = signal.filtfilt(*signal.butter(2, cutoff_hz, fs=4), series)
    assert dsp.lf_hf_n(filtered, times_s=grid_s) == pytest.approx(published, abs=0.02)


def test_white_noise_gives_one_and_the_high_pass_takes_a_slow_wave_away():
    noise = 500 + 10 * np.random.default_rng(0).normal(size=20_000)
    assert dsp.lf_hf_n(noise) == pytest.approx(1, abs=0.1)
    slow = STEADY + 100 * np.cos(2 * np.pi * 0.035 * N)
    assert dsp.lf_hf_n(slow, high_pass=True) < dsp.lf_hf_n(slow) / 10


def test_the_index_takes_any_dtype_and_layout():
    whole = VARYING.round()
    assert dsp.lf_hf_n(np.repeat(whole.astype(np.int16), 2)[::2]) == dsp.lf_hf_n(whole)


@pytest.mark.parametrize("rr_ms", [[], [800] * 300, VARYING[:50], [np.nan] * 300])
def test_intervals_that_are_few_or_constant_have_no_index(rr_ms):
    assert np.isnan(dsp.lf_hf_n(rr_ms))


def test_the_rates_variability_is_its_sd_over_its_mean():
    assert dsp.rate_variability([10, 15, np.nan, 20]) == pytest.approx(1 / 3)
    assert np.isnan(dsp.rate_variability([12, 14]))
