"""What the detector must find, and what must not fool it. All of it is simulated."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from devices import Channel, Chunk, Role
from devices._simulator.scenario import Scenario, Spell
from evaluation.bodies import wear
from evaluation.climbers import climber, lies_in_an_episode, marked_runs
from evaluation.playing import play as play_worn
from tests.support import (
    BELTS,
    alerts,
    periodic,
    play,
    play_belt,
    run,
    simulated,
    states,
    times,
    tone,
    windows,
)

SLEEPER = {"breaths_per_min": 15}
CLIMBER = {"breaths_per_min": 45, "hr_bpm": 160, "footstep_size": 0.25}
CASES = [(SLEEPER, c) for c in (15, 21, 40, 90, 140)] + [(CLIMBER, c) for c in (10, 12, 30, 140)]


def waxing(cycle_s, depth, start_s=0, end_s=np.inf):
    def size(t):
        swing = depth * np.sin(2 * np.pi * (t - start_s) / cycle_s)
        return np.maximum(0, 1 - swing * ((t >= start_s) & (t < end_s)))

    return size


def assert_no_pb(events):
    assert "pb" not in states(events)
    assert not alerts(events)


@pytest.mark.parametrize(("wearer", "cycle_s"), CASES)
def test_a_deep_episode_raises_one_alert_within_five_cycles_and_clears(wearer, cycle_s):
    events = play(simulated(periodic(cycle_s, 1.3, 360, 1260, 2160, **wearer)))
    (raised,), (cleared,), summary = alerts(events), alerts(events, state="cleared"), events[-1]

    assert 2 * cycle_s < raised.t - 360 < 5 * cycle_s
    assert raised.onset == pytest.approx(360, abs=cycle_s)
    assert (raised.priority, raised.id) == ("low", cleared.id)
    assert cleared.t == pytest.approx(1260 + max(270, 2.5 * cycle_s), abs=10 + 0.8 * cycle_s)
    assert states(events, 360, 1260) == {"pb"}
    assert states(events, end_s=360) == states(events, 1350) == {"no_pb"}
    for window in windows(events, 360, 1260):
        assert window.cycle_s == pytest.approx(cycle_s, rel=0.08)
        assert window.depth > 0.8
    assert summary.pb_cycles == pytest.approx(900 / cycle_s, rel=0.1, abs=1)
    assert summary.pbi == pytest.approx(summary.pb_cycles * 3600 / summary.usable_s)
    assert summary.pb_s == pytest.approx(900, abs=1.5 * cycle_s)


@pytest.mark.parametrize(("wearer", "cycle_s"), [*CASES, (SLEEPER, 10)])
def test_shallow_cycles_are_pb_but_not_counted_in_the_index(wearer, cycle_s):
    events = play_belt(tone(1800, wearer["breaths_per_min"], waxing(cycle_s, 0.3, 0, 1170)))

    assert states(events, 90, 1170) == {"pb"}
    assert len(alerts(events)) == len(events[-1].episodes) == 1
    assert events[-1].pb_cycles == events[-1].pbi == 0
    for window in windows(events, 90, 1170):
        assert window.cycle_s == pytest.approx(cycle_s, rel=0.05)
        # A breath averages the swing over its own length, which shows in a cycle of few breaths.
        seen = np.sinc(60 / wearer["breaths_per_min"] / cycle_s)
        assert window.depth == pytest.approx(0.3 * seen, abs=0.04)


@pytest.mark.parametrize("cycle_s", [12, 40, 100])
def test_a_swing_under_30_percent_is_never_pb_but_raises_the_score(cycle_s):
    events = play_belt(tone(900, 30, waxing(cycle_s, 0.13)))
    assert_no_pb(events)
    assert events[-1].score > 2 * play_belt(tone(900, 30))[-1].score


@pytest.mark.parametrize("role", [Role.VOLUME, Role.FLOW, Role.VE])
def test_the_short_pauses_of_altitude_count_from_every_signal(role):
    """Three breaths of 4 s, then 8 s with none."""
    t = times(900, 25)
    breathes = (t < 200) | (t % 20 < 12)
    ends_s = np.arange(4.0, 900, 4)
    ends_s = ends_s[breathes[(ends_s * 25).astype(int) - 1]]
    if role is Role.VE:
        events = run([Channel(role)], [Chunk(role, ends_s, 30 / np.diff(ends_s, prepend=0), 900)])
    else:
        events = play({role: (tone(900, size=breathes), 25)})
    assert alerts(events)[0].t - 212 < 5 * 20
    assert events[-1].pb_cycles == 34


def test_troughs_that_are_barely_deep_do_not_break_their_run():
    for seed in range(4):
        events = play(simulated(periodic(20, 0.83, breaths_per_min=16, seed=seed)))
        assert alerts(events)[0].t - 200 < 5 * 20


@pytest.mark.parametrize(("role", "cycle_s"), [(Role.FLOW, 60), (Role.VOLUME, 130)])
def test_a_signal_with_no_noise_may_be_exactly_still_in_a_pause(role, cycle_s):
    events = play({role: (tone(900, size=waxing(cycle_s, 2.0, 100), noise=0), 25)})
    assert states(events, 180) == {"pb"}
    assert not alerts(events, "signal_lost")


def test_a_recording_that_begins_in_pb_waits_for_nothing():
    events = play(simulated(periodic(20, start_s=0, end_s=360, duration_s=360)))
    assert alerts(events)[0].t < 100
    assert states(events) == {"pb"}
    assert alerts(events, state="cleared")[0].t == 360


def test_short_troughs_count_in_the_index_but_not_by_the_strict_rule():
    fast, slow = (play(simulated(periodic(c, 1.0, **CLIMBER)))[-1] for c in (11, 40))
    assert fast.pb_cycles > 45
    assert fast.pb_cycles_strict == 0
    assert slow.pb_cycles == slow.pb_cycles_strict == 15


@pytest.mark.parametrize("pause_s", [6, 30])
def test_a_pause_before_an_episode_does_not_delay_its_alert(pause_s):
    t = times(900, 25)
    size = waxing(18, 1.3, 400)(t) * (abs(t - 330) > pause_s / 2)
    (alert,) = alerts(play_belt(tone(900, 20, size)))
    assert alert.t - 400 < 5 * 18


def test_two_episodes_raise_two_alerts():
    spells = Spell(100, 400, 22, 1.3), Spell(900, 1400, 50, 1.3)
    events = play(simulated(Scenario(1800, spells)))
    assert len({alert.id for alert in alerts(events)}) == 2
    assert [round(episode.cycle_s / 5) for episode in events[-1].episodes] == [4, 10]


@pytest.mark.parametrize("depth", [0.5, 1.3])
def test_lulls_of_two_minutes_leave_one_alert(depth):
    in_lull = times(2400, 25) % 600 > 480
    events = play_belt(tone(2400, 18, waxing(24, depth * ~in_lull)))
    assert len(alerts(events)) == 1
    assert events[-1].episodes[0].cycles == pytest.approx(4 * 480 / 24, abs=4)


@pytest.mark.parametrize("end_s", range(600, 960, 45))
def test_no_alert_comes_long_after_a_faint_spell_has_ended(end_s):
    events = play(simulated(periodic(21, 0.25, 400, end_s, 1500, breath_variation=0.1)))
    assert [alert.t for alert in alerts(events) if alert.t > end_s + 45] == []
    assert states(events, end_s) == {"no_pb"}


def test_a_movement_between_three_even_troughs_is_no_run_of_cycles():
    t = times(900, 25)
    is_trough = (t > 400) & (t < 550) & (t % 60 > 40) & (t % 60 < 55)
    assert len(alerts(play_belt(tone(900, 18, np.where(is_trough, 0.2, 1))))) == 1
    moved = np.select([is_trough, abs(t - 440) < 8], [0.2, 3], 1)
    assert not alerts(play_belt(tone(900, 18, moved)))


@pytest.mark.parametrize("seed", range(3))
def test_an_unstable_climbers_bursts_lie_in_episodes_and_a_stable_one_has_none(seed):
    unstable, stable = (
        play_worn(wear(climber(seed, has_pb, 3600), BELTS)) for has_pb in (True, False)
    )
    assert 1 <= len(unstable.alerts) <= 3
    runs = marked_runs(climber(seed, True, 3600), strict=False)
    assert [run for run in runs if not lies_in_an_episode(run, unstable)] == []
    assert stable.alerts == []


@pytest.mark.parametrize("cycle_s", [10.5, 24])
def test_a_dropout_does_not_turn_the_shallow_cycles_before_it_into_deep_ones(cycle_s):
    x = tone(1800, 40, waxing(cycle_s, 0.55))
    assert play_belt(x)[-1].pb_cycles == 0
    x[1400 * 25 : 1438 * 25] = np.nan
    events = play_belt(x)
    assert len(alerts(events)) == 1
    assert events[-1].pb_cycles <= 360 / cycle_s


def test_an_episode_that_turns_shallow_and_deep_again_is_one_episode():
    depth = np.where(abs(times(1800, 25) - 900) < 300, 0.3, 1.3)
    assert len(alerts(play_belt(tone(1800, 18, waxing(30, depth, 120))))) == 1


def test_an_episode_outlasts_a_dropout_and_counts_no_cycle_in_it():
    x = tone(1260, 18, waxing(30, 1.3, 120, 1020))
    x[500 * 25 : 580 * 25] = np.nan
    events = play_belt(x)
    assert len(alerts(events)) == 1
    assert 25 <= events[-1].pb_cycles <= 28


@pytest.mark.parametrize("gain", [-1, 1e-4, 1e4])
def test_gain_and_polarity_change_nothing(gain):
    x = simulated(periodic())[Role.THORAX][0]
    expected, events = play_belt(x), play_belt(gain * (x + 3))
    assert alerts(events) == alerts(expected)
    assert [w.score for w in windows(events)] == pytest.approx([w.score for w in windows(expected)])


def test_the_score_is_half_or_more_exactly_in_pb_and_grows_with_depth():
    found = [windows(play_belt(tone(360, 18, waxing(30, d))))[0] for d in (0, 0.1, 0.3, 0.6, 1.3)]
    assert [w.score for w in found] == sorted(w.score for w in found)
    assert [w.score >= 0.5 for w in found] == [w.state == "pb" for w in found]
    assert [w.state for w in found] == ["no_pb", "no_pb", "pb", "pb", "pb"]


def talking(seed):
    """Quick breaths in and long, uneven breaths out, in bouts."""
    random = np.random.default_rng(seed)
    knots_s, volumes = [0.0], [0.0]
    while knots_s[-1] < 3600:
        speaks = random.random() < 0.6
        for _ in range(random.integers(3, 15)):
            size, out_s = (random.uniform(0.7, 2), random.uniform(2, 8)) if speaks else (1, 2.4)
            knots_s += [knots_s[-1] + (0.6 if speaks else 1.6)]
            knots_s += [knots_s[-1] + out_s]
            volumes += [size, random.uniform(-0.3, 0.1) * speaks]
    return np.interp(times(3600, 25), knots_s, volumes) + tone(3600, size=0)


T = times(1800, 25)
NOT_PB = {
    "slow": lambda: tone(1800, 4),
    "paced at six": lambda: tone(1800, 6),
    "slow with rests": lambda: (
        np.sin(np.pi * np.clip(T % 11 / 3.5, 0, 1)) ** 2 + tone(1800, size=0)
    ),
    "a sigh each 40 s": lambda: tone(1800, size=1 + 2 * (T % 40 < 4)),
    "a sigh and a pause each 100 s": lambda: tone(
        1800, size=np.select([T % 100 < 4, T % 100 < 12], [3, 0], 1)
    ),
    "a sigh and a pause each 36 s": lambda: tone(
        1800, size=np.select([T % 36 < 4, T % 36 < 12], [2.5, 0], 1)
    ),
    "one pause": lambda: tone(1800, size=abs(T - 600) > 12),
    "two pauses": lambda: tone(1800, size=abs(abs(T - 600) - 22) > 6),
    "a change of pace": lambda: tone(1800, np.select([T < 500, T < 1100], [12, 45], 6)),
    "from quick to slow with rests": lambda: tone(1800, size=(T < 600) | (T % 12 < 4)),
    "rolling over": lambda: tone(1800, size=np.where(T % 900 < 450, 1, 0.2)) + 6 * (T // 450 % 2),
    "a drifting belt": lambda: tone(1800) + T / 20 + 3 * np.sin(2 * np.pi * T / 60),
    "a movement each minute": lambda: tone(1800) + tone(1800, 40, 6 * (T % 60 < 3)),
    "talking": lambda: talking(0),
    "more talking": lambda: talking(1),
}


@pytest.mark.parametrize("name", NOT_PB)
def test_it_is_not_fooled_by(name):
    events = play_belt(NOT_PB[name]())
    assert states(events) == {"no_pb"}
    assert not alerts(events)


@pytest.mark.parametrize("breaths_per_min", [6, 15, 45])
@pytest.mark.parametrize("seed", range(2))
def test_it_is_not_fooled_by_irregular_breathing(breaths_per_min, seed):
    scenario = Scenario(
        3600, breaths_per_min=breaths_per_min, breath_variation=0.25, sighs_per_hour=12, seed=seed
    )
    assert_no_pb(play(simulated(scenario)))


@pytest.mark.parametrize("fault", ["missing", "frozen"])
@pytest.mark.parametrize(("every_s", "for_s"), [(12, 1.5), (20, 3), (45, 6), (60, 9), (100, 14)])
def test_regular_dropouts_of_15_percent_are_judged_and_are_not_pb(fault, every_s, for_s):
    x = tone(1800, 14.3)
    lost = T % every_s > every_s - for_s
    last_seen = np.maximum.accumulate(np.where(lost, 0, np.arange(len(x))))
    events = play_belt(np.where(lost, np.nan, x) if fault == "missing" else x[last_seen])

    assert states(events) == {"no_pb"}
    assert not alerts(events)
    assert windows(events)[3].usable == pytest.approx(1 - for_s / every_s, abs=0.04)


@pytest.mark.parametrize(
    ("fault", "breaths_per_min", "every_s", "for_s"),
    [("missing", 15, 10, 1), ("zero", 15, 12, 1.8), ("zero", 45, 20, 3), ("frozen", 45, 40, 16)],
)
def test_dropouts_in_step_with_the_breaths_are_not_pb(fault, breaths_per_min, every_s, for_s):
    x = tone(1800, breaths_per_min) + 3
    lost = (T + 1) % every_s >= every_s - for_s
    held = x[np.maximum.accumulate(np.where(lost, 0, np.arange(len(x))))]
    assert_no_pb(
        play_belt(np.where(lost, {"missing": np.nan, "zero": 0, "frozen": held}[fault], x))
    )


@pytest.mark.parametrize(("depth", "state"), [(0, "no_pb"), (1.3, "pb")])
def test_a_brief_dropout_in_every_breath_leaves_the_verdict(depth, state):
    x = np.where(T % 2 < 0.27, np.nan, tone(1800, 14, waxing(40, depth)))
    assert states(play_belt(x)) == {state}


@pytest.mark.parametrize("fault", ["missing", "flat", "faint noise"])
def test_a_lost_signal_is_unknown_and_raises_its_own_alert(fault):
    x = tone(2400)
    lost = slice(450 * 25 + 9, 1650 * 25)
    x[lost] = {"missing": np.nan, "flat": 0.3, "faint noise": tone(2400, size=0)[lost]}[fault]
    events = play_belt(x)
    (raised,), (cleared,) = alerts(events, "signal_lost"), alerts(events, "signal_lost", "cleared")

    assert_no_pb(events)
    assert states(events, 270, 1800) == {"unknown"}
    assert states(events, 1710) == {"no_pb"}
    cause = {"missing": "samples are missing", "flat": "is flat", "faint noise": "only noise"}[
        fault
    ]
    assert all(w.score is None and cause in w.reason for w in windows(events, 270, 1800))
    assert (raised.priority, raised.onset) == ("medium", pytest.approx(450, abs=5))
    assert raised.t < 450 + (100 if fault == "faint noise" else 40)
    assert 1650 < cleared.t < 1680
    assert events[-1].usable_s == pytest.approx(1200, abs=15)


@pytest.mark.parametrize(("role", "rate_hz"), [(Role.FLOW, 25), (Role.VOLUME, 5)])
def test_faint_noise_is_not_learnt_as_breathing_however_long_it_lasts(role, rate_hz):
    x = tone(3600, size=lambda t: t < 400, rate_hz=rate_hz, noise=0.004)
    assert states(play({role: (x, rate_hz)}), 270) == {"unknown"}


@pytest.mark.parametrize("role", [Role.VOLUME, Role.FLOW])
@pytest.mark.parametrize("x", [np.zeros(18_000), tone(720, size=0)], ids=["flat", "noise"])
def test_a_sensor_that_never_saw_a_breath_is_never_normal(role, x):
    events = play({role: (x, 25)})
    assert states(events) == {"unknown"}
    assert all(map(math.isnan, asdict(windows(events)[0].features).values()))
    assert (events[-1].usable_s, events[-1].score) == (0, None)


@pytest.mark.parametrize(("every_s", "state"), [(3, "no_pb"), (80, "unknown")])
def test_a_constant_window_and_one_of_five_breaths_have_no_features(every_s, state):
    breaths_s = np.arange(0.0, 360, every_s)
    chunk = Chunk(Role.VE, breaths_s, np.full(len(breaths_s), 8.0), 360)
    (window,) = windows(run([Channel(Role.VE)], [chunk]))
    assert window.state == state
    assert all(map(math.isnan, asdict(window.features).values()))


def play_ve(ve, rate_hz):
    t = np.arange(0, 1800, 1 / rate_hz if rate_hz else 3.0)
    values = ve(t) * np.random.default_rng(0).normal(1, 0.05, len(t))
    return run([Channel(Role.VE, rate_hz)], [Chunk(Role.VE, t, values, 1800)])[-1]


@pytest.mark.parametrize("rate_hz", [None, 1])
def test_ventilation_of_zero_is_a_pause_only_if_breathing_waned_into_it(rate_hz):
    assert not play_ve(lambda t: 10.0 * (t % 60 > 15), rate_hz).episodes
    waning = play_ve(lambda t: 10 * np.maximum(0, 0.5 + np.sin(2 * np.pi * t / 60)), rate_hz)
    assert (len(waning.episodes), waning.usable_s) == (1, pytest.approx(1800, abs=30))
    assert play_ve(np.zeros_like, rate_hz).usable_s == 0


def test_a_recording_that_could_not_be_judged_has_no_index():
    t = np.arange(0, 120, 3.0)
    summary = run([Channel(Role.VE)], [Chunk(Role.VE, t, 8 + np.sin(t), 120)])[-1]
    assert summary.usable_s > 100
    assert summary.pbi is None
