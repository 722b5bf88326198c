"""Each kind of fault in a signal, and what must come of it. All simulated."""

import functools

import numpy as np
import pytest

from devices import Role
from devices._simulator.scenario import Scenario
from evaluation.bodies import SENSORS, wear, with_gaps
from evaluation.playing import play as play_signals
from evaluation.playing import play_with_all_alerts
from streamer._inspection import InspectablePipeline
from tests.support import (
    alerts,
    channels_of,
    periodic,
    play,
    play_belt,
    simulated,
    states,
    times,
    tone,
    whole_chunks,
    windows,
)


@functools.cache
def steady(role):
    values, rate_hz = simulated(Scenario(900), [role])[role]
    values.flags.writeable = False
    return values, rate_hz


def changed(role, start_s, end_s, to):
    values, rate_hz = steady(role)
    t = times(900, rate_hz)
    return np.where((t >= start_s) & (t < end_s), to(t, values), values), rate_hz


def marks_of(signals):
    pipeline = InspectablePipeline(channels_of(signals))
    marks = pipeline.keep_history()
    events = [
        e for chunk in whole_chunks(signals) for e in pipeline.push(chunk)
    ] + pipeline.finish()
    half_breaths_s = [
        half_breath.end_s for half_breath in marks.half_breaths if not np.isnan(half_breath.change)
    ]
    return events, np.array(half_breaths_s + marks.beats_s)


@pytest.mark.parametrize("level", [0, -3.7])
@pytest.mark.parametrize("start_s", [0, 400, 840])
@pytest.mark.parametrize("role", [Role.THORAX, Role.ECG])
def test_a_minute_flat_has_no_beats_breaths_or_pause_and_is_a_lost_signal(role, start_s, level):
    events, marks_s = marks_of({role: changed(role, start_s, start_s + 60, lambda t, x: level)})
    (raised,), (cleared,) = (
        alerts(events, "signal_lost", state) for state in ("raised", "cleared")
    )

    assert not np.any((marks_s > start_s + 2) & (marks_s < start_s + 59))
    assert raised.priority == "medium"
    assert raised.onset == pytest.approx(start_s, abs=6)
    assert "check the wearer" in raised.message
    assert cleared.t < start_s + 95
    assert states(events) == {"no_pb"}
    assert alerts(events) == []


@pytest.mark.parametrize("role", [Role.ECG, Role.SPO2, Role.ABDOMEN])
def test_a_lesser_signal_that_is_lost_gets_a_low_alert_and_the_verdict_stands(role):
    signals = {each: steady(each) for each in (Role.THORAX, Role.ABDOMEN, Role.ECG, Role.SPO2)}
    events = play(signals | {role: changed(role, 200, 700, lambda t, x: 0)})
    (raised,) = alerts(events, "signal_lost")
    assert raised.priority == "low"
    assert raised.signal == role
    assert 700 < alerts(events, "signal_lost", "cleared")[0].t < 730
    assert {(window.state, window.basis) for window in windows(events)} == {("no_pb", "belt")}


@pytest.mark.parametrize(("rr_until_s", "expected"), [(900, []), (500, ["ecg"])])
def test_a_lost_ecg_alerts_only_once_rr_intervals_are_lost_too(rr_until_s, expected):
    worn = wear(Scenario(900), [Role.THORAX, Role.ECG, Role.RR])
    worn[Role.ECG].values[worn[Role.ECG].times_s > 200] = 0
    worn[Role.RR] = with_gaps(worn[Role.RR], 900, 900 - rr_until_s)
    raised = [each for each in play_with_all_alerts(worn).alerts if each.state == "raised"]
    assert [each.signal for each in raised] == expected
    assert all(each.t > rr_until_s for each in raised)


@pytest.mark.parametrize("start_s", [0, 200])
def test_one_belt_off_the_body_leaves_the_verdict_to_the_other(start_s):
    signals = simulated(periodic(start_s=400, end_s=1260))
    noise = tone(1260, size=0, noise=0.003)
    signals[Role.THORAX] = np.where(times(1260, 25) > start_s, noise, signals[Role.THORAX][0]), 25
    events = play(signals)
    assert states(events, end_s=400) == {"no_pb"}
    assert states(events, 400) == {"pb"}
    assert windows(events)[-1].depth > 0.9
    assert [alert.signal for alert in alerts(events, "signal_lost")][:1] == ["thorax"]


def hiss(t):
    return np.random.default_rng(0).normal(size=len(t))


def shaking(t):
    return sum(np.sin(2 * np.pi * hz * t + hz) for hz in (0.7, 1.13, 1.9, 2.3))


