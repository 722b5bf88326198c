"""QDC and litres, on belts whose true weights are known."""

import numpy as np
import pytest

from devices import Role
from dsp import Calibration
from dsp._respiration.calibration import breath_sizes, qualitative_k
from streamer.pipeline import Pipeline
from tests.support import channels_of, tone, whole_chunks, windows

RATE_HZ = 20


def belts(thorax_gain=1.0, abdomen_gain=1.0, share=0.25, duration_s=720, seed=0):
    """Breaths of about 0.5 L at 15 a minute. The thorax's share of each varies, as QDC needs."""
    random, count = np.random.default_rng(seed), duration_s // 4
    shape = (1 - np.cos(2 * np.pi * np.arange(4 * RATE_HZ) / (4 * RATE_HZ))) / 2
    litres, shares = random.normal(0.5, 0.01, count), random.normal(share, 0.06, count)
    drift = 0.2 * np.sin(np.arange(duration_s * RATE_HZ) / RATE_HZ / 70)
    return [
        gain
        * (np.outer(litres * part, shape).ravel() + drift + random.normal(0, 0.002, len(drift)))
        for gain, part in ((thorax_gain, shares), (abdomen_gain, 1 - shares))
    ]


def play(signals, calibration=None):
    signals = {role: (values, RATE_HZ) for role, values in signals.items()}
    pipeline = Pipeline(channels_of(signals), calibration=calibration)
    return [e for chunk in whole_chunks(signals) for e in pipeline.push(chunk)] + pipeline.finish()


def two(thorax, abdomen):
    return {Role.THORAX: thorax, Role.ABDOMEN: abdomen}


@pytest.mark.parametrize("gains", [(1, 1), (1e-3, 40), (-5, 2), (3, -1)])
def test_qdc_finds_the_ratio_of_the_gains_and_not_of_the_spreads(gains):
    k = qualitative_k(breath_sizes(belts(*gains, duration_s=300), RATE_HZ))
    assert k == pytest.approx(abs(gains[1] / gains[0]), rel=0.2)  # the spreads' is three times it


@pytest.mark.parametrize("fault", ["short", "flat", "noise", "missing"])
def test_qdc_gives_nothing_without_enough_breaths_in_both_belts(fault):
    thorax, abdomen = belts(duration_s=60 if fault == "short" else 300)
    faults = {
        "flat": 0.0,
        "missing": np.nan,
        "noise": np.random.default_rng(0).normal(size=len(thorax)),
    }
    thorax = np.zeros_like(thorax) + faults.get(fault, thorax)
    assert qualitative_k(breath_sizes([thorax, abdomen], RATE_HZ)) is None


def test_qdc_runs_by_itself_and_volumes_stay_relative():
    events = play(two(*belts(2, 6)))
    assert events[-1].settings.thorax_weight == pytest.approx(3, rel=0.2)
    assert events[-1].settings.volume_units == "relative"
    assert {(window.state, window.ve_l_min) for window in windows(events)} == {("no_pb", None)}
    assert play(two(*belts(2, 6, duration_s=160)))[-1].settings.thorax_weight is None


def test_with_a_calibration_ventilation_is_in_litres_even_after_a_belt_is_lost():
    thorax, abdomen = belts(2, -6, share=0.5)
    thorax[500 * RATE_HZ :] = np.nan
    events = play(two(thorax, abdomen), Calibration(m=1 / 6, k=3))
    assert [window.ve_l_min for window in windows(events)] == pytest.approx([7.5] * 5, rel=0.04)
    assert events[-1].settings.volume_units == "litres"
    assert events[-1].settings.thorax_weight == 3


def test_litres_stay_right_when_footsteps_shake_one_belt():
    thorax, abdomen = belts(2, 6)
    abdomen += tone(720, 110, lambda t: 3.0 * (t > 200), RATE_HZ, noise=0)
    events = play(two(thorax, abdomen), Calibration(m=1 / 6, k=3))
    assert [window.ve_l_min for window in windows(events)] == pytest.approx([7.5] * 5, rel=0.1)


def test_one_belt_needs_only_m():
    events = play({Role.VOLUME: 10 * sum(belts())}, Calibration(m=0.1))
    assert windows(events)[0].ve_l_min == pytest.approx(7.5, rel=0.04)


def test_half_of_a_calibrated_pair_gives_no_litres():
    thorax, abdomen = belts()
    events = play(two(thorax * np.nan, abdomen), Calibration(m=1, k=1))
    assert windows(events)[0].ve_l_min is None
    assert events[-1].settings.volume_units == "relative"


def test_a_calibration_must_be_positive_and_fit_the_belts():
    with pytest.raises(ValueError, match="m must be a positive number"):
        Calibration(m=float("nan"))
    with pytest.raises(ValueError, match="thorax and abdomen"):
        play({Role.FLOW: np.zeros(10)}, Calibration(m=1))
