import numpy as np
import pytest
from nitime.algorithms import autoregressive
from scipy import signal

from dsp import ar_coherence

GRID = np.linspace(0.01, 0.49, 25)


def coupled(seed, length=360):
    first, second = np.random.default_rng(seed).normal(size=(2, length))
    x = signal.lfilter([1], [1, -1.6, 0.85], first)
    y = signal.lfilter([0, 0, 0, 0.3], [1, -0.4], x) + second
    return (x - x.mean()) / x.std(), (y - y.mean()) / y.std()


@pytest.mark.parametrize("seed", range(4))
def test_model_order_and_coherence_match_nitime(seed):
    pair = np.array(coupled(seed))
    lagged = np.array([pair[:, k:] @ pair[:, : 360 - k].T / 360 for k in range(21)])
    fits = {p: autoregressive.lwr_recursion(lagged[: p + 1]) for p in range(2, 21)}
    best = min(fits, key=lambda p: 360 * np.log(np.linalg.det(fits[p][1])) + 4 * p * np.log(360))
    radians, transfer = autoregressive.transfer_function_xy(fits[best][0], 64)
    squared = autoregressive.coherence_from_spectral(
        autoregressive.spectral_matrix_xy(transfer, fits[best][1])
    )

    coherence = ar_coherence(*pair)

    assert coherence.order == best
    np.testing.assert_allclose(coherence.coefficients, fits[best][0], atol=1e-6)
    np.testing.assert_allclose(coherence.magnitude(radians / 2 / np.pi), squared**0.5, atol=1e-6)


def test_equal_parts_of_signal_and_noise_give_the_root_of_a_half():
    x, noise = np.random.default_rng(0).normal(size=(2, 50_000))
    coherence = ar_coherence(x, np.roll(x, 3) + noise)
    np.testing.assert_allclose(coherence.magnitude(GRID), 0.5**0.5, atol=0.02)


def test_unrelated_series_are_incoherent_and_a_copy_is_coherent():
    x, y = np.random.default_rng(0).normal(size=(2, 50_000))
    assert ar_coherence(x, y).magnitude(GRID).max() < 0.03
    assert ar_coherence(x, -3 * x).magnitude(GRID).min() > 0.999


def test_series_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="360 and 359"):
        ar_coherence(np.arange(360), np.arange(359))
