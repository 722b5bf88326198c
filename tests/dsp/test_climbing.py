"""Steps of altitude, and their cost."""

import numpy as np
import pytest

import dsp


def noise(length):
    return np.random.default_rng(0).normal(size=length)


def test_an_ascent_is_cut_at_each_step_whatever_its_spikes_rests_and_descent():
    altitude_m = np.interp(np.arange(9000), [0, 500, 6500, 7000, 9000], [3100, 3100, 3700, 3700, 0])
    altitude_m[[100, 3000]] = 8000, np.nan
    steps = dsp.altitude_steps(altitude_m)
    assert [(round(s.low_m), round(s.high_m)) for s in steps] == [
        (3105, 3250),
        (3250, 3500),
        (3500, 3695),
    ]
    assert [step.start for step in steps] == pytest.approx([550, 2000, 4500], abs=2)
    assert dsp.altitude_steps(3000 + noise(5000)) == []


def test_the_cost_of_climbing_and_the_standard_atmosphere():
    cost = dsp.climbing_cost(250, 3000, [150, np.nan], [40])
    assert tuple(vars(cost).values()) == pytest.approx((300, 30, 8))
    assert dsp.pressure_altitude([1013.25, 540.2]) == pytest.approx([0, 5000], abs=2)
