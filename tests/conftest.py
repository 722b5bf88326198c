import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from streamer._cli.main import main
from streamer._station.kernels import warm_up
from tests.mosquitto import Mosquitto

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


def pytest_configure(config):
    """Once, before any worker: otherwise whichever test came first would be told of it."""
    if not hasattr(config, "workerinput"):
        warm_up()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test touches the user's own recordings, outboxes or passwords."""
    monkeypatch.setenv("PBWATCH_HOME", str(folder := tmp_path_factory.mktemp("home")))
    for name in ("PBWATCH_MQTT_USER", "PBWATCH_MQTT_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
    return folder


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("PBWATCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the real recordings are absent: set PBWATCH_DATA to their folder")
    return Path(folder)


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


@pytest.fixture
def mosquitto(tmp_path):
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])
    program = shutil.which("mosquitto", path=search)
    if not program or not shutil.which("mosquitto_sub"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")
    broker = Mosquitto(program, tmp_path)
    broker.start()
    yield broker
    broker.stop()
