import numpy as np
import pytest

import dsp
from tests.support import times


def test_a_period_is_the_mean_and_sd_of_its_windows_with_nan_left_out():
    windows = [dsp.WindowFeatures(ve_p=p, hr_lf=p / 2) for p in (0.4, np.nan, 0.6, 0.8)]
    found = dsp.period_variables(windows, [60, 90, np.nan, 120])
    assert len(vars(found)) == 18
    assert (found.ve_p_mean, found.ve_p_sd, found.hr_lf) == pytest.approx((0.6, 0.2, 0.3))
    assert (found.hr_mean_hz, found.hr_sd_hz) == pytest.approx((1.5, 0.5))
    assert np.isnan(found.coh_lf)


def test_the_zero_phase_filter_moves_no_wave_and_the_causal_one_has_its_gain():
    wave = np.sin(2 * np.pi * np.arange(4000) / 50)
    both_ways, forwards = (dsp.high_passed(wave + 7, zero_phase=z) for z in (True, False))
    middle = slice(1500, 2500)
    gain = 1 / (1 + (0.008 * 50) ** 4)
    assert both_ways[middle] == pytest.approx(gain * wave[middle], abs=1e-3)
    assert forwards[middle].std() == pytest.approx(both_ways[middle].std(), rel=1e-3)
    assert abs(forwards - both_ways)[middle].max() > 0.5


def test_the_spline_is_exact_on_a_cubic_keeps_gaps_and_never_goes_under_zero():
    knots_s = np.arange(0.5, 40, 3)
    values = (knots_s - 5) ** 3
    values[7] = np.nan
    series = dsp.cubic_series(knots_s, values, 45)
    assert series[1:19] == pytest.approx(np.maximum(0, np.arange(1, 19) - 5) ** 3)
    assert np.flatnonzero(np.isnan(series)).tolist() == [0, *range(19, 25), *range(40, 45)]


@pytest.mark.parametrize("rate_hz", [2, 25, 128])
def test_the_volume_spectrum_finds_both_waves_and_their_shares(rate_hz):
    t = times(1200, rate_hz)
    volume = np.sin(2 * np.pi * 0.35 * t) + 0.5 * np.sin(2 * np.pi * 0.06 * t) + t / 100
    found = dsp.volume_spectrum(volume + np.random.default_rng(0).normal(0, 0.05, len(t)), rate_hz)
    assert (found.fm_hz, found.fr_hz) == pytest.approx((0.06, 0.35), abs=0.003)
    assert (found.pm, found.pr, found.r) == pytest.approx((0.2, 0.8, 0.25), abs=0.02)
    assert found.sm > 0
    assert found.sr > 0


@pytest.mark.parametrize("volume", [np.ones(4000), np.sin(np.arange(300)), np.full(4000, np.nan)])
def test_a_volume_that_is_flat_short_or_missing_has_no_spectrum(volume):
    assert dsp.volume_spectrum(volume, 4) is None


def test_breathing_just_over_the_modulation_band_is_not_taken_for_modulation():
    random = np.random.default_rng(0)
    phase = np.cumsum(0.235 + np.repeat(random.normal(0, 0.02, 150), 16)) / 4
    found = dsp.volume_spectrum(np.sin(2 * np.pi * phase) + random.normal(0, 0.02, 2400), 4)
    assert found.fr_hz == pytest.approx(0.235, abs=0.01)
    assert found.pm < 0.02
