import numpy as np
import pytest

import dsp


def night(points, cycle_s=60, level=95):
    """An hour of triangular dips, each 20 s wide."""
    return level - np.interp(np.arange(3600) % cycle_s, [0, 10, 20], [0, points, 0])


@pytest.mark.parametrize(("points", "odi3", "odi4"), [(2.5, 0, 0), (3, 60, 0), (6, 60, 60)])
def test_dips_count_by_their_depth(points, odi3, odi4):
    assert [dsp.desaturation_index(night(points), each) for each in (3, 4)] == [odi3, odi4]


def test_every_dip_of_a_short_cycle_at_altitude_counts():
    assert dsp.desaturation_index(night(5, cycle_s=20, level=62)) == 180


def test_the_burden_is_the_area_of_the_dips():
    assert dsp.find_dips(night(6))[1] == dsp.Dip(60, 70, 80, 6, pytest.approx(1))
    assert dsp.hypoxic_burden(night(6)) == pytest.approx(60)


def test_codes_and_gaps_are_neither_dips_nor_time():
    spo2 = night(6)
    spo2[1800:] = np.tile([0, 95, 127, np.nan], 450)
    assert dsp.desaturation_index(spo2) == pytest.approx(30 * 3600 / 2250)
    assert dsp.time_under_s(spo2, 92) == 30 * 9
    assert np.isnan(dsp.desaturation_index(np.zeros(100)))
