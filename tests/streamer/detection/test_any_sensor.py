"""A verdict from each sensor alone, from several, and through a handover. All simulated."""

import numpy as np
import pytest

from devices import Channel, Chunk, Role
from devices._base.roles import ACCELERATION
from devices._simulator.scenario import Scenario
from evaluation.bodies import wear
from tests.support import (
    BELTS,
    alerts,
    periodic,
    play,
    run,
    states,
    times,
    tone,
    windows,
)

SENSORS = {
    "accel": ACCELERATION,
    "ecg": (Role.ECG,),
    "rr": (Role.RR,),
    "hr": (Role.HR,),
    "spo2": (Role.SPO2,),
    "spo2+hr": (Role.SPO2, Role.HR),
}


def play_worn(scenario, roles, change=lambda role, times_s, values: values):
    worn = wear(scenario, roles)
    chunks = [
        Chunk(role, each.times_s, change(role, each.times_s, each.values), scenario.duration_s)
        for role, each in worn.items()
    ]
    return run([Channel(role, each.rate_hz) for role, each in worn.items()], chunks)


def play_pulse(swing, duration_s=1800, seed=0):
    """RR intervals round 65 a minute. `swing(t)` is the rate's share above that."""
    t = times(duration_s, 10)
    beats = np.cumsum(65 / 60 * (1 + swing(t))) / 10
    beats_s = np.interp(np.arange(1, beats[-1]), beats, t)
    beats_s += np.random.default_rng(seed).normal(0, 0.008, len(beats_s))
    return run(
        [Channel(Role.RR)], [Chunk(Role.RR, beats_s[1:], 1000 * np.diff(beats_s), duration_s + 1)]
    )


def wave(t, cycle_s):
    return np.sin(2 * np.pi * t / cycle_s)


@pytest.mark.parametrize("cycle_s", [17, 60])
@pytest.mark.parametrize("sensor", SENSORS)
def test_each_sensor_alone_gives_the_verdict_its_basis_and_the_cycle(sensor, cycle_s):
    night = periodic(cycle_s, 1.3, 450, 1350, 2000, breaths_per_min=18, spo2=85)
    events = play_worn(night, SENSORS[sensor])
    (episode,), basis = events[-1].episodes, {"hr": "rr", "spo2+hr": "spo2"}.get(sensor, sensor)

    assert len(alerts(events)) == 1
    assert not alerts(events, "signal_lost")
    assert states(events, 450, 1350) == {"pb"}
    assert states(events, end_s=450) == states(events, 1440) == {"no_pb"}
    assert {window.basis for window in windows(events)} == {basis} == {episode.basis}
    assert [w.cycle_s for w in windows(events, 450, 1350)] == pytest.approx([cycle_s] * 7, rel=0.06)
    assert events[-1].pb_cycles == pytest.approx(900 / cycle_s, rel=0.15)


def test_an_ecg_shows_pb_in_its_beats_size_even_with_a_fixed_heart_rate():
    t = times(900, 250)
    size = 1 + 0.1 * tone(900, 16, np.maximum(0, 1 - 1.3 * wave(t, 45)), 250, noise=0)
    ecg = size * np.exp(-(((t % 0.8 - 0.4) / 0.012) ** 2)) + tone(900, size=0, rate_hz=250)
    events = play({Role.ECG: (ecg, 250)})
    assert states(events) == {"pb"}
    assert (windows(events)[-1].basis, windows(events)[-1].cycle_s) == (
        "ecg",
        pytest.approx(45, abs=2),
    )


@pytest.mark.parametrize("breaths_per_min", [24, 29, 29.5])
def test_even_breaths_that_the_beats_sample_by_turns_are_not_pb(breaths_per_min):
    t = times(900, 250)
    size = 1 + 0.1 * tone(900, breaths_per_min, 1, 250, noise=0)
    ecg = size * np.exp(-(((t % 1 - 0.4) / 0.012) ** 2)) + tone(900, size=0, rate_hz=250)
    assert states(play({Role.ECG: (ecg, 250)})) == {"no_pb"}


NORMAL_PULSES = {
    "sinus arrhythmia": lambda t: 0.12 * wave(t, 4.3),
    "of slow breathing": lambda t: 0.15 * wave(t, 10),
    "of very slow breathing": lambda t: 0.15 * wave(t, 12),
    "0.1 Hz waves": lambda t: 0.06 * wave(t + 4 * wave(t, 97), 10.5) + 0.05 * wave(t, 4),
    "waves that come and go": lambda t: 0.1 * wave(t, 10) * (1 + wave(t, 70)) / 2,
    "a slow drift": lambda t: 0.2 * wave(t, 500) + 0.03 * wave(t, 4),
    "three arousals": lambda t: 0.3 * ((t % 70 < 15) & (abs(t - 800) < 105)) + 0.03 * wave(t, 4),
}


@pytest.mark.parametrize("name", NORMAL_PULSES)
def test_an_ordinary_pulse_is_not_pb(name):
    events = play_pulse(NORMAL_PULSES[name])
    assert (states(events), alerts(events)) == ({"no_pb"}, [])


@pytest.mark.parametrize("cycle_s", [16, 22, 45])
def test_pb_shows_through_sinus_arrhythmia_and_slow_waves(cycle_s):
    events = play_pulse(
        lambda t: 0.08 * wave(t, cycle_s) + 0.04 * wave(t, 4) + 0.03 * wave(t, 10), 720
    )
    assert states(events) == {"pb"}
    assert windows(events)[0].cycle_s == pytest.approx(cycle_s, rel=0.05)


