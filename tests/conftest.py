import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from streamer._cli.main import main

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("PBWATCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent: set PBWATCH_DATA to their folder")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command in this process: its status, standard output and standard error."""

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call
