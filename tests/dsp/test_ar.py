import numpy as np
import pytest
from scipy import signal
from statsmodels.regression.linear_model import burg

from dsp import ar_spectrum

SECONDS = np.arange(360)


def resonance(seed, length=360, hz=0.05, radius=0.95):
    noise = np.random.default_rng(seed).normal(size=length)
    return signal.lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hz), radius**2], noise)


@pytest.mark.parametrize("seed", range(4))
def test_order_and_coefficients_match_statsmodels(seed):
    x = resonance(seed) + 0.5 * resonance(seed + 9, hz=0.21)
    fits = {order: burg(x, order) for order in range(2, 51)}
    best = min(fits, key=lambda order: 360 * np.log(fits[order][1]) + order * np.log(360))

    spectrum = ar_spectrum(x)

    assert spectrum.order == best
    np.testing.assert_allclose(spectrum.coefficients, -fits[best][0], atol=1e-9)


def test_a_known_process_is_recovered():
    spectrum = ar_spectrum(resonance(0, length=50_000))
    assert spectrum.order == 2
    np.testing.assert_allclose(
        spectrum.coefficients, [-1.9 * np.cos(np.pi / 10), 0.9025], atol=0.01
    )


def test_white_noise_is_flat():
    spectrum = ar_spectrum(np.random.default_rng(0).normal(size=50_000))
    np.testing.assert_allclose(spectrum.density([0.0, 0.1, 0.3, 0.5]), 2, rtol=0.05)


def test_band_power_and_peak_match_a_fine_grid():
    spectrum = ar_spectrum(resonance(1) + resonance(2, hz=0.3))
    grid = np.linspace(0.02, 0.33, 200_001)
    _, response = signal.freqz([1], [1, *spectrum.coefficients], grid, fs=1)
    density = spectrum.gain * np.abs(response) ** 2

    assert spectrum.band_power(0.02, 0.33) == pytest.approx(np.trapezoid(density, grid), rel=1e-5)
    assert spectrum.peak(0.02, 0.33) == pytest.approx(grid[density.argmax()], abs=2e-6)


@pytest.mark.parametrize("hz", [0.0123, 0.04751, 0.2])
@pytest.mark.parametrize("noise", [1e-1, 1e-3, 1e-5, 0])
def test_a_sharp_peak_keeps_its_power_wherever_it_falls(hz, noise):
    x = np.sin(2 * np.pi * hz * SECONDS) + noise * np.random.default_rng(0).normal(size=360)
    spectrum = ar_spectrum(x)

    assert spectrum.peak(0.01, 0.4) == pytest.approx(hz, abs=5e-4)
    assert spectrum.band_power(hz - 0.01, hz + 0.01) > 0.95
    assert spectrum.band_power(0, 0.11) + spectrum.band_power(0.11, 0.5) == pytest.approx(1, 1e-3)


@pytest.mark.parametrize("x", [[], [1, 2, 1], np.full(360, 0.1), [np.nan, *range(99)]])
def test_no_spectrum_without_a_varying_series(x):
    assert ar_spectrum(x) is None
