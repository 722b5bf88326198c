"""What kind of PB an episode is, and the published criteria, on signals with known answers."""

import numpy as np
import pytest

from devices import Channel, Chunk, Role
from dsp._periodicity.morphology import loop_gain
from streamer import detect
from tests.support import periodic, play, play_belt, play_files, run, simulated, times, tone


def waxing(t, cycle_s, depth):
    return np.maximum(0, 1 - depth * np.sin(2 * np.pi * t / cycle_s))


def episode_of(events):
    (episode,) = events[-1].episodes
    return episode


def test_loop_gain_has_its_published_values():
    assert [loop_gain(1, 1 - share) for share in (0.5, 0.615)] == pytest.approx(
        [2.0, 1.39], abs=0.005
    )
    assert np.isnan(loop_gain(60, 0))


@pytest.mark.parametrize(
    ("cycle_s", "depth", "breaths_per_min", "pattern"),
    [
        (12, 0.3, 45, "short_cycle"),
        (20, 1.3, 18, "short_cycle"),
        (60, 1.3, 18, "cheyne_stokes"),
        (80, 0.3, 25, "long_cycle"),
    ],
)
def test_each_pattern_is_named_with_its_cycle_and_depth(cycle_s, depth, breaths_per_min, pattern):
    episode = episode_of(
        play_belt(tone(1000, breaths_per_min, lambda t: waxing(t, cycle_s, depth)))
    )
    assert (episode.pattern, episode.basis, episode.troughs) == (pattern, "belt", None)
    assert episode.cycle_s == pytest.approx(cycle_s, rel=0.03)
    assert episode.depth == pytest.approx(min(1, depth), abs=0.04)
    assert (episode.pause_s is None) == (episode.loop_gain is None) == (depth < 1)


@pytest.mark.parametrize(
    ("cycle_s", "altitude_m", "others", "pattern"),
    [
        (20, 4500, {}, "altitude"),
        (20, 200, {}, "short_cycle"),
        (20, None, {"altitude": 4500}, "altitude"),
        (20, None, {"pressure": 580}, "altitude"),
        (20, None, {"pressure": 1000}, "short_cycle"),
        (12, 4500, {"hr": 150}, "hypoxic_exercise"),
        (12, 4500, {"hr": 70}, "altitude"),
        (12, None, {"hr": 150}, "short_cycle"),
        (80, None, {"hr": 150}, "exercise_oscillation"),
        (80, None, {"hr": 70}, "cheyne_stokes"),
    ],
)
def test_a_name_claims_altitude_or_exercise_only_on_evidence(cycle_s, altitude_m, others, pattern):
    signals = {role: (np.full(800, value), 1) for role, value in others.items()}
    signals["volume"] = tone(800, 40, lambda t: waxing(t, cycle_s, 0.7), 10), 10
    (episode,) = detect(signals, altitude_m).summary.episodes
    assert episode.pattern == pattern


@pytest.mark.parametrize(("ramp", "pattern"), [(1, "exercise_oscillation"), (0, "long_cycle")])
def test_a_cart_shows_exercise_only_if_ventilation_rises(ramp, pattern):
    t = np.arange(2.0, 1000, 2)
    ve = (10 + ramp * np.interp(t, [120, 900], [0, 30])) * waxing(t, 70, 0.35)
    (episode,) = detect({"ve": (ve, t)}).summary.episodes
    assert episode.pattern == pattern


def test_short_bursts_of_breaths_are_not_named_cheyne_stokes():
    bursts = tone(1000, 18, lambda t: t % 60 < 10)
    assert episode_of(play_belt(bursts)).pattern == "long_cycle"


def test_real_cheyne_stokes_breathing_is_named(real_data):
    episodes = play_files(real_data / "cheyne-stokes" / "slp67x.csv")[-1].episodes
    assert {episode.pattern for episode in episodes} == {"cheyne_stokes"}


@pytest.mark.parametrize(("night", "is_central"), [("a01", False), ("a03", True)])
def test_only_a_real_night_without_effort_meets_the_aasm_rule(real_data, night, is_central):
    summary = play_files(real_data / "apnoea-nights" / f"{night}.csv")[-1]
    patterns = {episode.pattern for episode in summary.episodes}
    assert summary.criteria.aasm_cheyne_stokes.met is is_central
    assert ("cheyne_stokes" in patterns, "obstructive" in patterns) == (is_central, not is_central)
    assert not patterns & {"altitude", "exercise_oscillation"}


def test_a_long_cycle_in_spo2_alone_is_given_no_depth_and_no_name():
    episode = episode_of(play({Role.SPO2: (90 + 3 * np.sin(2 * np.pi * np.arange(900) / 60), 1)}))
    assert (episode.pattern, episode.depth, episode.pause_s) == ("long_cycle", None, None)


@pytest.mark.parametrize(("cycle_s", "pause_s", "delay_s"), [(20, 8, 13), (64, 32, 35)])
def test_pause_loop_gain_and_the_delay_to_the_dip(cycle_s, pause_s, delay_s):
    t, seconds = times(1200, 25), np.arange(1200)
    belt = (1 - np.cos(2 * np.pi * t / 4)) * (t % cycle_s < cycle_s - pause_s) + tone(1200, size=0)
    dip_s = cycle_s - pause_s / 2 + delay_s
    spo2 = np.round(85 - 4 * np.cos(2 * np.pi * (seconds - dip_s) / cycle_s))
    episode = episode_of(play({Role.VOLUME: (belt, 25), Role.SPO2: (spo2, 1)}))

    assert episode.pause_s == pytest.approx(pause_s, abs=1)
    assert episode.loop_gain == pytest.approx(loop_gain(cycle_s, pause_s), rel=0.08)
    assert episode.spo2_delay_s == pytest.approx(delay_s, abs=1.5)


