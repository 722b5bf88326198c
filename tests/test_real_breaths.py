"""The breaths of real walkers and sleepers, where their recordings are at hand."""

import numpy as np
import pytest

from devices import Role
from dsp._respiration import SingleSensor, WaveformChain
from evaluation.playing import Signal, play, play_with_all_alerts, read
from evaluation.walkers import SENSORS, read_walkers, with_pb, with_pb_in_belts
from tests.support import times, tone


@pytest.fixture(scope="module")
def walkers(real_data):
    return read_walkers(real_data)


@pytest.mark.parametrize("sensors", ["whole export", "two belts", "thorax"])
def test_walkers_are_judged_at_the_shirts_rate_with_no_false_alert(walkers, sensors):
    is_judged, has_rate, kinds = [], [], []
    for walker in walkers:
        found = play_with_all_alerts(
            {role: each for role, each in walker.signals.items() if role in SENSORS[sensors]}
        )
        windows = walker.worn_windows(found)
        is_judged += [window.state != "unknown" for window in windows]
        has_rate += map(walker.has_shirts_rate, windows)
        kinds += [a.kind for a in found.alerts if a.state == "raised" and a.t < walker.worn_s]
        assert {w.state for w in found.windows if w.start > walker.worn_s} <= {"unknown"}
    assert {"pb", "long_pause"}.isdisjoint(kinds)
    assert kinds.count("signal_lost") <= 1  # walker-1 takes the shirt off before the end
    assert np.mean(is_judged) >= 0.95
    assert np.mean(has_rate) >= 0.9


def test_pb_that_is_put_into_walkers_breaths_is_found(walkers):
    is_pb = []
    for walker in walkers:
        belts = {role: walker.signals[role] for role in SENSORS["two belts"]}
        found = play(with_pb_in_belts(belts, 20, 0.8))
        is_pb += [window.state == "pb" for window in walker.worn_windows(found)]
    assert np.mean(is_pb) >= 0.9


def test_a_hexoskins_first_lead_is_read(walkers):
    assert all(len(walker.signals[Role.ECG].values) for walker in walkers)


def test_pb_is_put_into_the_breaths_and_not_into_steps_or_drift():
    t = times(300, 25)
    breaths, rest = tone(300, 30, noise=0), tone(300, 110, noise=0) + t / 50
    found = with_pb(Signal(t, breaths + rest, 25), 20, 0.5, start_s=100).values
    gain = np.where(t < 100, 1, 1 - 0.5 * np.sin(2 * np.pi * t / 20))
    np.testing.assert_allclose(found[:-500], (gain * breaths + rest)[:-500], atol=0.02)


def test_a_thermistor_shows_the_breaths_of_an_obstructive_night(real_data):
    flow = read(real_data / "apnoea-nights/a01.csv")[Role.FLOW]
    chain = WaveformChain(SingleSensor(1, is_flow=True))
    found = chain.push([(flow.times_s, flow.values)], flow.times_s[-1])
    assert np.isfinite(found.ve).mean() > 0.95
    assert np.nanmean(found.breaths_per_min) > 8


@pytest.mark.parametrize(
    ("path", "flat_s"), [("cpap/periodic.edf", 10), ("cheyne-stokes/slp67x.csv", 19)]
)
def test_an_episodes_pause_is_as_long_as_its_flat_stretches(real_data, path, flat_s):
    """The lengths are model-labelled, from plots of the airflow."""
    episode = play(read(real_data / path)).summary.episodes[0]
    assert episode.pause_s == pytest.approx(flat_s, abs=2.5)
