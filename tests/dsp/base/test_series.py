"""Ring buffers, resampling and PCHIP."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from dsp._base.pchip import Pchip, SampledSeries
from dsp._base.resample import Resampler
from dsp._base.ring import Ring
from tests.support import times


@given(st.lists(st.integers(0, 25), max_size=12))
def test_a_ring_holds_the_end_of_what_it_was_given(sizes):
    ring, stream = Ring(10), np.arange(float(sum(sizes)))
    for piece in np.split(stream, np.cumsum(sizes, dtype=int)):
        ring.extend(piece)
    np.testing.assert_array_equal(ring.latest(99), stream[-10:])
    with pytest.raises(IndexError):
        ring.between(len(stream) - 11, len(stream))


@pytest.mark.parametrize("rate_hz", [2, 20, 33.3, 1000])
def test_a_cell_is_the_mean_of_its_time_and_a_gap_stays_a_gap(rate_hz):
    t = times(10, rate_hz)
    t = t[(t <= 4) | (t >= 6)]
    cells = Resampler(20, bridge_s=0.75).push(t, 3 * t, 10)
    middles = (np.arange(len(cells)) + 0.5) / 20
    inside, outside = abs(middles - 5) < 1, abs(middles - 5) > 1.06
    assert np.isnan(cells[inside]).all()
    np.testing.assert_allclose(cells[outside], 3 * middles[outside])


def test_the_streamed_spline_is_scipys_pchip_and_final_two_knots_later():
    random = np.random.default_rng(0)
    knots_s, values = np.cumsum(random.uniform(0.3, 6, 300)), random.uniform(0, 9, 300)
    spline = Pchip()
    pieces = [spline.push(knots_s[[i]], values[[i]], knots_s[[i]]) for i in range(300)]
    streamed, known_s = np.concatenate(pieces, axis=1)

    seconds = np.arange(int(knots_s[1]) + 1, len(streamed))
    np.testing.assert_allclose(streamed[seconds], PchipInterpolator(knots_s, values)(seconds))
    np.testing.assert_array_equal(known_s[seconds], knots_s[np.searchsorted(knots_s, seconds) + 1])


def test_readings_that_stop_leave_a_gap_without_waiting_for_the_next():
    series = SampledSeries(timeout_s=10).push(np.arange(20.0), np.full(20, 90.0), 60).values
    np.testing.assert_array_equal(series, [90] * 19 + [np.nan] * 40)