def two_belts(effort, polarity=1, duration_s=1000, cycle_s=55):
    """In each trough the chest and abdomen work against each other, by `effort` of a breath."""
    size = waxing(times(duration_s, 10), cycle_s, 1.6)
    breaths, struggle = (
        tone(duration_s, 16, s, 10, noise=0) for s in (size, effort * np.clip(1 - 3 * size, 0, 1))
    )
    noise = [tone(duration_s, size=0, rate_hz=10, seed=seed) for seed in range(2)]
    return {
        Role.THORAX: (0.5 * (breaths - struggle) + noise[0], 10),
        Role.ABDOMEN: (polarity * 2 * (breaths + struggle) + noise[1], 10),
    }


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    ("effort", "troughs"), [(0, "central"), (0.5, "obstructive"), (1, "obstructive")]
)
def test_two_belts_tell_central_troughs_from_obstructed_ones(effort, troughs, polarity):
    episode = episode_of(play(two_belts(effort, polarity)))
    assert (episode.troughs, episode.pattern) == (
        troughs,
        "obstructive" if effort else "cheyne_stokes",
    )


def test_effort_in_one_belt_alone_is_not_central():
    belts = two_belts(0, duration_s=7400)
    effort = tone(7400, 16, lambda t: 0.15 * (waxing(t, 55, 1.6) == 0), 10, noise=0)
    belts[Role.THORAX] = belts[Role.THORAX][0] + effort, 10
    summary = play(belts)[-1]
    assert "central" not in {episode.troughs for episode in summary.episodes}
    assert not summary.criteria.aasm_cheyne_stokes.met


def test_shallow_troughs_in_step_are_central():
    assert episode_of(play(simulated(periodic(30, 0.4)))).troughs == "central"


@pytest.mark.parametrize(
    ("signals", "met", "words"),
    [
        (lambda: two_belts(0, duration_s=7400), True, "events an hour"),
        (
            lambda: {Role.VOLUME: two_belts(0, duration_s=7400)[Role.THORAX]},
            None,
            "takes two belts",
        ),
        (lambda: two_belts(0.7, duration_s=7400), False, "0.0 central"),
        (lambda: two_belts(0, duration_s=7400, cycle_s=25), False, "0.0 central"),
        (
            lambda: {
                Role.VOLUME: (
                    tone(7400, 16, lambda t: waxing(t, 55, 1.6 * (abs(t - 900) < 200)), 10),
                    10,
                )
            },
            False,
            "3.",
        ),
        (lambda: two_belts(0, duration_s=7000), None, "needs 2 h"),
    ],
    ids=["cheyne-stokes", "one belt", "obstructed", "short cycles", "too few", "too short"],
)
def test_the_aasm_rule(signals, met, words):
    criterion = play(signals())[-1].criteria.aasm_cheyne_stokes
    assert criterion.met is met
    assert words in criterion.detail


def exercise_test(swing_l_min, until_s=900, ramp=1, irregular=False, noise=0.02, seed=0):
    """Rest at 10 L/min, then a ramp to 60 at 900 s, with 70 s cycles of that swing."""
    t = np.arange(2.0, 1100, 2)
    ramp_l_min = 10 + ramp * np.interp(t, [120, 900, 1100], [0, 50, 15])
    cycles = np.interp(t, np.cumsum([0] + [40, 110] * 9), range(19)) if irregular else t / 70
    ve = ramp_l_min + swing_l_min / 2 * np.sin(2 * np.pi * cycles) * (t < until_s)
    ve *= np.random.default_rng(seed).normal(1, noise, len(t))
    return run([Channel(Role.VE)], [Chunk(Role.VE, t, ve, 1100)])[-1].criteria


@pytest.mark.parametrize(
    ("test", "corra", "leite"),
    [
        ({"swing_l_min": 7}, True, True),
        ({"swing_l_min": 3}, True, False),
        ({"swing_l_min": 7, "until_s": 380}, False, True),
        ({"swing_l_min": 7, "irregular": True}, True, False),
        ({"swing_l_min": 0}, False, False),
        ({"swing_l_min": 7, "ramp": 0}, None, None),
    ],
)
def test_the_criteria_of_corra_and_leite(test, corra, leite):
    criteria = exercise_test(**test)
    assert (criteria.corra.met, criteria.leite.met) == (corra, leite)
    if leite:
        assert criteria.leite.value == pytest.approx(7, abs=1)


@pytest.mark.parametrize("noise", [0.05, 0.1, 0.2])
def test_the_scatter_of_breaths_is_no_oscillation(noise):
    found = [exercise_test(0, noise=noise, seed=seed) for seed in range(20)]
    assert sum(each.corra.met for each in found) <= 1


def test_an_oscillation_shows_through_the_scatter_of_breaths():
    assert all(exercise_test(10, noise=0.1, seed=seed).corra.met for seed in range(10))


def test_leite_needs_litres():
    criteria = play_belt(
        tone(1100, 20, lambda t: np.interp(t, [120, 900], [1, 4]) * waxing(t, 70, 0.3))
    )[-1].criteria
    assert (criteria.corra.met, criteria.leite.met) == (True, None)
