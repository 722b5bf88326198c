"""Finding gaps, and bridging them."""

import numpy as np

from dsp._base import bridged, bridged_block, runs_of

NAN = np.nan


def test_runs_reach_both_ends():
    assert runs_of(np.array([1, 1, 0, 0, 1], bool)) == [slice(0, 2), slice(4, 5)]
    assert runs_of(np.zeros(3, bool)) == []


def test_a_gap_is_bridged_by_a_line_and_the_ends_are_held():
    series = np.array([NAN, 1, NAN, np.inf, 4, NAN])
    assert bridged(series).tolist() == [1, 1, 2, 3, 4, 4]
    assert bridged_block(series).tolist() == [1, 1, 2, 3, 4, 4]


def test_a_block_continues_from_the_value_before_it():
    assert bridged_block(np.array([NAN, NAN, 6]), before=0.0).tolist() == [2, 4, 6]
    assert bridged_block(np.full(2, NAN), before=5.0).tolist() == [5, 5]
    assert np.isnan(bridged_block(np.full(2, NAN))).all()
