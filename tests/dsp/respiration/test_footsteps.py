"""Footsteps in a belt, with and without an accelerometer. All simulated."""

import numpy as np
import pytest

from dsp._respiration import BeltPair, SingleSensor, WaveformChain
from dsp._respiration.footsteps import CadenceFinder
from tests.support import times, tone

T = times(300, 25)


def axes(steps_per_min):
    bounce = tone(300, steps_per_min, 0.2)
    return [(T, 0.1 * bounce), (T, 0 * bounce), (T, 1 + bounce)]


def walk(belt, steps_per_min=None):
    """Return the breathing in one belt, with an accelerometer if its cadence is given."""
    acceleration = axes(steps_per_min) if steps_per_min else []
    sensor = SingleSensor(25, acceleration_hz=[25] * len(acceleration))
    return WaveformChain(sensor, sensor.footsteps).push([(T, belt), *acceleration], 300)


@pytest.mark.parametrize("steps_per_min", [90, 101, 124, 180])
def test_the_cadence_is_found_beside_larger_breaths(steps_per_min):
    belt = tone(60, 30, 3, rate_hz=20) + tone(60, steps_per_min, rate_hz=20, noise=0.1)
    np.testing.assert_allclose(60 * CadenceFinder(1.45).push(belt)[200:], steps_per_min, atol=2)


def test_noise_seldom_has_a_cadence():
    assert np.isfinite(CadenceFinder(1.45).push(tone(3600, size=0, rate_hz=20))).mean() < 0.05


@pytest.mark.parametrize("breaths_per_min", [20, 45, 60])
@pytest.mark.parametrize(("steps_per_min", "has_axes"), [(75, True), (90, False), (170, False)])
def test_steps_three_times_the_breaths_are_removed(breaths_per_min, steps_per_min, has_axes):
    belt = tone(300, breaths_per_min) + tone(300, steps_per_min, 3)
    found = walk(belt, steps_per_min if has_axes else None)
    assert found.breaths_per_min[30:].mean() == pytest.approx(breaths_per_min, abs=1)
    assert found.ve[30:].mean() == pytest.approx(2 * breaths_per_min, rel=0.15)


@pytest.mark.parametrize("steps_per_min", [40, 60, 120])
def test_breaths_in_time_with_slow_steps_or_with_strides_are_kept(steps_per_min):
    found = walk(tone(300, 60), steps_per_min)
    np.testing.assert_allclose(found.ve[30:], 120, rtol=0.1)


def test_setting_off_and_stopping_make_no_trough_and_no_breath():
    steps = tone(300, 110, lambda t: 4.0 * (t % 100 > 50))
    belts = BeltPair([25, 25])
    channels = [(T, tone(300, 24)), (T, tone(300, 24, seed=1) + steps)]
    found = WaveformChain(belts, belts.footsteps).push(channels, 300)
    np.testing.assert_allclose(found.ve[30:], 48, rtol=0.2)
    np.testing.assert_allclose(found.breaths_per_min[30:], 24, rtol=0.15)


def test_chunks_do_not_matter():
    steps = tone(300, 110, lambda t: 3.0 * (t > 50))
    handled = tone(300, 30, lambda t: np.where(t < 20, 100, 1))
    channels = [(T, handled), (T, tone(300, 30) + steps), *axes(110)]

    def ve(chunk_s):
        belts = BeltPair([25, 25], acceleration_hz=[25] * 3)
        chain, pieces = WaveformChain(belts, belts.footsteps), []
        for start_s in range(0, 300, chunk_s):
            part = slice(25 * start_s, 25 * (start_s + chunk_s))
            pieces.append(chain.push([(t[part], x[part]) for t, x in channels], start_s + chunk_s))
        return np.concatenate([each.ve for each in pieces])

    np.testing.assert_array_equal(ve(1), ve(300))
