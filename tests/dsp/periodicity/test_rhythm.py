"""The measures of a rhythm, on series whose answer is known."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from dsp._periodicity import PbRules, Rhythm, find_cycles, measure_rhythm, median_depth

RULES = PbRules()
SECONDS = np.arange(720)


def wave(cycle_s):
    return np.sin(2 * np.pi * SECONDS / cycle_s)


def noise(sd, seed=0):
    return np.random.default_rng(seed).normal(0, sd, len(SECONDS))


def measure(series, is_relative=True):
    return measure_rhythm(series, RULES.searched_cycles_s, is_relative=is_relative)


@pytest.mark.parametrize("cycle_s", [10, 15, 21, 40, 70, 100, 140])
def test_a_sine_is_measured_alike_at_every_length(cycle_s):
    rhythm = measure(10 + 3 * wave(cycle_s) + noise(0.1))
    assert rhythm.cycle_s == pytest.approx(cycle_s, rel=0.08)
    assert rhythm.swing == pytest.approx(0.6, rel=0.08)
    assert rhythm.sustained_swing == pytest.approx(0.6, rel=0.2)
    assert rhythm.repeating_swing == pytest.approx(0.6, rel=0.3)
    assert rhythm.regularity > 0.9
    assert abs(rhythm.skewness) < 0.25


@pytest.mark.parametrize("gain", [1e-4, 1e4])
def test_a_relative_rhythm_does_not_depend_on_gain(gain):
    series = 10 + 2 * wave(33) + noise(1)
    assert asdict(measure(gain * series)) == pytest.approx(asdict(measure(series)))


def test_a_rhythm_in_the_series_units_does_not_depend_on_its_level():
    series = 3 * wave(33) + noise(0.3)
    low, high = (measure(level + series, is_relative=False) for level in (60, 95))
    assert asdict(low) == pytest.approx(asdict(high))
    assert low.swing == pytest.approx(6, rel=0.05)


def test_a_ramp_and_one_movement_hardly_change_the_measures():
    steady = 1 + 0.3 * wave(30) + noise(0.03)
    disturbed = steady * np.linspace(1, 3, 720) + 4 * (abs(SECONDS - 540) < 3)
    expected, found = measure(steady), measure(disturbed)
    assert found.cycle_s == expected.cycle_s
    assert found.swing == pytest.approx(expected.swing, rel=0.15)


def test_a_few_large_swings_are_not_sustained():
    rhythm = measure(10 + 6 * wave(30) * (abs(SECONDS - 540) < 45) + noise(0.3))
    assert rhythm.sustained_swing < 0.1
    assert rhythm.steadiness < 0.3


@pytest.mark.parametrize("cycle_s", [24, 45, 66])
def test_two_surges_of_unequal_size_make_one_cycle(cycle_s):
    """The harmonic is the stronger line, as in the pulse of many sleepers with apnoea."""
    rhythm = measure(70 + 3 * wave(cycle_s) + 4 * wave(cycle_s / 2) + noise(0.5))
    assert rhythm.cycle_s == pytest.approx(cycle_s, rel=0.06)


def test_sinus_arrhythmia_is_not_the_harmonic_of_a_slower_rhythm():
    pulse = 110 + 8 * wave(8) + 0.7 * wave(16) + noise(0.5)
    slow = 110 + 0.7 * wave(16) + noise(0.5)
    quick, alone = (
        measure_rhythm(each, RULES.searched_surrogate_cycles_s, is_relative=True)
        for each in (pulse, slow)
    )
    assert quick.line_share < 0.1 < 0.5 < alone.line_share


@pytest.mark.parametrize("level", [0, 81, 1e6])
def test_an_even_series_has_no_rhythm(level):
    for is_relative in (True, False):
        rhythm = measure(np.full(720, float(level)), is_relative)
        assert math.isnan(rhythm.cycle_s)
        assert rhythm.swing == Rhythm().swing == 0


def test_regular_gaps_make_no_rhythm():
    rhythm = measure(np.where(SECONDS % 30 < 7, np.nan, 10 + noise(0.3)))
    assert rhythm.swing < 0.05


def test_the_cycles_are_the_troughs_of_the_spell_and_not_the_ripples_before_it():
    series = 10 + 3 * wave(30) * (SECONDS >= 360) + noise(0.4)
    cycles = find_cycles(series, 31, 1720, RULES, ripple_share=0.5)
    expected_s = 1000 + np.arange(382.5, 715, 30)
    assert [each.trough_s for each in cycles] == pytest.approx(expected_s.tolist(), abs=3)
    assert [each.length_s for each in cycles] == pytest.approx([30] * 12, abs=3)
    assert median_depth(series, cycles, 1000) == pytest.approx(0.3, abs=0.03)


def test_no_cycle_is_counted_in_a_gap():
    series = np.where(abs(SECONDS - 360) < 50, np.nan, 10 + 3 * wave(30))
    troughs_s = np.array(
        [each.trough_s for each in find_cycles(series, 30, 720, RULES, ripple_share=0.5)]
    )
    assert len(troughs_s) >= 20
    assert abs(troughs_s - 360).min() >= 50
