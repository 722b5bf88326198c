import numpy as np
import pytest

import dsp

N = np.arange(200)


def test_the_breaths_are_those_before_the_largest():
    ve = np.concatenate([np.arange(300.0), [5, 4]])
    assert dsp.breaths_before_peak(ve) == slice(99, 299)
    assert dsp.breaths_before_peak(ve[250:]) == slice(0, 49)


def test_a_breath_far_under_its_prediction_is_a_gasp():
    ve = 20 + N / 10 + np.random.default_rng(0).normal(0, 0.5, 200)
    ve[[60, 130]] *= 0.5
    assert np.flatnonzero(dsp.find_gasps(ve)).tolist() == [60, 130]


def test_two_waves_and_a_ramp_come_apart_and_add_up_again():
    fast, slow = np.sin(2 * np.pi * N / 7), 3 * np.sin(2 * np.pi * N / 40)
    modes, rest = dsp.empirical_modes(x := fast + slow + N / 20)
    assert modes.sum(axis=0) + rest == pytest.approx(x)
    assert [dsp.count_peaks(mode) for mode in modes[:2]] == [29, 5]
    amplitude, frequency = dsp.hilbert_spectrum(modes[1])
    assert np.median(amplitude) == pytest.approx(3, rel=0.1)
    assert np.median(frequency) == pytest.approx(1 / 40, rel=0.1)
    assert dsp.empirical_modes(x / 1000)[0] * 1000 == pytest.approx(modes)


def test_a_constant_series_has_no_modes():
    modes, rest = dsp.empirical_modes(np.full(50, 3))
    assert modes.shape == (0, 50)
    assert (rest == 3).all()


def test_noise_seldom_passes_the_white_noise_test_and_a_wave_in_it_does():
    random, passed = np.random.default_rng(0), []
    for _ in range(30):
        test = dsp.white_noise_test(dsp.empirical_modes(random.normal(size=200))[0])
        passed += (test.energy > test.limit_95)[1:].tolist()
    assert np.mean(passed) <= 0.05

    x = random.normal(size=200) + 2 * np.sin(2 * np.pi * N / 20)
    test = dsp.white_noise_test(dsp.empirical_modes(x)[0])
    strongest = np.argmax(test.energy / test.limit_99)
    assert test.energy[strongest] > test.limit_99[strongest] > test.limit_95[strongest]
    assert test.period[strongest] == pytest.approx(20, rel=0.2)
