import numpy as np
import pytest
import scipy

import dsp


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def fractional_brownian(hurst, length=2**16):
    """Exact, by embedding the increments' covariance in a circle."""
    k = np.arange(length + 1.0)
    covariance = ((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2
    spectrum = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    return np.fft.ifft(np.sqrt(spectrum) * np.fft.fft(noise(2 * length))).real[:length].cumsum()


def test_the_cosine_transform_is_the_inner_product_with_the_papers_basis():
    x, box, reach = noise(384), 128, 32

    def ramp(t):
        return np.sin(np.pi / 4 * (1 + np.sin(np.pi * np.clip(t, -1, 1) / 2)))

    t, k = np.arange(384) + 0.5, np.arange(box)[:, None]
    window = ramp((t - box) / reach) * ramp((2 * box - t) / reach)
    basis = window * np.sqrt(2 / box) * np.cos(np.pi / box * (k + 0.5) * (t - box))
    assert dsp.local_cosine(x)[1] == pytest.approx(basis @ x)


@pytest.mark.parametrize("overlap", [0, 1, None, 63])
def test_the_cosine_transform_keeps_energy_and_its_inverse_is_exact(overlap):
    x = noise(640)
    coefficients = dsp.local_cosine(x, overlap=overlap)
    assert (coefficients**2).sum() == pytest.approx(x @ x)
    assert dsp.inverse_local_cosine(coefficients, overlap) == pytest.approx(x)


def test_noise_is_random_in_each_box_and_its_running_sum_is_smooth():
    white = dsp.cosine_features(noise(128 * 200) + 70)
    assert white.beta.mean() == pytest.approx(0, abs=0.03)
    assert white.low_share.mean() == pytest.approx(65 / 128, abs=0.02)
    assert white.entropy.mean() == pytest.approx(np.log(64) - scipy.special.digamma(1.5), abs=0.03)
    walk = dsp.cosine_features(noise(128 * 200).cumsum())
    assert walk.beta.mean() < -0.8
    assert walk.low_share.min() > 0.9
    assert dsp.cosine_features(noise(127)) is None


def test_dfa_gives_a_half_for_noise_and_one_more_for_its_sum():
    x = noise(50_000)
    assert dsp.dfa(x, range(11, 181)) == pytest.approx(0.5, abs=0.03)
    assert dsp.dfa(x.cumsum(), range(11, 181)) == pytest.approx(1.5, abs=0.03)


def test_dfa_is_the_slope_of_a_plain_fit_in_each_box():
    x, sizes = noise(700).cumsum(), range(4, 11)
    walk = np.cumsum(x - x.mean())
    left = [scipy.signal.detrend(walk[: 700 // n * n].reshape(-1, n)).std() for n in sizes]
    assert dsp.dfa(x, sizes) == pytest.approx(np.polyfit(np.log(sizes), np.log(left), 1)[0])


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_leaders_give_twice_the_hurst_exponent(hurst):
    found = dsp.leader_exponent(fractional_brownian(hurst), range(4, 8))
    assert found == pytest.approx(2 * hurst, abs=0.12)


def test_a_leader_is_no_smaller_than_any_finer_one_under_it():
    x = np.zeros(4096)
    x[2000] = 1
    largest = [level.max() for level in dsp.wavelet_leaders(x)]
    assert len(largest) == 7
    assert largest[0] > 0
    assert largest == sorted(largest)


def test_series_too_short_or_flat_have_no_exponent():
    assert np.isnan(dsp.dfa(noise(359), range(11, 181)))
    assert np.isnan(dsp.dfa(np.ones(1000), range(4, 11)))
    assert np.isnan(dsp.leader_exponent(noise(1655), range(4, 8)))
    assert np.isfinite(dsp.leader_exponent(noise(1656), range(4, 8)))
    with pytest.raises(ValueError, match="two sizes"):
        dsp.dfa(noise(100), [4])
