"""Other people's recordings, where they are at hand. docs/researcher/accuracy.md says whose."""

import csv

import numpy as np
import pytest

from devices import Role
from evaluation import real, tables
from evaluation.playing import judged_share, play
from evaluation.scoring import LabelledScores, Matches, auc, f1, matches, rate_per_100_h
from tests.support import alerts, play_files, states, windows


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def data(real_data):
    return real.RealData(real_data)


def test_airflow_agrees_with_its_labelled_stretches(real_data):
    events = play_files(real_data / "cpap/periodic.edf")
    labels = rows(real_data / "cpap/labels.csv")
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
        under_80_s = next(float(r["time_s"]) for r in rows(path) if 0 < float(r["spo2"]) < 80)
        assert found[0].t < under_80_s
        assert found[-1].priority == "high"


@pytest.mark.parametrize("name", ["icu", "belt", "cpap"])
def test_recordings_free_of_pb_raise_nothing_and_are_judged(data, name):
    results = [play(signals) for signals in data.free_of_pb[name]]
    assert [alert for result in results for alert in result.alerts] == []
    assert judged_share(results) >= 0.9


def test_the_sleepers_windows_agree_with_the_scored_events(data, real_data):
    events = play_files(real_data / "sleep/slp60-part1.csv")
    assert data.sleep(real.pbwatch).value >= 0.95
    assert states(events, 80 * 60, 93 * 60) == {"pb"}
    assert states(events, 105 * 60) == {"no_pb"}


def test_the_score_separates_the_exercise_tests(data):
    assert data.exercise(real.pbwatch).value >= 0.92


def test_the_pulse_alone_finds_the_minutes_of_apnoea(data):
    assert data.heart_rate(real.pbwatch).value >= 0.88


def test_breaths_match_the_annotated_ones(data):
    assert data.breaths(tables.pbwatch_breaths_s).value >= 0.93


@pytest.mark.parametrize(("folder", "least"), [("ecg", 0.996), ("ecg-noise", 0.91)])
def test_beats_match_the_annotated_ones(data, folder, least):
    assert data.beats(folder, tables.pbwatch_beats_s).value >= least


@pytest.mark.parametrize("record", ["106", "118", "223"])
def test_bouts_of_ectopic_beats_are_not_pb(real_data, record):
    found = play({Role.ECG: real.first_lead(real_data / f"ecg/{record}.hea")})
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
