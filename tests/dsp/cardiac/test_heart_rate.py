"""Removing false and missed beats."""

import numpy as np
import pytest

from devices import Role
from dsp._cardiac.heart_rate import RateCleaner, is_erratic
from evaluation.playing import Signal, play, read
from streamer import detect
from streamer.events import AlertKind, AlertState, Verdict


def test_cleaning_drops_missed_and_false_beats_and_keeps_the_swing():
    times_s = np.arange(200.0)
    bpm = 70 + 18 * np.sin(2 * np.pi * times_s / 18)
    bpm[[50, 90, 91, 130]] *= [0.5, 2.5, 1.6, 0]

    kept_s, _ = RateCleaner().push(times_s, bpm)

    assert sorted(set(times_s[4:]) - set(kept_s)) == [50, 90, 91, 130]


@pytest.mark.parametrize("early_by", [0.12, 0.2, 0.35])
def test_an_ectopic_beat_and_its_compensatory_pause_are_dropped(early_by):
    times_s = np.arange(200.0)
    bpm = 70 + np.sin(2 * np.pi * times_s / 4)
    bpm[[150, 151]] /= [1 - early_by, 1 + early_by]

    kept_s, _ = RateCleaner().push(times_s, bpm)

    assert sorted(set(times_s[4:]) - set(kept_s)) == [150, 151]


def test_the_surge_after_an_apnoea_is_kept():
    bpm = np.r_[np.full(100, 55.0), 64, 76, 88, 90, 89, 72, 58, np.full(20, 55.0)]
    times_s = np.arange(len(bpm), dtype=float)

    kept = RateCleaner().push(times_s, bpm)

    np.testing.assert_allclose(np.interp(times_s, *kept), bpm, rtol=0.06)


def test_a_pulse_that_swings_in_short_cycles_is_not_erratic():
    jumpy = np.random.default_rng(0).normal(70, 5, 360)
    assert is_erratic(jumpy)
    assert not is_erratic(jumpy + 8 * np.sin(2 * np.pi * np.arange(360) / 20))


def test_an_apnoea_night_at_twice_the_speed_is_judged(real_data):
    pulse = read(real_data / "heart-rate/a17.csv")[Role.HR]
    chosen = (pulse.times_s > 4320) & (pulse.times_s < 5050)
    found = play({Role.HR: Signal(pulse.times_s[chosen] / 2 - 2160, pulse.values[chosen])})
    assert Verdict.UNKNOWN not in {window.state for window in found.windows}


def test_each_lost_signal_in_a_day_of_rr_is_a_hole_in_the_file(real_data):
    rr = read(real_data / "healthy-rr/nsr033.txt")[Role.RR]
    alerts = detect({"rr": (rr.values, rr.times_s)}).alerts
    lost = [a for a in alerts if a.kind is AlertKind.SIGNAL_LOST and a.state is AlertState.RAISED]
    assert len(lost) == pytest.approx(np.count_nonzero(rr.values > 30_000), abs=1)
