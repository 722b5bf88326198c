"""A loose mask in a table of breaths."""

import numpy as np
import pytest

from devices import Role
from dsp._respiration.chain import BreathByBreathChain
from evaluation.playing import play, read
from streamer.events import Verdict


def ventilation(times_s, values, chunk_s=10_000):
    chain, found = BreathByBreathChain(per_breath=True), []
    for start_s in range(0, int(times_s[-1]) + 1, chunk_s):
        chosen = (times_s >= start_s) & (times_s < start_s + chunk_s)
        until_s = min(start_s + chunk_s, int(times_s[-1]) + 1)
        found.append(chain.push([(times_s[chosen], values[chosen])], until_s))
    names = ("ve", "known_s", "pauses")
    return [np.concatenate([getattr(each, name) for each in found]) for name in names]


def loose_from_200_to_400_s(seed):
    random = np.random.default_rng(seed)
    loose_s = 200 + np.cumsum(4 + random.exponential(10, 50)).round()
    loose_s = loose_s[loose_s < 400]
    times_s = np.r_[0:200:2, loose_s, 400:600:3].astype(float)
    values = np.where(times_s < 200, 40.0, 15.0)
    values[100 : 100 + len(loose_s)] = random.lognormal(0.7, 1.2, len(loose_s))
    return times_s, values


@pytest.mark.parametrize("gain", [1e-4, 1, 1e4])
@pytest.mark.parametrize("seed", range(4))
def test_a_loose_mask_is_a_gap_and_no_pause(seed, gain):
    times_s, values = loose_from_200_to_400_s(seed)
    ve, _, pauses = ventilation(times_s, gain * values)
    assert np.isnan(ve[200:400]).all()
    assert not len(pauses)
    np.testing.assert_allclose(ve[:198], 40 * gain)
    np.testing.assert_allclose(ve[430:], 15 * gain)


def test_breaths_that_are_held_back_do_not_depend_on_the_chunks():
    times_s = np.r_[0:100:3, 120, 300:400:3, 420:500:3].astype(float)
    values = 30 / np.diff(times_s, prepend=-3)
    whole = ventilation(times_s, values)
    for expected, found in zip(whole, ventilation(times_s, values, chunk_s=1), strict=True):
        np.testing.assert_array_equal(found, expected)
    assert whole[2].tolist() == [[399, 417]]


@pytest.mark.parametrize(
    "lengths_s", [(3, 12), (4, 4, 12), (5, 3, 4, 30), (3,) * 12 + (60,)], ids=str
)
def test_apnoeas_between_even_breaths_are_kept(lengths_s):
    times_s = np.cumsum([4] * 3 + list(lengths_s) * 20).astype(float)
    ve, _, pauses = ventilation(times_s, 30 / np.diff(times_s, prepend=0))
    assert np.isfinite(ve[4:]).all()
    assert len(pauses) == 19  # no breath follows the last


@pytest.mark.parametrize(("name", "off_s"), [("3a", 450), ("11a", 1350)])
def test_a_runners_loose_mask_is_not_pb(real_data, name, off_s):
    found = play({Role.VE: read(real_data / f"runners/runner-{name}.csv")[Role.VE]})
    assert not any(episode.deep_cycles for episode in found.summary.episodes)
    window = next(each for each in found.windows if each.end >= off_s)
    assert window.state is Verdict.UNKNOWN
    assert "check the mask" in window.reason
