import numpy as np
import pytest

from devices import Role
from devices._simulator.scenario import Scenario
from dsp._respiration import BeltPair, SingleSensor
from dsp._respiration.chain import BreathByBreathChain, WaveformChain
from tests.support import simulated, times, tone


def breathing(*signals, rate_hz=25, is_flow=False):
    stage = WaveformChain(
        BeltPair([rate_hz] * 2) if len(signals) == 2 else SingleSensor(rate_hz, is_flow)
    )
    t = np.arange(len(signals[0])) / rate_hz
    return stage.push([(t, x) for x in signals], len(t) / rate_hz)


def off(start_s, end_s):
    """A size that fades out and in over a second, as a real breath does."""
    return lambda t: np.clip(np.maximum(start_s - t, t - end_s), 0, 1)


@pytest.mark.parametrize("breaths_per_min", [4, 6, 15, 30, 45, 80])
@pytest.mark.parametrize("rate_hz", [10, 25, 128])
def test_ventilation_is_tidal_volume_times_rate(breaths_per_min, rate_hz):
    found = breathing(tone(400, breaths_per_min, 0.25, rate_hz, noise=0.002), rate_hz=rate_hz)
    np.testing.assert_allclose(found.breaths_per_min[60:], breaths_per_min, rtol=0.07)
    np.testing.assert_allclose(found.ve[60:], 0.5 * breaths_per_min, rtol=0.12)


@pytest.mark.parametrize("rate_hz", [1, 2])
def test_a_sleepers_breaths_are_counted_at_the_lowest_rates(rate_hz):
    found = breathing(tone(400, 14, rate_hz=rate_hz), rate_hz=rate_hz)
    assert found.breaths_per_min[30:390].mean() == pytest.approx(14, rel=0.02)


def test_flow_with_an_offset_gives_the_ventilation_of_its_volume():
    flow = 2 * np.pi / 4 * tone(400, 15, size=0.25, noise=0.002) + 30
    np.testing.assert_allclose(breathing(flow, is_flow=True).ve[60:], 7.5, rtol=0.05)


@pytest.mark.parametrize("pause_s", [8, 20, 60])
@pytest.mark.parametrize("heartbeat", [0, 0.2])
def test_ventilation_is_zero_through_an_apnoea_and_never_below(pause_s, heartbeat):
    x = tone(400, size=off(200, 200 + pause_s)) + tone(400, 66, heartbeat, noise=0)
    ve = breathing(x).ve
    assert ve[203 : 198 + pause_s].max() == 0
    assert ve[10:].min() == 0
    assert ve[208 + pause_s] == pytest.approx(30, rel=0.1)


def test_a_coarse_sensor_may_hold_one_value_through_an_apnoea():
    x = np.round(20 * tone(400, size=off(200, 220), noise=0))
    assert breathing(x).ve[203:218].max() == 0


@pytest.mark.parametrize("length_s", [3, 8, 30, 60])
@pytest.mark.parametrize("fault", ["missing", "frozen", "zero"])
def test_lost_signal_is_a_gap_and_not_an_apnoea(fault, length_s):
    x = tone(400) + 5
    x[5011 : 5011 + 25 * length_s] = {"missing": np.nan, "frozen": x[5010], "zero": 0}[fault]
    ve = breathing(x).ve
    assert np.isnan(ve[202 : 200 + length_s]).all()
    assert np.nanmin(ve[20:]) > 24
    assert np.isfinite(ve[215 + length_s :]).all()


def test_stillness_longer_than_any_pause_is_a_gap():
    assert np.isnan(breathing(tone(600, size=off(200, 400))).ve[203:398]).all()


def test_single_missing_samples_change_nothing():
    x = tone(400)
    holed = np.where(np.arange(len(x)) % 37 == 5, np.nan, x)
    np.testing.assert_allclose(breathing(holed).ve[20:390], breathing(x).ve[20:390], rtol=0.03)


def test_a_clipped_signal_is_still_breathing():
    found = breathing(np.clip(tone(400, 12), -0.5, 0.5))
    np.testing.assert_allclose(found.breaths_per_min[30:], 12, rtol=0.05)


@pytest.mark.parametrize("size", [0.8, 3])
def test_footsteps_are_not_breaths(size):
    scenario = Scenario(400, breaths_per_min=45, hr_bpm=160, footstep_size=size)
    found = breathing(*(x for x, _ in simulated(scenario).values()))
    assert found.breaths_per_min[30:].mean() == pytest.approx(45, abs=1)


def test_breaths_are_found_within_30_s_of_the_gain_falling_to_a_fifth():
    found = breathing(tone(400) * np.where(times(400, 25) < 200, 1, 0.2))
    np.testing.assert_allclose(found.breaths_per_min[230:], 15, rtol=0.05)


