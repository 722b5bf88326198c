"""The moving mean and median, against scipy's."""

import numpy as np
import pytest
from scipy import ndimage

from dsp._base import moving_mean, moving_median

VALUES = np.random.default_rng(0).normal(size=200).round(1)  # rounded, so that there are ties


@pytest.mark.parametrize("reach", [0, 1, 4, 18])
def test_the_moving_median_matches_scipys(reach):
    expected = ndimage.median_filter(VALUES, 2 * reach + 1, mode="mirror")
    np.testing.assert_array_equal(moving_median(VALUES, reach), expected)


def test_the_moving_mean_takes_part_of_a_sample_and_shrinks_at_the_ends():
    expected = np.convolve(VALUES, [0.25, 1, 1, 1, 0.25], "valid") / 3.5
    means = moving_mean(VALUES, 3.5)
    np.testing.assert_allclose(means[2:-2], expected, atol=1e-12)
    assert means[0] == pytest.approx(VALUES[:3] @ [1, 1, 0.25] / 2.25)
