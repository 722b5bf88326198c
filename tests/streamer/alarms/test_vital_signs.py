"""The alerts about a wearer besides PB. All simulated."""

import re
from itertools import pairwise

import numpy as np
import pytest

from devices import Role
from streamer.events import Alert
from streamer.pipeline import Pipeline
from streamer.thresholds import Thresholds
from tests.support import alerts, channels_of, times, tone, whole_chunks

HOUR_S = 3600


def play(signals, altitude_m=None, **thresholds):
    pipeline = Pipeline(
        channels_of(signals), altitude_m=altitude_m, thresholds=Thresholds(**thresholds)
    )
    return [e for chunk in whole_chunks(signals) for e in pipeline.push(chunk)] + pipeline.finish()


def night(hours, levels, altitude_m, swing=0, **thresholds):
    """SpO2 through those levels at those hours, with a wander of 2 points and 20 s cycles."""
    t = np.arange(round(hours[-1] * HOUR_S))
    spo2 = np.interp(t / HOUR_S, hours, levels) + swing * np.sin(2 * np.pi * t / 20)
    spo2 += 2 * np.sin(2 * np.pi * t / 5400) * (levels[0] < 90)
    return play({Role.SPO2: (spo2.round(), 1)}, altitude_m, **thresholds)


@pytest.mark.parametrize(
    ("hours", "levels", "altitude_m", "swing"),
    [
        ([0, 5], [67, 67], 4500, 7),
        ([0, 5], [60, 60], 4500, 0),
        ([0, 1.5, 2, 3.5, 3.6, 3.9, 4, 5], [83, 83, 68, 67, 62, 62, 67, 67], 4500, 0),
        ([0, 5], [65, 65], None, 0),
        ([0, 0.5, 1, 5], [98, 98, 94, 94], 0, 0),
    ],
    ids=["with PB", "low", "falling asleep, and REM", "no altitude", "sea level"],
)
def test_a_healthy_night_is_quiet(hours, levels, altitude_m, swing):
    assert alerts(night(hours, levels, altitude_m, swing), "low_spo2") == []


@pytest.mark.parametrize(("start", "altitude_m"), [(85, 4500), (72, 4500), (97, 0), (92, None)])
def test_a_decline_of_3_points_an_hour_is_caught_once(start, altitude_m):
    found = alerts(night([0, 5], [start, start - 15], altitude_m), "low_spo2")
    assert len({alert.id for alert in found}) == 1
    assert found[0].t <= 4.5 * HOUR_S
    assert ("no altitude" in found[0].message) == (altitude_m is None)


@pytest.mark.parametrize(
    ("usual", "low", "altitude_m", "priority", "within_s"),
    [
        (96, 84, 0, "high", 120),
        (80, 61, 4500, "medium", 330),
        (70, 48, 4500, "high", 120),
        (90, 77, None, "medium", 330),
    ],
)
def test_a_fall_is_raised_and_cleared_under_one_id(usual, low, altitude_m, priority, within_s):
    events = night(
        [0, 0.5, 0.501, 0.8, 0.801, 1.2], [usual, usual, low, low, usual, usual], altitude_m
    )
    raised, (cleared,) = alerts(events, "low_spo2"), alerts(events, "low_spo2", "cleared")
    assert ({alert.id for alert in raised}, raised[-1].priority) == ({cleared.id}, priority)
    assert 1800 < raised[-1].t < 1800 + within_s
    assert 2880 < cleared.t < 3300
    assert cleared.cleared_by == "recovery"


def test_a_high_alert_is_raised_again_at_each_5_points_with_its_present_value():
    found = alerts(night([0, 0.1, 0.9, 1], [66, 66, 42, 42], 3500, swing=3), "low_spo2")
    told = [int(re.search(r"SpO2 is (\d+)", alert.message)[1]) for alert in found]
    assert len({alert.id for alert in found}) == 1
    assert [alert.raised_t for alert in found] == [alert.t for alert in found]
    assert len(told) == 5
    assert all(5 <= earlier - later <= 6 for earlier, later in pairwise(told))


def test_a_relapse_after_a_partial_recovery_is_raised_again():
    levels = [50, 50, 65, 65, 50, 50]
    found = alerts(night([0, 0.1, 0.11, 0.3, 0.31, 0.4], levels, 3500), "low_spo2")
    assert found[0].t < 360
    assert 1080 < found[1].t < 1260


