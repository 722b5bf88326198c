"""`streamer.detect`, on arrays and on files. All signals are simulated."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dsp
import streamer
from devices import InputError, Role
from replay_data import DEMO
from streamer._messages import as_json_value
from streamer.thresholds import Thresholds
from tests.recordings import RELEASED
from tests.support import periodic, play, simulated, times, tone, windows


def as_json(events):
    """NaN equals nothing, so events are compared as JSON, in which it is null."""
    return as_json_value(list(events))


def printed(cli, *arguments):
    """Return what `replay --json` prints, by type and without the fields that a station adds."""
    _, out, _ = cli("replay", *arguments, "--json")
    by_type = {"window": [], "alert": [], "summary": [], "state": []}
    for event in map(json.loads, out.splitlines()):
        for name in ("schema", "station", "subject", "seq", "replay", "time"):
            del event[name]
        by_type[event.pop("type")].append(event)
    return by_type


def test_arrays_give_the_events_of_the_pipeline():
    signals = simulated(periodic(), (Role.THORAX, Role.SPO2))
    found = streamer.detect({role.value: signal for role, signal in signals.items()})
    events = play(signals)

    assert isinstance(found, streamer.Detection)
    assert as_json(found.windows) == as_json(windows(events))
    assert found.summary == events[-1]
    assert [(alert.kind, alert.state) for alert in found.alerts] == [
        ("pb", "raised"),
        ("pb", "cleared"),
    ]


@pytest.mark.parametrize("path", [DEMO, str(DEMO)])
def test_a_file_gives_what_replay_prints(cli, path):
    found, expected = streamer.detect(path, 4500), printed(cli, path, "--altitude", 4500)
    assert as_json(found.windows) == expected["window"]
    assert as_json(found.alerts) == expected["alert"] != []
    assert as_json([found.summary]) == expected["summary"]


def test_a_wearer_of_a_team_is_played_with_the_settings_of_that_night(cli):
    night = RELEASED / "night.pbw"
    found, expected = (
        streamer.detect(night, subject="Pemba"),
        printed(cli, night, "--subject=Pemba"),
    )
    assert found.summary.settings.volume_units == "litres"
    assert as_json([found.summary]) == expected["summary"]

    strict = Thresholds(pulse_bpm=50)
    settings = streamer.detect(night, 1200, subject="Pemba", thresholds=strict).summary.settings
    assert settings == replace(found.summary.settings, altitude_m=1200, thresholds=strict)
    with pytest.raises(InputError, match="Pemba"):
        streamer.detect(night)


def test_options_say_how_a_file_is_read(tmp_path):
    np.savetxt(path := tmp_path / "belt.txt", tone(400))
    found = streamer.detect(path, channels={"thorax": "1"}, rate_hz=25)
    assert found.windows[0].breaths_per_min == pytest.approx(15, abs=0.2)


def test_intervals_alone_are_timed_by_their_sum():
    ecg, rate_hz = simulated(periodic(cycle_s=24), [Role.ECG])[Role.ECG]
    rr_ms = 1000 * np.diff(dsp.detect_beats(ecg, rate_hz))
    rr_ms[50] = np.nan
    found = streamer.detect({"rr": rr_ms})
    assert found.summary.duration_s == pytest.approx(np.nansum(rr_ms) / 1000, abs=2)
    assert {window.basis for window in found.windows} == {"rr"}
    assert found.summary.episodes[0].cycle_s == pytest.approx(24, abs=1)


def test_breath_by_breath_values_come_with_their_times():
    times_s = np.cumsum(np.random.default_rng(0).uniform(2, 3, 300))
    ve = 30 + 12 * np.sin(2 * np.pi * times_s / 60)
    (episode,) = streamer.detect({"ve": (ve, times_s)}).summary.episodes
    assert episode.cycle_s == pytest.approx(60, abs=2)


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: (x.tolist(), 25),
        lambda x: [x.astype(np.int16), np.int64(25)],
        lambda x: (pd.Series(x, index=range(7, len(x) + 7), dtype="Float64"), 25.0),
        lambda x: (np.column_stack([x, x])[:, 1], 25),
        lambda x: (x, times(400, 25)),
    ],
)
def test_any_kind_of_array_will_do(convert):
    belt = np.round(1000 * tone(400))
    (window,) = streamer.detect({Role.THORAX: convert(belt)}).windows
    assert window.state == "no_pb"
    assert window.breaths_per_min == pytest.approx(15, abs=0.2)


def test_masked_samples_are_missing_and_never_a_pause():
    belt = np.ma.masked_array(tone(400), mask=times(400, 25) > 100)
    found = streamer.detect({"thorax": (belt, 25)})
    assert found.windows[0].state == "unknown"
    assert {alert.kind for alert in found.alerts} == {"signal_lost"}


def test_a_signal_that_ends_early_is_missing_from_then_on():
    found = streamer.detect({"thorax": (tone(900), 25), "spo2": (np.full(300, 95), 1)})
    assert found.summary.duration_s == 900
    assert [found.windows[0].spo2, found.windows[-1].spo2] == [95, None]


def test_a_subject_may_be_a_number_from_a_table():
    by_number, by_text = (streamer.detect(DEMO, subject=each) for each in (np.int64(7), "7"))
    assert by_number.alerts == by_text.alerts != []


BELT = np.zeros(100)


@pytest.mark.parametrize(
    ("signals", "options", "told"),
    [
        ({}, {}, "no signal was given"),
        (BELT, {}, "give a path, or signals by role"),
        ("absent.edf", {}, "absent.edf"),
        ({"chest": (BELT, 25)}, {}, "'chest' is no signal .* thorax"),
        ({"thorax": BELT}, {}, "thorax needs its rate"),
        ({"thorax": (25, BELT)}, {}, "thorax needs its rate"),
        ({"thorax": (BELT, 0)}, {}, "the rate of thorax is 0"),
        ({"thorax": (BELT, None)}, {}, "the rate of thorax is None"),
        ({"ecg": (BELT, 25)}, {}, "ecg has 25 samples a second, and needs 50"),
        ({"thorax": ([], 25)}, {}, r"shape \(0,\)"),
        ({"thorax": (np.zeros((2, 50)), 25)}, {}, r"shape \(2, 50\)"),
        ({"thorax": (["a", "b"], 25)}, {}, "not real numbers"),
        ({"thorax": (BELT + 1j, 25)}, {}, "not real numbers"),
        ({"ve": (BELT, [1, 2])}, {}, "100 samples and 2 times"),
        ({"ve": ([9, 9], [2, 1])}, {}, "out of order"),
        ({"ve": ([9, 9], [1.7e9, 1.8e9])}, {}, "from the recording's start"),
        ({"rr": [0.8, 0.9, 0.8]}, {}, "in milliseconds"),
        ({"rr": [0, np.nan, -1]}, {}, "no interval above 0"),
        ({"spo2": (BELT + 0.95, 1)}, {}, "in percent"),
        ({"accel_x": (BELT, 25)}, {}, "all three axes"),
        ({"thorax": ([[1, 2], [3]], 25)}, {}, "not real numbers"),
        ({"thorax": (BELT, np.arange(100) // 25)}, {}, "most times of thorax repeat"),
        ({"thorax": (BELT, 25)}, {"altitude": 4500}, "'altitude' is no option. Use: altitude_m"),
        (DEMO, {"altitude": 4500}, "'altitude' is no option. Use: altitude_m"),
        (DEMO, {"altitude_m": "high"}, "in metres"),
        (DEMO, {"thresholds": {"spo2_floor": 80}}, "must be a streamer.thresholds.Thresholds"),
        (DEMO, {"calibration": 1.2}, "must be a dsp.Calibration"),
        ({"thorax": (BELT, 25)}, {"rate_hz": 25}, "only for files"),
        ({"thorax": (BELT, 25)}, {"altitude_m": 17_600}, "in metres"),
        ({"flow": (BELT, 25)}, {"calibration": dsp.Calibration(1.0)}, "needs one belt"),
        (RELEASED / "night.pbw", {"rate_hz": 25}, "its own channels"),
    ],
)
def test_bad_input_gets_its_cause_and_remedy(signals, options, told):
    with pytest.raises(InputError, match=told):
        streamer.detect(signals, **options)


def test_importing_the_package_does_not_load_numba():
    code = "import sys, streamer; print('detect' in dir(streamer), 'numba' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["True", "False"]
