"""Readings that are too far apart give a level, and nothing about cycles."""

import json

import numpy as np
import pytest

from devices import Channel, Chunk, Role
from devices._simulator import Sensors
from streamer._messages import as_json_value
from tests.support import alerts, periodic, play, play_files, run, simulated, states, windows

SCENARIO = periodic(cycle_s=21, depth=0.95, start_s=0, end_s=900, duration_s=900, spo2=82)


def readings(role, every_s, layout, scenario=SCENARIO):
    """Return a channel and its chunk: at a rate, at uneven times, or repeated each second."""
    times_s, rate_hz = np.arange(0.0, scenario.duration_s, every_s), 1 / every_s
    if layout == "times":
        times_s, rate_hz = times_s + np.random.default_rng(0).uniform(0, 1, len(times_s)), None
    values = Sensors(scenario).read(role, times_s)
    if layout == "repeated":
        values, rate_hz = np.repeat(values, every_s)[: int(scenario.duration_s)], 1
        times_s = np.arange(float(len(values)))
    return Channel(role, rate_hz), Chunk(role, times_s, values, scenario.duration_s)


def play_readings(*arguments):
    channel, chunk = readings(*arguments)
    return run([channel], [chunk])


def assert_says_nothing_of_cycles(events):
    assert states(events) == {"unknown"}
    assert all("too far apart" in window.reason for window in windows(events))
    assert (events[-1].odi4, events[-1].pbi, events[-1].episodes) == (None, None, ())
    assert not alerts(events, "signal_lost")
    assert not alerts(events)


@pytest.mark.parametrize(
    ("every_s", "layout"),
    [
        *((every_s, "rate") for every_s in (10, 12, 30, 60, 300)),
        *((every_s, "times") for every_s in (15, 30, 60)),
        *((every_s, "repeated") for every_s in (12, 15, 30)),
    ],
)
@pytest.mark.parametrize("role", [Role.SPO2, Role.HR, Role.VE])
def test_slow_readings_give_no_verdict_and_keep_their_level(role, every_s, layout):
    events = play_readings(role, every_s, layout)
    assert_says_nothing_of_cycles(events)
    if role is Role.SPO2:
        assert events[-1].spo2 == pytest.approx(82, abs=2)
    if role is Role.HR:
        assert events[-1].hr_bpm == pytest.approx(SCENARIO.hr_bpm, abs=3)
        assert np.isnan(windows(events)[-1].features.hr_lf)


@pytest.mark.parametrize("layout", ["rate", "times", "repeated"])
@pytest.mark.parametrize("every_s", [4, 8])
def test_readings_up_to_8_s_apart_are_judged(every_s, layout):
    events = play_readings(Role.SPO2, every_s, layout)
    assert "unknown" not in states(events)
    assert events[-1].odi4 > 100


@pytest.mark.parametrize("layout", ["rate", "times", "repeated"])
@pytest.mark.parametrize("role", [Role.SPO2, Role.VE])
def test_slow_readings_give_the_same_events_in_any_chunks(role, layout):
    channel, whole = readings(role, 30, layout)
    pieces = []
    for start_s in np.arange(0, 900, 7.5):
        inside = (whole.times_s >= start_s) & (whole.times_s < start_s + 7.5)
        pieces.append(Chunk(role, whole.times_s[inside], whole.values[inside], start_s + 7.5))
    assert as_json_value(run([channel], pieces)) == as_json_value(run([channel], [whole]))


@pytest.mark.parametrize("rate_hz", [1 / 60, None])
def test_slow_readings_still_raise_low_spo2_and_are_lost_when_they_stop(rate_hz):
    times_s = np.arange(0.0, 1800, 60)
    chunk = Chunk(Role.SPO2, times_s, np.where(times_s < 900, 95.0, 55.0), 2400)
    events = run([Channel(Role.SPO2, rate_hz)], [chunk])
    assert 900 < alerts(events, "low_spo2")[0].t < 1100
    assert 1800 < alerts(events, "signal_lost")[0].t < 2000


def test_slow_spo2_does_not_corroborate_the_belts():
    spo2 = readings(Role.SPO2, 12, "rate")[1].values
    events = play(simulated(SCENARIO) | {Role.SPO2: (spo2, 1 / 12)})
    assert {(window.state, window.borne_out_by) for window in windows(events)} == {("pb", ())}
    assert events[-1].episodes[0].spo2_delay_s is None


@pytest.mark.parametrize("lengths_s", [[9, 10, 11.5, 10, 9.5], [3, 3, 3, 35], [3, 18]])
def test_slow_breaths_and_long_apnoeas_in_a_table_are_not_slow_readings(lengths_s):
    lengths_s = np.tile(lengths_s, 900 // int(sum(lengths_s)))
    times_s = np.cumsum(lengths_s, dtype=float)
    events = run([Channel(Role.VE, None)], [Chunk(Role.VE, times_s, 60 / lengths_s, 901)])
    assert "unknown" not in states(events)


@pytest.mark.parametrize(
    "name", ["spo2-once-a-minute", "spo2-every-20s", "spo2-every-30s", "ve-15s-means"]
)
def test_files_of_slow_readings(real_data, cli, name):
    path = real_data / "misread" / f"{name}.csv"
    assert_says_nothing_of_cycles(play_files(path))
    if name.startswith("spo2"):
        oximetry = json.loads(cli("analyze", path, "--json")[1].splitlines()[-1])["oximetry"]
        assert [oximetry[key] for key in ("odi3", "odi4", "hypoxic_burden")] == [None] * 3
        assert oximetry["mean"] == pytest.approx(82.5, abs=1.5)
