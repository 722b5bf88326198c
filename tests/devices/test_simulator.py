import json
import shlex
from pathlib import Path

import edfio
import numpy as np
import pytest

import replay_data
from devices._simulator import SCENARIOS, Scenario, SimulatedWearer, Spell, reference_runs
from tests.support import play_files, read_all

FOLDER = Path(replay_data.__file__).parent
COMMANDS = [
    shlex.split(line)[1:]
    for line in (FOLDER / "README.md").read_text(encoding="utf-8").splitlines()
    if line.startswith("pbwatch simulate")
]


def truth_of(path):
    return json.loads(path.with_suffix(".truth.json").read_text())


def test_the_documented_commands_remake_every_bundled_recording(cli, tmp_path):
    for command, target, *options in COMMANDS:
        remade, bundled = tmp_path / Path(target).name, FOLDER / Path(target).name
        assert cli(command, remade, *options)[0] == 0
        assert truth_of(remade)["scenario"] == truth_of(bundled)["scenario"]
        expected = read_all(bundled)[0]
        for role, samples in read_all(remade)[0].items():
            np.testing.assert_allclose(samples, expected[role], atol=0.0011)  # a step of rounding
    assert {path.name for path in tmp_path.iterdir()} == {p.name for p in FOLDER.glob("simul*")}


@pytest.mark.parametrize("scenario", ["altitude", "heart-failure", "climb", "steady"])
def test_a_replay_finds_what_the_truth_says(cli, tmp_path, scenario):
    path = tmp_path / "wearer.edf"
    cli("simulate", path, "--scenario", scenario, "--duration", 2400, "--seed", 3)
    truth, found = truth_of(path), play_files(path)[-1].episodes

    assert truth["simulated"]
    assert edfio.read_edf(path).patient.name == "Simulated"
    assert len(found) == len(truth["episodes"]) == (0 if scenario == "steady" else 2)
    for episode, true in zip(found, truth["episodes"], strict=True):
        assert episode.start == pytest.approx(true["start_s"], abs=2 * true["cycle_s"])
        assert episode.cycle_s == pytest.approx(true["cycle_s"], rel=0.05)
        assert episode.cycles == pytest.approx(len(true["troughs_s"]), abs=2)


def test_a_feedback_loop_has_the_period_and_the_spread_that_it_was_given():
    scenario = SCENARIOS["unstable-climb"].lasting(4 * 3600)
    swing = SimulatedWearer(scenario).drive(np.arange(scenario.duration_s)) - 1
    rises = np.count_nonzero(np.diff(np.sign(swing)) > 0)
    assert swing.std() == pytest.approx(scenario.feedback.sd, rel=0.1)
    assert scenario.duration_s / rises == pytest.approx(scenario.feedback.period_s, rel=0.05)


@pytest.mark.parametrize(
    ("spell", "strict", "deep"),
    [
        (Spell(200, 400, cycle_s=20, depth=1.2), [10], [10]),
        (Spell(200, 320, cycle_s=12, depth=0.9), [], [10]),  # each trough lasts under 4 s
        (Spell(200, 400, cycle_s=20, depth=0.4), [], []),
        (Spell(200, 240, cycle_s=20, depth=1.2), [], []),
    ],
)
def test_the_reference_rule_needs_three_troughs_that_are_deep_and_long(spell, strict, deep):
    wearer = SimulatedWearer(Scenario(duration_s=600, spells=(spell,), cycle_variation=0))
    assert [len(run.troughs_s) for run in reference_runs(wearer, strict=True)] == strict
    assert [len(run.troughs_s) for run in reference_runs(wearer, strict=False)] == deep


@pytest.mark.parametrize(
    ("scenario", "has_pb"), [("unstable-climb", True), ("stable-climb", False)]
)
def test_only_the_unstable_climber_has_runs_in_the_truth(cli, tmp_path, scenario, has_pb):
    path = tmp_path / "climber.edf"
    cli("simulate", path, "--scenario", scenario)
    assert bool(truth_of(path)["strict_runs"]) == bool(truth_of(path)["deep_runs"]) == has_pb


def test_an_existing_file_is_replaced_only_on_request(cli, tmp_path):
    path = tmp_path / "precious.edf"
    path.write_text("a real night")
    status, _, error = cli("simulate", path, "--duration", 10)
    assert status == 2
    assert path.read_text() == "a real night"
    assert "--force" in error
    assert cli("simulate", path, "--duration", 10, "--force")[0] == 0
    assert read_all(path)[1].duration_s == 10
