import math
from itertools import product

import antropy
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from dsp import approximate_entropy, entropies, sample_entropy


@pytest.mark.parametrize(("m", "r"), [(2, 0.15), (2, 0.5), (3, 0.3)])
@pytest.mark.parametrize("seed", range(3))
def test_both_match_antropy(seed, m, r):
    x = np.sin(np.arange(360) / 3) + 0.4 * np.random.default_rng(seed).normal(size=360)
    tolerance = r * x.std()
    assert sample_entropy(x, m, r) == pytest.approx(antropy.sample_entropy(x, m, tolerance))
    assert approximate_entropy(x, m, r) == pytest.approx(antropy.app_entropy(x, m, tolerance))


@pytest.mark.parametrize(
    ("length", "m"), [(65, 1), (66, 2), *product([*range(121, 130), 200], [1, 2, 3, 4, 70])]
)
def test_ties_and_the_edges_of_words_match_a_direct_count(length, m):
    x = np.resize(np.random.default_rng(0).integers(0, 3, 50), length).astype(float)
    short, long = (
        abs((t := sliding_window_view(x, n))[:, None] - t).max(axis=2) <= 1.3 * x.std()
        for n in (m, m + 1)
    )
    approximate = np.log(short.mean(axis=1)).mean() - np.log(long.mean(axis=1)).mean()
    sample = np.log((short[:-1, :-1].sum() - len(long)) / (long.sum() - len(long)))
    assert entropies(x, m, 1.3) == pytest.approx((approximate, sample))


def test_white_noise_has_the_sample_entropy_of_its_distribution():
    x = np.random.default_rng(0).normal(size=5000)
    assert sample_entropy(x) == pytest.approx(-math.log(math.erf(0.15 / 2)), abs=0.03)


def test_a_repeating_pattern_has_none():
    x = np.tile([85, 80, 89], 17)
    assert sample_entropy(x) == 0
    assert approximate_entropy(x) == pytest.approx(0, abs=1e-3)


def test_without_matches_sample_entropy_is_missing_and_not_infinite():
    assert math.isnan(sample_entropy([1, 2, 9, 1, 2, 20], r=0.01))


@pytest.mark.parametrize("x", [[], [1, 2, 3], np.full(50, 0.1), [np.nan, *range(50)]])
def test_undefined_for_a_short_constant_or_broken_series(x):
    assert math.isnan(sample_entropy(x))
    assert math.isnan(approximate_entropy(x))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((np.ones((9, 2)),), ValueError, "one-dimensional"),
        ((np.ones(9, complex),), TypeError, "real numbers"),
        ((range(9), 0), ValueError, "m must"),
        ((range(9), 2, -1), ValueError, "r must"),
    ],
)
def test_wrong_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        sample_entropy(*arguments)
