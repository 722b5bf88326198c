"""`pbwatch analyze`, as JSON and in the terminal."""

import numpy as np
import pytest

from replay_data import DEMO
from tests import exports
from tests.support import strict_json


def test_it_gives_the_monitors_summary_and_the_means_of_its_windows(cli, result):
    *events, summary = strict_json(cli("replay", DEMO, "--json")[1])
    found = result("analyze", DEMO)
    assert {key: found[key] for key in summary} == summary | {"seq": 1}
    features = [event["features"] for event in events if event["type"] == "window"]
    assert len(found["variables"]) == 18
    for variable, feature in (("ve_p_mean", "ve_p"), ("coh_lf", "coh_lf"), ("hr_apen", "hr_apen")):
        expected = np.mean([each[feature] for each in features])
        assert found["variables"][variable] == pytest.approx(expected, rel=1e-4)
    assert found["oximetry"]["odi4"] == pytest.approx(summary["odi4"], rel=0.02)
    assert found["hrv"]["confounded"]
    assert found["exercise"] is None


@pytest.mark.parametrize("options", [[], ["--zero-phase"], ["--zero-phase", "--cubic-spline"]])
def test_a_stretch_is_analysed_alone_on_the_recordings_time(result, options):
    periodic = result("analyze", DEMO, "--start", 150, "--end", "0:10:00", *options)
    steady = result("analyze", DEMO, "--start", 700, *options)
    assert periodic["duration_s"] == 450
    assert periodic["episodes"][0]["start"] == pytest.approx(150, abs=30)
    assert periodic["variables"]["ve_fp_hz_mean"] == pytest.approx(1 / 21, abs=0.003)
    assert periodic["volume_spectrum"]["fr_hz"] == pytest.approx(18 / 60, abs=0.03)
    assert steady["episodes"] == []
    assert steady["hrv"]["confounded"] is False
    assert periodic["variables"]["ve_slope_mean"] > 5 * steady["variables"]["ve_slope_mean"]


def test_the_papers_filter_changes_the_entropy_and_the_sweep_passes_through_it(result):
    own, papers = (result("analyze", DEMO, "--sweep-r", *more) for more in ([], ["--zero-phase"]))
    assert own["variables"]["ve_sampen"] != papers["variables"]["ve_sampen"]
    sweep = {each["r"]: each["ve_sampen"] for each in papers["entropy_sweep"]}
    assert sweep[0.15] == papers["variables"]["ve_sampen"]
    assert sweep[0.05] > sweep[0.15] > sweep[0.5]


def test_a_climb_is_taken_by_step_of_altitude(result, climb):
    first, second = result("analyze", climb)["scaling"]["steps"]
    assert (first["high_m"], second["low_m"]) == (5750, 5750)
    assert first["vertical_m_per_h"] == pytest.approx(350, rel=0.02)
    assert first["beats_per_m"] == pytest.approx(155 * 60 / 350, rel=0.03)
    assert first["breaths_per_m"] == pytest.approx(45 * 60 / 350, rel=0.03)


@pytest.mark.parametrize("lost_s", [0, 2000])
def test_the_zeros_of_a_gps_with_no_fix_are_a_gap(result, tmp_path, lost_s):
    t = np.arange(7200)
    metres = np.where((t >= lost_s) & (t < lost_s + 120), 0, 4000 + t / 12)
    rows = np.column_stack([t, 120 + np.sin(t), metres])
    np.savetxt(path := tmp_path / "climb.csv", rows, delimiter=",", header="time,hr,altitude")
    steps = result("analyze", path)["scaling"]["steps"]
    assert [step["vertical_m_per_h"] for step in steps] == pytest.approx([300] * 3, rel=0.02)


def test_what_is_too_short_or_lacking_is_null_with_its_reason(result, tmp_path):
    found = result("analyze", exports.cortex(tmp_path / "test.xlsx"))
    assert found["variables"]["ve_p_mean"] is None
    assert "shorter" in found["reasons"]["variables.ve_p_mean"]
    for section in ("volume_spectrum", "exercise", "oximetry", "hrv"):
        assert found[section] is None
        assert "it needs" in found["reasons"][section]


def test_a_pulse_that_comes_once_a_breath_gives_no_hrv_and_one_a_beat_does(result, tmp_path):
    bpm = 70 + 5 * np.sin(np.arange(600))
    for steps_s, has_beats in ((60 / bpm, True), (3 + np.cos(np.arange(600)), False)):
        rows = np.column_stack([np.cumsum(steps_s), bpm])
        np.savetxt(path := tmp_path / "pulse.csv", rows, delimiter=",", header="time,hr")
        assert bool(result("analyze", path)["hrv"]) == has_beats


def test_slow_breathing_is_said_to_lie_in_the_modulation_band(cli, result, tmp_path):
    path = tmp_path / "slow.edf"
    cli("simulate", path, "--scenario", "steady", "--breaths", 9, "--duration", 400)
    assert "modulation band" in result("analyze", path)["volume_spectrum"]["note"]


def test_an_exercise_test_gets_its_modes(result, real_data):
    path = real_data / "exercise" / "np0001.txt"
    found = result("analyze", path, "--channel", "ve=1", "--channel", "time=2")["exercise"]
    assert found["breaths"] + found["gasps"] == 200
    first, second, third, fourth, _ = found["peak_counts"]
    assert first > second > third > fourth


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--start", 5000], "before the stretch starts"),
        (["--start", 50, "--end", 20], "must come after"),
        (["--report", "no/such/folder.html"], "folder exists"),
        (["--report", DEMO, "--force"], "named twice"),
    ],
)
def test_a_wrong_call_says_why(cli, options, words):
    status, out, err = cli("analyze", DEMO, *options)
    assert (status, out) == (2, "")
    assert words in err


def test_the_terminal_names_every_section(cli):
    out = cli("analyze", DEMO)[1]
    for name in ("18 variables", "Volume spectrum", "HRV", "Scaling", "Oximetry"):
        assert f"  {name:<20}" in out
        assert f"  {name:<20}none" not in out
    assert "Exercise            none: it needs" in out