@pytest.mark.parametrize("steady_min", [1, 10, 60])
@pytest.mark.parametrize("fall_min", [2, 8, 20])
@pytest.mark.parametrize(
    ("altitude_m", "by_spo2", "priority"), [(None, 83, "high"), (4500, 73, "medium")]
)
def test_a_fast_fall_alerts_from_the_first_minutes_on(
    steady_min, fall_min, altitude_m, by_spo2, priority
):
    hours = np.cumsum([0, steady_min, fall_min, 40]) / 60
    events = night(hours, [98, 98, 70, 70], altitude_m)
    found, (cleared,) = alerts(events, "low_spo2"), alerts(events, "low_spo2", "cleared")
    reached_s = 60 * (steady_min + fall_min * (98 - by_spo2) / 28)
    assert 60 * steady_min < found[0].t <= reached_s + 90
    assert found[-1].priority == priority
    assert cleared.cleared_by == "end_of_monitoring"  # staying at 70 % is no recovery


def test_a_steep_fall_alerts_though_it_ends_where_a_healthy_sleeper_may_be():
    (raised,) = alerts(night([0, 1, 1.03, 1.5], [85, 85, 66, 66], 5300), "low_spo2")
    assert 3600 < raised.t < 3850


@pytest.mark.parametrize("altitude_m", [None, 5300])
def test_a_fall_back_to_the_wearers_own_level_after_oxygen_alerts_and_then_clears(altitude_m):
    events = night([0, 1, 1.01, 1.2, 1.21, 2], [72, 72, 95, 95, 72, 72], altitude_m)
    (cleared,) = alerts(events, "low_spo2", "cleared")
    assert cleared.cleared_by == "recovery"


def test_an_oximeter_that_comes_off_clears_nothing():
    spo2 = np.select([np.arange(1800) < 300, np.arange(1800) < 600], [95, 80], 127)
    (cleared,) = alerts(play({Role.SPO2: (spo2, 1)}, 0), "low_spo2", "cleared")
    assert (cleared.t, cleared.message) == (1800, "The recording ended")
    assert cleared.cleared_by == "end_of_monitoring"


def test_a_threshold_overrules_the_altitude():
    assert alerts(night([0, 0.2], [67, 67], 4500, spo2_floor=75), "low_spo2")[0].priority == "high"
    with pytest.raises(ValueError, match="pause_s must be from 10 to 170"):
        Thresholds(pause_s=5)


def stillness(kind, length_s=100):
    """From 400 s on."""
    t = times(800, 25)
    still = (t >= 400) & (t < 400 + length_s)
    return np.where(
        still, {"faint": tone(800, size=0), "flat": 0.3, "missing": np.nan}[kind], tone(800)
    )


def sinking(usual, fall, cycling=0):
    t = np.arange(800)
    return usual - fall * np.interp(t, [415, 490, 515, 540], [0, 1, 1, 0]) + cycling * np.sin(
        t / 3.3
    ), 1


@pytest.mark.parametrize("kind", ["faint", "flat"])
@pytest.mark.parametrize(
    "others", [{Role.SPO2: sinking(88, 15)}, {Role.HR: sinking(70, 25)}], ids=["spo2", "pulse"]
)
def test_stillness_with_a_fall_is_a_long_pause(kind, others):
    events = play({Role.VOLUME: (stillness(kind), 25), **others})
    (raised,), (cleared,) = (alerts(events, "long_pause", state) for state in ("raised", "cleared"))
    assert (raised.priority, raised.onset) == ("high", pytest.approx(400, abs=3))
    assert 440 <= raised.t <= 460
    assert 500 < cleared.t < 525
    assert all(alert.t <= raised.t for alert in alerts(events, "signal_lost"))