def test_a_pulse_as_in_atrial_fibrillation_cannot_be_judged():
    rr_ms = 800 * np.exp(np.random.default_rng(0).normal(0, 0.2, 900))
    events = run([Channel(Role.RR)], [Chunk(Role.RR, np.cumsum(rr_ms) / 1000, rr_ms, 760)])
    assert states(events) == {"unknown"}
    assert "too irregular" in windows(events)[0].reason


@pytest.mark.parametrize(
    "spo2",
    [
        np.full(900, 81.0),
        np.round(90.5 + 0.6 * wave(np.arange(900), 30)),
        np.round(np.linspace(90, 70, 900)),
    ],
    ids=["steady", "flickering", "sinking"],
)
def test_spo2_without_dips_is_not_pb(spo2):
    events = play({Role.SPO2: (spo2, 1)})
    others = [event for event in events if getattr(event, "kind", None) != "low_spo2"]
    assert (states(events), len(others)) == ({"no_pb"}, 8)
    assert bool(alerts(events, "low_spo2")) == (spo2[0] - spo2[-1] > 10)


def test_two_faint_surrogates_convince_together_only_with_one_cycle():
    t = np.arange(720)

    def first_window(pulse_cycle_s):
        pulse = 70 * (1 + 0.03 * wave(t, pulse_cycle_s))
        return windows(play({Role.SPO2: (90 + 0.8 * wave(t, 40), 1), Role.HR: (pulse, 1)}))[0]

    same, other = first_window(40), first_window(25)
    assert (same.state, same.basis, same.borne_out_by) == ("pb", "spo2", ("pulse",))
    assert other.state == "no_pb"


def test_the_belts_are_primary_and_the_surrogates_corroborate_them():
    night = periodic(21, 0.6, 0, 720, 720, spo2=80, breaths_per_min=18)
    alone, together = (
        windows(play_worn(night, BELTS + more))[0] for more in ((), (Role.ECG, Role.SPO2))
    )
    assert (together.basis, together.borne_out_by) == ("belt", ("pulse", "shape", "spo2"))
    assert together.score > alone.score > 0.5


def test_steady_belts_overrule_a_swinging_pulse():
    pulse = 70 * (1 + 0.15 * wave(np.arange(900), 40))
    events = play({Role.VOLUME: (tone(900), 25), Role.HR: (pulse, 1)})
    assert (states(events), alerts(events)) == ({"no_pb"}, [])


@pytest.mark.parametrize("failure", [np.nan, 0.2])
@pytest.mark.parametrize("sensor", ["accel", "ecg", "spo2+hr", "flow"])
def test_when_the_belts_fail_in_an_episode_another_takes_over_with_no_second_alert(sensor, failure):
    def fail(role, times_s, values):
        return np.where((abs(times_s - 1000) < 400) & (role in BELTS), failure, values)

    night = periodic(24, 1.3, 200, 1900, 2300, spo2=82, breaths_per_min=18)
    events = play_worn(night, BELTS + SENSORS.get(sensor, (Role.FLOW,)), fail)

    assert len(alerts(events)) == len(events[-1].episodes) == 1
    assert states(events, 200, 1900) == {"pb"}
    assert {window.basis for window in windows(events, 450, 1530)} == {sensor.removesuffix("+hr")}
    assert windows(events)[-1].basis == "belt"
    assert [alert.priority for alert in alerts(events, "signal_lost")] == ["medium"]
    assert events[-1].pb_cycles == pytest.approx(1700 / 24, abs=3)
    assert events[-1].usable_s > 2280


def test_a_standby_that_shows_nothing_delays_no_alert():
    def deaden(role, times_s, values):
        faint = 1 + np.random.default_rng(0).normal(0, 0.002, len(values))
        return np.where((times_s > 150) & (role not in BELTS), faint, values)

    night = periodic(20, 1.3, 150, 500, 500)
    alone, with_more = (
        alerts(play_worn(night, BELTS + more, deaden)) for more in ((), (Role.FLOW, *ACCELERATION))
    )
    assert with_more == alone != []


def test_acceleration_counts_only_while_the_wearer_lies_still_and_in_any_posture():
    def walk_then_turn(role, times_s, values):
        steps = 0.3 * wave(times_s, 0.55) * (abs(times_s - 650) < 250)
        turned = {Role.ACCEL_X: 1.2 - values, Role.ACCEL_Y: values, Role.ACCEL_Z: values - 1}[role]
        return 9810 * (np.where(times_s > 700, turned, values) + steps)

    events = play_worn(periodic(30, 1.3, 1300, 1800, 1800), ACCELERATION, walk_then_turn)
    assert states(events, 180, 1080) == {"unknown"}
    assert "lies still" in windows(events, 450)[0].reason
    assert states(events, end_s=360) == states(events, 900, 1260) == {"no_pb"}
    assert states(events, 1300) == {"pb"}
    assert not alerts(events, "signal_lost")


def test_a_strap_falls_back_on_its_ecg_while_the_wearer_walks():
    def walk(role, times_s, values):
        return values + 0.3 * wave(times_s, 0.55) * (times_s > 400) * (role is not Role.ECG)

    events = play_worn(Scenario(900), (Role.ECG, *ACCELERATION), walk)
    assert [window.basis for window in windows(events)] == ["accel"] * 2 + ["ecg"] * 5
    assert (states(events), alerts(events, "signal_lost")) == ({"no_pb"}, [])
