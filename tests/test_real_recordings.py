"""Other people's recordings, where they are at hand. docs/researcher/accuracy.md says whose."""

import numpy as np
import pytest

from devices import Role
from evaluation import annotated, detection
from evaluation.corpus import Corpus, only, read_rows
from evaluation.derived import at_twice_the_speed
from evaluation.playing import judged_share, play
from evaluation.scoring import LabelledScores, Matches, auc, f1, matches, rate_per_100_h
from tests.support import alerts, play_files, states, windows


@pytest.fixture(scope="module")
def corpus(real_data):
    return Corpus(real_data)


def held_out(recordings):
    """Play each recording with the models that were fitted without its wearer."""
    return [detection.play_held_out(each) for each in recordings]


def test_airflow_agrees_with_its_labelled_stretches(real_data):
    events = play_files(real_data / "cpap/periodic.edf")
    labels = read_rows(real_data / "cpap/labels.csv")
    assert {row["label"] for row in labels} == {"pb", "no_pb"}
    for row in labels:
        assert states(events, int(row["start"]), int(row["end"])) == {row["label"]}
    for window in windows(events, 1945, 2470):
        assert 33 <= window.cycle_s <= 42
    assert sum(alert.t < 2470 for alert in alerts(events)) == 1


def test_each_real_fall_of_spo2_alerts_early_and_becomes_high_with_no_altitude(real_data):
    paths = sorted((real_data / "hypoxia").glob("*.csv"))
    assert paths
    for path in paths:
        found = alerts(play_files(path), "low_spo2")
        under_80_s = next(float(r["time_s"]) for r in read_rows(path) if 0 < float(r["spo2"]) < 80)
        assert found[0].t < under_80_s
        assert found[-1].priority == "high"


def test_cheyne_stokes_breathing_is_found_in_airflow_and_in_spo2(corpus):
    for role in (Role.FLOW, Role.SPO2):
        (played,) = held_out(only(corpus.cheyne_stokes(), role))
        (episode,) = played.found.summary.episodes
        assert episode.cycle_s == pytest.approx(41, abs=2)
        assert episode.deep_cycles == 13
        assert played.found.windows[0].state == "pb"
        if role is Role.FLOW:  # the first pause comes after only four breaths
            assert episode.cycles == 17
            assert played.found.alerts[0].t < 135


@pytest.mark.parametrize(
    ("name", "least_judged"),
    [("icu", 0.9), ("awake_belt", 0.9), ("steady_cpap", 0.9), ("runners", 0.7)],
)
def test_recordings_free_of_pb_raise_nothing_and_are_judged(corpus, name, least_judged):
    played = held_out(getattr(corpus, name)())
    assert [episode for each in played for episode in detection.false_episodes(each)] == []
    assert judged_share(each.found for each in played) >= least_judged


def test_the_sleepers_windows_agree_with_the_scored_events(corpus, real_data):
    events = play_files(real_data / "sleep/slp60-part1.csv")
    assert detection.window_auc(held_out(only(corpus.sleeper(), Role.VOLUME))).value >= 0.95
    assert states(events, 80 * 60, 93 * 60) == {"pb"}
    assert states(events, 105 * 60) == {"no_pb"}


def test_the_score_separates_the_exercise_tests_better_than_the_baseline(corpus):
    played = held_out(corpus.exercise_tests())
    baseline = detection.exercise_auc(played, of_baseline=True)
    assert detection.exercise_auc(played).value >= max(0.92, baseline.value)


@pytest.mark.parametrize("speed", [1, 2])
def test_the_pulse_alone_finds_the_minutes_of_apnoea(corpus, speed):
    nights = corpus.heart_rate()
    played = held_out(nights if speed == 1 else at_twice_the_speed(nights))
    found, false = detection.pb_shares(played)
    assert detection.window_auc(played).value >= 0.88
    assert found.mean() >= 0.4
    assert false.mean() <= 0.005


def test_the_pulse_alone_finds_the_cycles_of_heart_failure(corpus):
    found, _ = detection.pb_shares(held_out(corpus.heart_failure()))
    assert found.mean() >= 0.75


@pytest.mark.parametrize(
    ("roles", "least_found"),
    [(tuple(Role), 0.97), ((Role.FLOW,), 0.7), ((Role.SPO2,), 0.7)],
)
def test_each_sensor_alone_finds_repeated_apnoea_and_spares_the_controls(
    corpus, roles, least_found
):
    played = held_out(only(corpus.apnoea_nights(), *roles))
    found, _ = detection.pb_shares(played)
    assert found.mean() >= least_found
    assert [each.found.alerts for each in played if each.recording.is_free_of_pb] == [[], []]


def test_a_night_of_unbroken_apnoea_raises_few_alerts_from_the_pulse(corpus):
    (played,) = held_out(each for each in corpus.heart_rate() if each.name == "a01")
    assert 1 <= len(played.found.alerts) <= 6


def test_breaths_match_the_annotated_ones(real_data):
    assert annotated.breaths(real_data, annotated.pbwatch_breaths_s).value >= 0.93


@pytest.mark.parametrize(("folder", "least"), [("ecg", 0.996), ("ecg-noise", 0.91)])
def test_beats_match_the_annotated_ones(real_data, folder, least):
    assert annotated.beats(real_data / folder, annotated.pbwatch_beats_s).value >= least


@pytest.mark.parametrize("record", ["106", "118", "215", "223"])
def test_bouts_of_ectopic_beats_are_not_pb(real_data, record):
    found = play({Role.ECG: annotated.first_lead(real_data / f"ecg/{record}.hea")})
    assert found.alerts == []
    assert judged_share([found]) > 0  # a signal that is never usable raises nothing either


def test_the_auc_counts_a_tie_as_half():
    labelled = [(True, 0.9), (True, 0.4), (False, 0.4), (False, 0.1)]
    people = [LabelledScores(np.array([label]), np.array([score])) for label, score in labelled]
    assert auc(people).value == 0.875


def test_each_time_is_matched_once_at_most():
    counts = matches(np.array([1.0, 1.05, 2.3, 3.0]), np.array([1.0, 2.0, 3.05]), 0.1)
    assert counts == Matches(matched=2, found=4, true=3)
    assert f1([counts]).value == 4 / 7
    assert matches(np.array([1.0]), np.array([0.95, 1.05]), 0.1).matched == 1


def test_a_count_of_zero_still_has_an_upper_limit():
    rate = rate_per_100_h(0, 300)
    assert rate.value == 0
    assert rate.low == 0
    assert rate.high == pytest.approx(3.689 / 3, abs=0.001)
