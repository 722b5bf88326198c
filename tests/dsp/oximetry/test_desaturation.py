"""Counting desaturations in a stream."""

import numpy as np
import pytest

from dsp._oximetry.desaturation import DesaturationCounter, is_saturation


def count_dips(values):
    counter = DesaturationCounter()
    for value in values:
        counter.push(value)
    return counter.dips


@pytest.mark.parametrize(("swing", "dips"), [(3, 0), (4, 30), (14, 30)])
def test_each_dip_of_a_fast_cycle_counts_once(swing, dips):
    assert count_dips(65 + swing / 2 * np.cos(2 * np.pi * np.arange(600) / 20)) == dips


def test_a_slow_decline_and_a_fall_across_a_gap_are_not_dips():
    assert count_dips(np.linspace(95, 80, 3600)) == 0
    assert count_dips([95, 95, np.nan, 85, 85]) == 0


def test_low_saturations_are_real_and_codes_are_not():
    values = np.array([0, 50, 55, 100, 127, 255, np.nan])
    assert values[is_saturation(values)].tolist() == [50, 55, 100]
