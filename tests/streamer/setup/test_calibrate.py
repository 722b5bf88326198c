"""`pbwatch calibrate`, on virtual time, with a simulated wearer at the bag."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from devices._live.timeline import Timeline
from devices._simulator.bench import Bench
from devices._simulator.scenario import Scenario
from streamer._cli import calibrate
from streamer._setup.calibrations import calibrated
from streamer._setup.team import EXAMPLE, read_team
from tests.virtual import device_on, monitored, now_s, virtually

DEVICE = "bitalino:COM1,a1=thorax,a2=abdomen"
STORED = Path(__file__).with_name("stored") / "calibration-format-1.json"


@pytest.fixture
def wearer(monkeypatch, tmp_path):
    """Return a function that sets the size of the breaths from the first Enter on."""
    device = device_on(Scenario(), "bitalino", options="a1=thorax,a2=abdomen")
    read, bag = device.sensors.read, {}

    def press_enter():
        bag["presses"] += 1
        return bag["typed"]

    def at_the_bag(role, times_s):
        sizes = bag["size"](times_s, bag["presses"]) if bag["presses"] else 1
        return sizes * read(role, times_s)

    def prepare(size=lambda times_s, presses: 2, typed=b"\n"):
        bag.update(size=size, presses=0, typed=typed)
        return device

    device.sensors.read = at_the_bag
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(calibrate, "hardware", lambda radio: Bench({device.spec: device}).connect)
    monkeypatch.setattr(calibrate, "Timeline", lambda: Timeline(now_s))
    monkeypatch.setattr(calibrate, "run_async", virtually)
    monkeypatch.setattr(calibrate, "_read_line", press_enter)
    prepare()
    return prepare


def test_a_calibration_is_stored_and_gives_the_monitor_litres(cli, wearer):
    Path("team.toml").write_text(f'[[wearer]]\nname = "a/1"\ndevices = ["{DEVICE}"]\n')
    status, out, error = cli("calibrate", "team.toml", "--natural", 200)
    assert status == 0
    assert out[:4] == "K = "
    assert 'calibration = "a_1.calibration.json"' in error

    with Path("team.toml").open("a") as file:
        file.write('calibration = "a_1.calibration.json"\n')
    member, device = calibrated(read_team(Path("team.toml")).members[0], pytest.fail), wearer()
    log = virtually(monitored([member], Bench({device.spec: device}).connect, 70))
    # The bag's 0.8 L was twice an ordinary breath, of which there are 15 a minute.
    assert log.of("status")[-1].ve_l_min == pytest.approx(6.0, rel=0.08)
    assert (
        log.of("status")[-1].volume_units == log.of("summary")[0].settings.volume_units == "litres"
    )


@pytest.mark.parametrize(("size", "drift"), [(2.2, 0.1), (2.6, 0.3), (1.4, -0.3)])
def test_a_second_calibration_reports_its_drift_and_keeps_the_first(cli, wearer, size, drift):
    command = "calibrate", "--device", DEVICE, "--natural", 150, "--json"
    first = json.loads(cli(*command)[1])
    wearer(lambda times_s, presses: size)
    status, out, error = cli(*command)

    assert status == 0
    assert first["drift"] is None
    assert json.loads(out)["drift"] == pytest.approx(drift, abs=0.06)
    assert ("drifted by over 20%" in error) == (abs(drift) > 0.2)
    assert json.loads(Path("wearer.calibration.json").read_text())["calibrations"] == [
        first,
        json.loads(out),
    ]
    assert len(list(Path().iterdir())) == 1


def test_uneven_bag_breaths_are_taken_again(cli, wearer):
    wearer(lambda times_s, presses: 2 + (presses == 1) * 1.2 * np.sin(times_s / 2))
    status, _, error = cli("calibrate", "--device", DEVICE, "--natural", 150)
    assert status == 0
    assert error.count("Press Enter") == 2
    assert error.count("was not filled") == 1


@pytest.mark.parametrize(
    ("fault", "words"),
    [("no input", "before Enter"), ("unplugged", "unplugged"), ("loose", "too few even breaths")],
)
def test_a_calibration_that_fails_stores_nothing(cli, wearer, fault, words):
    device = wearer(typed=b"" if fault == "no input" else b"\n")
    if fault == "loose":
        device.sensors.read = lambda role, times_s: np.random.default_rng().normal(
            0, 0.01, len(times_s)
        )
    device.outage_s = (50, 60) if fault == "unplugged" else (0, 0)
    status, _, error = cli("calibrate", "--device", DEVICE, "--natural", 150)
    assert status == 1
    assert list(Path().iterdir()) == []
    assert words in error


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[1]", "not a calibration file"),
        ('{"format": 2}', "a newer pbwatch"),
        (STORED.read_text().replace('"m": ', '"m": -'), "must be a positive number"),
        (STORED.read_text(), "holds the calibrations of 'tent-1'"),
    ],
)
def test_a_file_that_cannot_be_added_to_is_refused_first_and_left_alone(
    cli, wearer, content, words
):
    Path("c.json").write_text(content)
    status, _, error = cli("calibrate", "--device", DEVICE, "--calibration", "c.json")
    assert status == 2
    assert Path("c.json").read_text() == content
    assert error.count("\n") == 1
    assert words in error


def test_only_belts_can_be_calibrated(cli):
    status, _, error = cli("calibrate", "--device", "nonin:COM1")
    assert status == 2
    assert "has no belt" in error


def test_the_first_format_opens_and_serves_only_the_belts_that_it_was_made_with(tmp_path):
    member = read_team(EXAMPLE).members
    with_stored = [replace(each, calibration_path=STORED) for each in member]
    warnings = []
    fitting, other, _ = (calibrated(each, warnings.append).calibration for each in with_stored)
    calibrated(replace(with_stored[0], name="tent-9"), warnings.append)
    assert "is of 'tent-1', so tent-9's volumes are relative" in warnings[-1]
    absent = calibrated(replace(member[0], calibration_path=tmp_path / "none"), warnings.append)

    assert (fitting.k, fitting.m) == (1.5, 0.025)
    assert other is None
    assert "is of" in warnings[0]
    assert absent.calibration is None
    assert "no calibration yet" in warnings[-1]


def test_a_calibration_of_the_same_wearer_with_other_belts_is_not_used():
    first, second, _ = read_team(EXAMPLE).members
    warnings = []
    member = replace(first, devices=second.devices, calibration_path=STORED)
    assert calibrated(member, warnings.append).calibration is None
    assert "was made with other belts" in warnings[0]
