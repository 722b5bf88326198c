"""Other people's recordings, where they are at hand. docs/method.md says whose."""

import csv

import numpy as np
import pytest
import wfdb

from devices import Role
from dsp import detect_beats
from tests.support import alerts, play_files, read_all, states, windows


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def auc(positives, negatives):
    return (np.sign(np.subtract.outer(positives, negatives)).mean() + 1) / 2


def test_airflow_agrees_with_its_labelled_stretches(real_data):
    events = play_files(real_data / "cpap/periodic.edf")
    for row in rows(real_data / "cpap/labels.csv"):
        assert states(events, int(row["start"]), int(row["end"])) == {row["label"]}
    assert all(33 <= window.cycle_s <= 42 for window in windows(events, 1945, 2470))
    assert sum(alert.t < 2470 for alert in alerts(events)) == 1


@pytest.mark.parametrize("name", ["cpap/steady-1", "cpap/steady-2", "belt/awake-85min"])
def test_steady_and_awake_breathing_raise_nothing(real_data, name):
    events = play_files(real_data / f"{name}.edf")
    assert states(events) == {"no_pb"}
    assert not alerts(events)


def test_intensive_care_raises_nothing_and_is_mostly_judged(real_data):
    verdicts = []
    for header in sorted(real_data.glob("icu/bidmc??.hea")):
        events = play_files(header, header.with_stem(f"{header.stem}n"))
        assert not alerts(events), header.name
        verdicts += [window.state for window in windows(events)]
    assert verdicts.count("no_pb") >= 0.9 * len(verdicts) > 0


def test_sleep_is_ranked_above_the_baseline(real_data):
    events = play_files(real_data / "sleep/slp60-part1.csv")
    breathing_events = {"CA", "CAA", "OA", "X", "H", "HA"}
    marked = [
        bool(breathing_events & set(row["events"].split()))
        for row in rows(real_data / "sleep/slp60-part1-labels.csv")
    ]
    scores = [(sum(marked[w.start // 30 : w.end // 30]), w.score or 0) for w in windows(events)]
    assert auc([s for n, s in scores if n >= 5], [s for n, s in scores if n == 0]) > 0.92
    assert states(events, 80 * 60, 93 * 60) == {"pb"}
    assert states(events, 105 * 60) == {"no_pb"}


def test_exercise_tests_are_ranked_above_the_baseline(real_data):
    scores = {"pb": [], "no_pb": []}
    for row in rows(real_data / "exercise/manifest.csv"):
        events = play_files(real_data / "exercise" / row["file"], channels={"ve": "1", "time": "2"})
        scores[row["label"]].append(events[-1].score or 0)
    assert auc(scores["pb"], scores["no_pb"]) > 0.90


def test_beats_agree_with_the_cardiologists_better_than_the_peers(real_data):
    matched = total = 0
    for header in sorted(real_data.glob("ecg/*.hea")):
        found_s = detect_beats(read_all(header)[0][Role.ECG][1], 360)
        notes = wfdb.rdann(str(header.with_suffix("")), "atr")
        at_s, symbols = notes.sample / 360, np.array(notes.symbol)
        true_s = at_s[np.isin(symbols, list("NLRBAaJSVrFejnE/fQ?"))]
        for start_s, end_s in zip(at_s[symbols == "["], at_s[symbols == "]"], strict=True):
            found_s = found_s[(found_s < start_s) | (found_s > end_s)]  # flutter has no beats
        matched += np.sum(
            np.diff(np.searchsorted(found_s, [true_s - 0.1, true_s + 0.1]), axis=0) > 0
        )
        total += len(found_s) + len(true_s)
    assert 2 * matched / total > 0.988
