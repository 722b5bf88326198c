from dataclasses import asdict

import numpy as np
import pytest

from dsp import window_features


def swinging(length=360):
    noise = np.random.default_rng(0).normal(size=(2, length))
    phase = 2 * np.pi * 0.05 * np.arange(length)
    return np.sin(phase) + 0.2 * noise[0], np.sin(phase - 1) + 0.2 * noise[1]


def test_a_twenty_second_cycle_shows_in_every_feature():
    features = window_features(*swinging())
    noise = window_features(*np.random.default_rng(1).normal(size=(2, 360)))

    assert features.ve_fp_hz == pytest.approx(0.05, abs=0.001)
    assert features.ve_p == pytest.approx((0.5 + 0.04 * 0.2) / 0.54, abs=0.03)
    assert features.hr_lf == pytest.approx((0.5 + 0.04 * 0.22) / 0.54, abs=0.03)
    assert features.coh_at_fp > 0.97
    assert features.ve_slope > 100 * abs(noise.ve_slope)
    assert features.ve_sampen < noise.ve_sampen
    assert (noise.hr_vlf, noise.hr_lf, noise.hr_hf) == pytest.approx((0.08, 0.22, 0.5), abs=0.05)


def read_only(x):
    x = x.astype(float)
    x.flags.writeable = False
    return x


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(np.int16),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: 1e-4 * x + 7,
        read_only,
        list,
    ],
)
def test_dtype_layout_and_gain_do_not_matter(convert):
    ve, hr = (np.round(5000 * x) for x in swinging())
    expected = asdict(window_features(ve, hr))
    assert asdict(window_features(convert(ve), convert(hr))) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("hr", [None, np.zeros(360), np.full(360, np.nan)])
def test_a_missing_series_costs_only_its_own_features(hr):
    for name, value in asdict(window_features(swinging()[0], hr)).items():
        assert np.isfinite(value) == name.startswith("ve_")