@pytest.mark.parametrize(("before", "after"), [(12, 60), (60, 8)])
def test_a_sudden_change_of_rate_is_followed(before, after):
    found = breathing(tone(400, lambda t: np.where(t < 200, before, after)))
    np.testing.assert_allclose(found.breaths_per_min[230:], after, rtol=0.07)


def test_breaths_are_found_after_the_belt_is_handled_at_the_start():
    found = breathing(tone(400, size=lambda t: np.where(t < 8, 100, 1)))
    np.testing.assert_allclose(found.breaths_per_min[60:], 15, rtol=0.05)


@pytest.mark.parametrize("handled", [[0], [0, 1]])
@pytest.mark.parametrize(("start_s", "end_s"), [(0, 10), (0, 45), (200, 260)])
def test_breaths_are_found_within_a_minute_of_putting_belts_on(start_s, end_s, handled):
    t, belts = times(500, 25), [tone(500, 30), tone(500, 30, seed=1)]
    tugs = np.interp(t, np.arange(500), np.random.default_rng(0).normal(0, 200, 500))
    for at in handled:
        belts[at] += tugs * ((t >= start_s) & (t < end_s))
    found = breathing(*belts)
    np.testing.assert_allclose(found.breaths_per_min[end_s + 60 :], 30, rtol=0.1)
    assert not np.any(found.pauses[:, 1] > end_s + 5)


def test_long_apnoeas_from_the_start_are_not_taken_for_putting_a_belt_on():
    x = tone(900, size=lambda t: np.maximum(0, 1 - 3 * np.sin(2 * np.pi * t / 80)))
    found = breathing(x)
    assert np.isfinite(found.ve[60:]).all()
    assert np.diff(found.pauses).ravel() == pytest.approx([34] * 10, abs=3)


def test_a_belt_that_is_mostly_footsteps_counts_for_little():
    steps = tone(400, 110, 2, noise=0) + tone(400, 55, 0.5, noise=0)
    found = breathing(tone(400, 30, off(200, 215)) + steps / 4, tone(400, 30, 0.1) + steps)
    np.testing.assert_allclose(found.ve[30:195], 60, rtol=0.2)
    assert found.ve[204:212].max() < 20


@pytest.mark.parametrize("gain", [0, 0.03])
def test_there_is_no_pause_while_the_shaken_belt_still_shows_breaths(gain):
    thorax = tone(400, 30, lambda t: np.where(t < 200, 1, gain), noise=0.001)
    found = breathing(thorax, tone(400, 30) + tone(400, 110, 3, seed=1))
    assert not len(found.pauses)
    np.testing.assert_allclose(found.ve[220:], 60, rtol=0.25)


def test_a_thermistors_shifting_baseline_does_not_hide_its_breaths():
    size = 1 + 0.8 * np.sin(2 * np.pi * times(900, 25) / 45)
    found = breathing(size * (tone(900) - 1), is_flow=True)
    assert found.breaths_per_min[200:].mean() == pytest.approx(15, rel=0.1)
    assert np.corrcoef(found.ve[200:880], size[::25][200:880])[0, 1] > 0.9


def test_drift_before_the_next_breath_is_part_of_the_pause():
    drift = np.interp(times(400, 25), [208, 216], [0, 0.55])
    ((start_s, end_s),) = breathing(tone(400, size=off(200, 216), noise=0.002) + drift).pauses
    assert end_s - start_s == pytest.approx(16, abs=2)


@pytest.mark.parametrize("gain", [-1, 1e-4, -1e4])
def test_one_belts_gain_and_polarity_do_not_matter(gain):
    belts = simulated(Scenario(400))
    thorax, abdomen = belts[Role.THORAX][0], belts[Role.ABDOMEN][0]
    expected = breathing(thorax, abdomen).ve[30:390]
    np.testing.assert_allclose(breathing(thorax, gain * abdomen).ve[30:390], expected, rtol=0.01)


@pytest.mark.parametrize("lost", [0, 1])
def test_one_belt_carries_on_for_the_other(lost):
    belts = [tone(400), tone(400, size=40, seed=1)]
    belts[lost][5000:7000] = np.nan
    np.testing.assert_allclose(breathing(*belts).ve[30:], 30, rtol=0.1)


@pytest.mark.parametrize(("ve_after", "expected"), [(1.2, 0.0), (10.0, np.nan)])
def test_a_silence_between_breaths_is_an_apnoea_only_if_the_next_one_fits(ve_after, expected):
    times_s = np.r_[0:100:3, 129:200:3].astype(float)
    values = np.where(times_s == 129, ve_after, 10.0)
    ve = BreathByBreathChain(per_breath=True).push([(times_s, values)], 200).ve
    np.testing.assert_array_equal(ve[104:125], expected)
