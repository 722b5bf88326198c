"""Acceleration is used only while it shows breathing, whatever its units."""

import numpy as np
import pytest

from devices import Role
from devices._base import ACCELERATION
from devices._simulator import Scenario
from evaluation.bodies import wear
from evaluation.playing import read
from tests.support import alerts, periodic, play, states, times, windows

RATE_HZ = 25
UNITS = {
    "g": lambda g: g,
    "counts": lambda g: np.round(2000 + 350 * g),
    "no gravity": lambda g: 1e-4 * (g - g.mean()),
}


def worn(scenario):
    return np.array([each.values for each in wear(scenario, ACCELERATION).values()])


def channels(axes, unit="g"):
    return {
        role: (UNITS[unit](axis), RATE_HZ) for role, axis in zip(ACCELERATION, axes, strict=True)
    }


def lying_on_a_table(duration_s):
    noise = np.random.default_rng(0).normal(0, 0.002, (3, duration_s * RATE_HZ))
    return noise + np.array([[0], [0], [1]])


def fidgeting(duration_s):
    """Small movements in all directions, for 10 s in every 25 s."""
    t = times(duration_s, RATE_HZ)
    random, knots_s = np.random.default_rng(1), np.arange(0, duration_s + 2, 1.5)
    sway = [np.interp(t, knots_s, random.normal(0, 0.015, len(knots_s))) for _ in range(3)]
    return lying_on_a_table(duration_s) + np.array(sway) * (t % 25 < 10)


@pytest.mark.parametrize("unit", UNITS)
def test_pb_from_the_first_second_is_found_in_any_units(unit):
    events = play(channels(worn(periodic(21, 1.3, 0, 450, 450, breaths_per_min=18)), unit))
    (alert,) = alerts(events)
    assert alert.t < (
        130 if unit == "no gravity" else 70
    )  # there, the first breaths give the scale
    assert states(events) == {"pb"}


@pytest.mark.parametrize("unit", UNITS)
def test_regular_fidgets_are_not_breaths(unit):
    events = play(channels(fidgeting(900), unit))
    assert states(events) == {"unknown"}
    assert "lies still" in windows(events)[-1].reason
    assert alerts(events) == alerts(events, "signal_lost") == []


@pytest.mark.parametrize("unit", ["g", "counts"])
def test_breaths_are_found_within_a_minute_of_turning_over(unit):
    axes = worn(Scenario(720))
    turned = np.array([1.2 - axes[0], axes[1], axes[2] - 1])
    events = play(channels(np.where(times(720, RATE_HZ) > 300, turned, axes), unit))
    assert states(events) == {"no_pb"}
    assert events[-1].usable_s > 720 - 60


def test_fidgets_do_not_take_over_from_lost_belts():
    belt = wear(Scenario(900), [Role.THORAX])[Role.THORAX]
    lost = np.where(belt.times_s < 100, belt.values, np.nan)
    events = play({Role.THORAX: (lost, RATE_HZ), **channels(fidgeting(900))})
    assert (states(events), alerts(events)) == ({"unknown"}, [])


@pytest.mark.parametrize(("then", "pauses"), [("fidgets", 0), ("stillness", 1)])
def test_a_falling_pulse_is_a_long_pause_only_if_the_wearer_is_still(then, pauses):
    axes = worn(Scenario(500))
    after = fidgeting(500) if then == "fidgets" else lying_on_a_table(500)
    axes[:, 300 * RATE_HZ :] = (after - after.mean(1, keepdims=True))[:, 300 * RATE_HZ :]
    axes[:, 300 * RATE_HZ :] += axes[:, 290 * RATE_HZ : 300 * RATE_HZ].mean(1, keepdims=True)
    pulse = np.interp(np.arange(500), [300, 360], [80, 60])
    events = play({**channels(axes), Role.HR: (pulse, 1)})
    assert len({alert.id for alert in alerts(events, "long_pause")}) == pauses


def test_a_strap_that_is_taken_off_is_lost_once():
    axes = np.hstack([worn(Scenario(200)), lying_on_a_table(1000)])
    events = play(channels(axes))
    (lost,) = alerts(events, "signal_lost")
    assert lost.t < 200 + 150
    assert states(events) == {"unknown"}


@pytest.mark.parametrize("person", ["05", "07", "13"])
def test_real_desk_work_and_talking_are_not_pb(real_data, person):
    signals = read(real_data / f"awake-accel/person-{person}.edf")
    events = play({role: (each.values, each.rate_hz) for role, each in signals.items()})
    assert states(events) == {"unknown"}
    assert alerts(events) == alerts(events, "signal_lost") == []
