import numpy as np
import pytest

from devices import Role
from devices._simulator.scenario import Scenario
from devices._simulator.wearer import SimulatedWearer
from dsp import detect_beats
from tests.support import times


def ecg(hr_bpm=70, rate_hz=250, duration_s=180):
    wearer = SimulatedWearer(Scenario(duration_s, hr_bpm=hr_bpm))
    return wearer.render(Role.ECG, times(duration_s, rate_hz)), wearer.beats_s


def between(beats_s, start_s, end_s):
    return beats_s[(beats_s > start_s) & (beats_s < end_s)]


def assert_found(found_s, true_s, start_s=5, end_s=175, within_s=0.01):
    true_s = between(true_s, start_s, end_s)
    found_s = between(found_s, true_s[0] - 0.1, true_s[-1] + 0.1)
    np.testing.assert_allclose(found_s, true_s, atol=within_s)
    return found_s - true_s


@pytest.mark.parametrize("hr_bpm", [30, 70, 150, 240])
@pytest.mark.parametrize("rate_hz", [100, 130, 360, 1000])
def test_every_beat_is_timed_to_well_under_a_sample(hr_bpm, rate_hz):
    x, true_s = ecg(hr_bpm, rate_hz)
    errors_s = assert_found(detect_beats(x, rate_hz), true_s)
    assert np.diff(errors_s).std() < 0.001


@pytest.mark.parametrize("gain", [-1, 1e-4, 1e4])
def test_gain_and_polarity_do_not_matter(gain):
    x, true_s = ecg()
    np.testing.assert_allclose(detect_beats(gain * x, 250), detect_beats(x, 250), atol=1e-6)
    assert_found(detect_beats(gain * x, 250), true_s)


def test_the_short_way_for_250_hz_gives_the_beats_of_the_long_one():
    x, _ = ecg()
    np.testing.assert_allclose(detect_beats(x, 250), detect_beats(np.append(x, np.nan), 250))


def test_integer_samples_give_the_same_beats():
    x = np.round(30_000 * ecg()[0] / 1.2)
    np.testing.assert_array_equal(detect_beats(x.astype(np.int16), 250), detect_beats(x, 250))


@pytest.mark.parametrize("start_s", [0, 60, 120])
@pytest.mark.parametrize("fault", ["flat", "missing", "noise"])
def test_a_minute_without_an_ecg_has_no_beats_and_then_they_return(start_s, fault):
    x, true_s = ecg()
    noise = 0.02 * np.random.default_rng(0).normal(size=15_000)
    x[start_s * 250 : (start_s + 60) * 250] = {"flat": 3, "missing": np.nan, "noise": noise}[fault]

    found_s = detect_beats(x, 250)

    assert not len(between(found_s, start_s + 0.2, start_s + 59.8))
    assert_found(found_s, true_s, *((5, 115) if start_s == 120 else (start_s + 65, 175)))


@pytest.mark.parametrize("mains_hz", [50.05, 59.95])
def test_mains_hum_ten_times_the_ecg(mains_hz):
    x, true_s = ecg()
    hum = 10 * np.sin(2 * np.pi * mains_hz * times(180, 250))
    assert_found(detect_beats(x + hum, 250), true_s)


def test_beats_return_after_the_gain_falls():
    x, true_s = ecg()
    x[60 * 250 :] /= 20
    assert_found(detect_beats(x, 250), true_s, start_s=65)


def test_no_samples_no_beats_and_a_slow_rate_is_refused():
    assert not len(detect_beats([], 250))
    with pytest.raises(ValueError, match="at least 50 Hz"):
        detect_beats(np.zeros(99), 10)