@pytest.mark.parametrize(
    ("kind", "others"),
    [
        ("faint", {}),
        ("faint", {Role.SPO2: sinking(88, 0), Role.HR: sinking(70, 0)}),
        ("flat", {Role.SPO2: sinking(80, 0, cycling=6)}),
        ("missing", {Role.SPO2: sinking(88, 15)}),
        ("faint", {Role.SPO2: sinking(88, 15), Role.FLOW: (tone(800), 25)}),
    ],
    ids=["nothing to tell by", "steady", "cycling as before", "no samples", "airflow goes on"],
)
def test_stillness_without_one_is_a_lost_signal(kind, others):
    events = play({Role.VOLUME: (stillness(kind, 130), 25), **others})
    (lost,) = alerts(events, "signal_lost")
    assert (alerts(events, "long_pause"), lost.priority) == ([], "medium")
    assert "check the wearer" in lost.message


def test_a_pause_that_goes_on_is_raised_again_each_minute():
    spo2 = np.interp(np.arange(800), [415, 600, 640], [88, 60, 88])
    events = play({Role.VOLUME: (stillness("faint", 200), 25), Role.SPO2: (spo2, 1)})
    found = alerts(events, "long_pause")
    assert [alert.t - found[0].t for alert in found] == [0, 60, 120]
    assert f"Worse: No breath for {found[-1].t - found[-1].onset:.0f} s" in found[-1].message


@pytest.mark.parametrize(
    ("others", "count"), [({Role.SPO2: sinking(88, 15)}, 1), ({Role.HR: sinking(70, 25)}, 0)]
)
def test_after_a_belt_is_pulled_off_only_spo2_shows_a_long_pause(others, count):
    belt = stillness("faint")
    belt[390 * 25 : 400 * 25] += np.interp(times(10, 25), [0, 2, 3, 7, 10], [0, 300, 200, 220, 0])
    assert len(alerts(play({Role.VOLUME: (belt, 25), **others}), "long_pause")) == count


def test_the_pauses_of_cheyne_stokes_breathing_are_no_long_pause():
    belt = tone(900, size=lambda t: np.maximum(0, 1 - 3 * np.sin(2 * np.pi * t / 80)))
    events = play(
        {Role.VOLUME: (belt, 25), Role.SPO2: (90 + 6 * np.cos(2 * np.pi * np.arange(900) / 80), 1)}
    )
    assert {e.kind for e in events if isinstance(e, Alert)} == {"pb"}


@pytest.mark.parametrize(("high_s", "is_raised"), [(1100, True), (700, False)])
def test_a_pulse_or_breathing_rate_that_stays_high(high_s, is_raised):
    def rate(usual, high):
        return lambda t: np.where((t > 200) & (t < 200 + high_s), high, usual)

    signals = {
        Role.VOLUME: (tone(1700, rate(16, 36)), 25),
        Role.HR: (rate(80, 125)(np.arange(1700)), 1),
    }
    events = play(signals)
    for kind, words in (("high_pulse", "about 125"), ("fast_breathing", "about 36")):
        assert len(alerts(events, kind)) == is_raised
        if is_raised:
            assert words in alerts(events, kind)[0].message
            assert 1000 < alerts(events, kind)[0].t < 1130
            assert 1480 <= alerts(events, kind, "cleared")[0].t < 1550
    with_higher_limits = play(signals, pulse_bpm=130, breaths_per_min=40)
    assert alerts(with_higher_limits, "high_pulse") == []
    assert alerts(with_higher_limits, "fast_breathing") == []


def test_a_high_rate_that_rises_further_is_raised_again():
    def rate(high, higher):
        return lambda t: np.where(t < 1100, high, higher)

    signals = {
        Role.VOLUME: (tone(1400, rate(34, 41)), 25),
        Role.HR: (rate(120, 140)(np.arange(1400)), 1),
    }
    events = play(signals)
    for kind, words in (("high_pulse", "about 140"), ("fast_breathing", "about 41")):
        first, *_, last = alerts(events, kind)
        assert last.id == first.id
        assert words in last.message


@pytest.mark.parametrize(("step_g", "raised"), [(0.3, 0), (0, 1)], ids=["walking", "still"])
def test_a_climbers_pulse_is_not_a_resting_one(step_g, raised):
    steps = tone(1200, 110, step_g, noise=0.002)
    strap = {
        Role.ACCEL_X: (steps, 25),
        Role.ACCEL_Y: (tone(1200, size=0.01, noise=0.002, seed=1), 25),
        Role.ACCEL_Z: (1 + steps, 25),
    }
    events = play({**strap, Role.HR: (np.full(1200, 150.0), 1)})
    assert len(alerts(events, "high_pulse")) == raised