@pytest.mark.parametrize(
    ("role", "fault", "words"),
    [
        (Role.THORAX, lambda t, x: np.nan, "samples are missing"),
        (Role.THORAX, lambda t, x: 1.5, "it is flat"),
        (Role.THORAX, lambda t, x: 0.002 * hiss(t), "off the body"),
        (
            Role.THORAX,
            lambda t, x: x[(t // 8 * 8 * 25 + np.minimum(t % 8, 3) * 25).astype(int)],
            "repeating its last value",
        ),
        (Role.THORAX, lambda t, x: np.clip(tone(900, noise=0.001), -0.2, 0.2), "clipped"),
        (Role.THORAX, lambda t, x: x + 4 * shaking(t), "moving"),
        (Role.ECG, lambda t, x: 0.5, "it is flat"),
        (Role.ECG, lambda t, x: 0.002 * hiss(t), "no beats"),
        (Role.ECG, lambda t, x: np.sin(2 * np.pi * 50.03 * t) + 0.01 * hiss(t), "mains hum"),
        (Role.SPO2, lambda t, x: 127, "warm finger"),
    ],
)
def test_a_window_without_enough_good_signal_says_what_to_do(role, fault, words):
    events = play({role: changed(role, 300, 900, fault)})
    (window,) = windows(events, 270, 630)
    assert window.state == "unknown"
    assert window.score is None
    assert alerts(events) == []
    assert words in window.reason


def test_pb_that_clips_at_its_peaks_is_still_pb():
    thorax = simulated(periodic(40, end_s=1260))[Role.THORAX][0]
    assert states(play_belt(np.clip(thorax, -0.1, 0.45)), 270) == {"pb"}


@pytest.mark.parametrize("role", [Role.THORAX, Role.ECG, Role.SPO2])
def test_single_nans_and_a_run_of_30_s_are_gaps_and_no_pause(role):
    def holes(t, x):
        return np.where((np.arange(len(t)) % 97 == 5) | (abs(t - 500) < 15), np.nan, x)

    events = play({role: changed(role, 0, 900, holes)})
    assert states(events) == {"no_pb"}
    assert alerts(events) == []
    assert events[-1].score < 0.2


@pytest.mark.parametrize("gain", [-1, 1e-4, 1e4])
def test_an_ecg_upside_down_or_at_any_gain_gives_the_same_result(gain):
    ecg, rate_hz = simulated(periodic(duration_s=720), [Role.ECG])[Role.ECG]
    usual, events = (play({Role.ECG: (each, rate_hz)}) for each in (ecg, gain * ecg))
    assert alerts(events) == alerts(usual) != []
    assert [w.score for w in windows(events)] == pytest.approx(
        [w.score for w in windows(usual)], abs=1e-6
    )


def test_breaths_are_found_again_within_30_s_of_the_gain_falling_to_a_fifth():
    events, half_breaths_s = marks_of(
        {Role.THORAX: changed(Role.THORAX, 400, 900, lambda t, x: x / 5)}
    )
    assert np.diff(half_breaths_s).max() < 30
    assert np.count_nonzero(abs(half_breaths_s - 460) < 30) == pytest.approx(30, abs=2)
    assert states(events) == {"no_pb"}
    assert len(events) == 8


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_ten_times_the_ecg_leaves_its_beats(mains_hz):
    def with_hum(t, ecg):
        return ecg + 10 * np.sin(2 * np.pi * mains_hz * t)

    _, clean_s = marks_of({Role.ECG: steady(Role.ECG)})
    events, found_s = marks_of({Role.ECG: changed(Role.ECG, 0, 900, with_hum)})
    # The ends are left out, where the hum starts and stops with a step.
    found_s, clean_s = (each[(each > 5) & (each < 895)] for each in (found_s, clean_s))
    np.testing.assert_allclose(found_s, clean_s, atol=0.01)
    assert [w.hr_bpm for w in windows(events)] == pytest.approx([65] * 7, abs=1.5)
    assert alerts(events) == []


def test_flow_and_volume_give_the_same_cycle():
    volume = tone(900, 16, lambda t: np.maximum(0, 1 - 1.2 * np.sin(2 * np.pi * t / 33)), noise=0)
    noise = tone(900, size=0, noise=0.003)
    as_volume, as_flow = (
        play_belt(volume + noise),
        play({Role.FLOW: (25 * np.gradient(volume) + noise, 25)}),
    )
    assert [e[-1].episodes[0].cycle_s for e in (as_volume, as_flow)] == pytest.approx(
        [33, 33], abs=0.5
    )


def test_low_spo2_is_kept_and_its_codes_are_dropped():
    spo2 = np.round(65 + 7 * np.cos(2 * np.pi * np.arange(720) / 20))
    spo2[7::31], spo2[11::43], spo2[3::59] = 0, 127, 255
    events = play({Role.SPO2: (spo2, 1)})
    first = windows(events)[0]
    assert first.state == "pb"
    assert first.cycle_s == pytest.approx(20, abs=0.2)
    assert first.spo2 == pytest.approx(65, abs=0.1)
    assert events[-1].odi4 == pytest.approx(180, abs=1)


@pytest.mark.parametrize("gaps_s", [(20, 3), (45, 6), (100, 14)])
@pytest.mark.parametrize("sensor", list(SENSORS)[1:])
def test_regular_dropouts_are_never_pb_on_any_sensor(sensor, gaps_s):
    worn = wear(Scenario(1100, spo2=82), SENSORS[sensor])
    result = play_signals({role: with_gaps(each, *gaps_s) for role, each in worn.items()})
    assert {window.state for window in result.windows} == {"no_pb"}
    assert result.alerts == []


@pytest.mark.parametrize(
    ("cycle_s", "gaps_s"), [(21, (10, 1)), (21, (60, 9)), (40, (45, 6)), (60, (30, 3))]
)
def test_dropouts_do_not_hide_deep_pb(cycle_s, gaps_s):
    worn = wear(periodic(cycle_s, end_s=1260, breaths_per_min=18), SENSORS["belts"])
    result = play_signals({role: with_gaps(each, *gaps_s) for role, each in worn.items()})
    assert len(result.alerts) == 1
    assert {window.state for window in result.windows[3:]} == {"pb"}
    assert result.windows[-1].cycle_s == pytest.approx(cycle_s, rel=0.1)
