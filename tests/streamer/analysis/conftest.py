import json

import pytest

from devices._simulator.recorder import write_recording
from devices._simulator.scenario import SCENARIOS


@pytest.fixture(scope="session")
def climb(tmp_path_factory):
    """Return a simulated hour of climbing at 350 m an hour, half of it in cycles of 12 s."""
    path = tmp_path_factory.mktemp("climb") / "climb.edf"
    write_recording(SCENARIOS["climb"].lasting(3600), path)
    return path


@pytest.fixture
def result(cli):
    """Return a function that runs a command with --json, and parses its output strictly."""

    def call(*arguments):
        status, out, err = cli(*arguments, "--json")
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return call
