import json
import shlex
from pathlib import Path

import edfio
import numpy as np
import pytest

import replay_data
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


def test_an_existing_file_is_replaced_only_on_request(cli, tmp_path):
    path = tmp_path / "precious.edf"
    path.write_text("a real night")
    status, _, error = cli("simulate", path, "--duration", 10)
    assert status == 2
    assert path.read_text() == "a real night"
    assert "--force" in error
    assert cli("simulate", path, "--duration", 10, "--force")[0] == 0
    assert read_all(path)[1].duration_s == 10
