"""Every kind of file that a released version stored still opens, with nothing lost."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from devices._store import Night
from streamer._outputs.mqtt.broker import parse_url
from streamer._outputs.mqtt.outbox import outbox_path
from streamer._setup.calibrations import calibrated
from streamer._setup.team import read_team
from tests.recordings import PEMBA, RELEASED, ZOE, copy_of_night
from tests.support import read_all, strict_json


def field_paths(value, path=""):
    """Return the dotted path of every field in a JSON value, such as `.settings.altitude_m`."""
    inner = []
    if isinstance(value, dict):
        inner = [field_paths(each, f"{path}.{name}") for name, each in value.items()]
    elif isinstance(value, list):
        inner = [field_paths(each, path) for each in value]
    return {path}.union(*inner)


@pytest.mark.parametrize(
    ("subject", "counts", "digest"),
    [
        (PEMBA, [95105, 95105, 95105, 2851, 2851], "fe060e8f0ea3de25"),
        (ZOE, [16992, 238014, 47600, 47600, 47600, 1036, 55394, 55394], "7bf0322f72eceafd"),
    ],
)
def test_the_recording_gives_the_samples_that_its_own_release_read(
    tmp_path, subject, counts, digest
):
    samples, _ = read_all(copy_of_night(tmp_path), subject=subject, warn=pytest.fail)
    data = b"".join(np.nan_to_num(each).astype("<f8").tobytes() for each in samples.values())
    assert [len(times_s) for times_s, _ in samples.values()] == counts
    assert hashlib.sha256(data).hexdigest()[:16] == digest


def test_the_recording_replays_with_its_windows_alerts_settings_and_fields(cli, tmp_path):
    status, out, error = cli("replay", copy_of_night(tmp_path), "--json", "--station", "base")
    events = strict_json(out)
    released = [*map(json.loads, (RELEASED / "replay.jsonl").read_bytes().splitlines())]

    def of(kind, events, *fields):
        return sorted([e[field] for field in fields] for e in events if e["type"] == kind)

    assert (status, error) == (0, "")
    assert len(of("window", events)) == 14
    for kind, *fields in (
        ("window", "subject", "start", "time"),
        ("alert", "subject", "kind", "state"),
        ("summary", "subject", "duration_s"),
    ):
        assert of(kind, events, *fields) == of(kind, released, *fields)
        then, now = ([e for e in each if e["type"] == kind] for each in (released, events))
        assert field_paths(then) - field_paths(now) == set()
    settings = dict(of("summary", events, "subject", "settings"))
    assert settings[PEMBA]["volume_units"] == "litres"
    assert settings[PEMBA]["altitude_m"] == 4200
    assert settings[ZOE]["thresholds"]["pulse_bpm"] == 120


def test_the_morning_table_keeps_every_word(cli, tmp_path):
    status, out, error = cli("morning", path := copy_of_night(tmp_path))
    heading, *table = (RELEASED / "morning.txt").read_text(encoding="utf-8").splitlines()
    assert (status, error) == (0, "")
    assert "incomplete" not in out.lower()
    local = f"{Night(path).start.astimezone():%Y-%m-%d %H:%M %Z}"
    assert heading.replace("2026-12-23 06:08 UTC", local) in out
    assert Night(path).start.isoformat().startswith("2026-12-23T06:08:04")
    # Each search goes on from the last word that was found, so the order is checked too.
    shown = iter(out.replace(",", " ").split())
    assert [word for word in " ".join(table).split() if word not in shown] == []


def test_the_team_file_and_its_calibration_open(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    team = read_team(folder / "team.toml")
    pemba, zoe = (calibrated(member, pytest.fail) for member in team.members)
    assert team.station == "base"
    assert team.altitude_m == 4200
    assert team.mqtt_url == "mqtt://127.0.0.1:47183"
    assert [(m.name, [d.kind.name for d in m.devices]) for m in (pemba, zoe)] == [
        (PEMBA, ["bitalino", "nonin"]),
        (ZOE, ["zephyr", "cms50"]),
    ]
    assert (pemba.calibration.k, pemba.calibration.m) == (1.5764143238513657, 0.048423839690067076)
    assert pemba.thresholds.pause_s == 50
    assert zoe.thresholds.pulse_bpm == 120


def test_the_outbox_is_delivered_by_the_next_run(cli, home, mosquitto):
    (released,) = (RELEASED / "outbox").iterdir()
    assert outbox_path(RELEASED, parse_url("mqtt://127.0.0.1:47183")) == released
    # The test's broker has a free port, and so another name for the file.
    copy = outbox_path(home, parse_url(mosquitto.url))
    copy.parent.mkdir()
    copy.write_bytes(released.read_bytes())
    mosquitto.receive("doctor", "-E")
    options = "--no-record", "--json", "--duration", 1.5, "--station", "base"
    status, _, _ = cli("monitor", "--device", "nonin:loop://", "--mqtt", mosquitto.url, *options)

    heard = [
        (topic, json.loads(text)) for topic, _, text in mosquitto.receive("doctor") if "{" in text
    ]
    old = [(topic, event) for topic, event in heard if event["time"].startswith("2026-12-23T06")]
    assert status == 0
    assert [(topic.removeprefix("pbwatch/"), event.get("state")) for topic, event in old] == [
        ("base/alert", "raised"),
        ("Zoë%20Müller/alert", "raised"),
        ("Zoë%20Müller/alert", "acknowledged"),
        ("base/alert", "acknowledged"),
        ("Zoë%20Müller/alert", "cleared"),
        ("Pemba/alert", "raised"),
        ("Pemba/alert", "cleared"),
        ("base/alert", "cleared"),
        ("Pemba/summary", None),
        ("Zoë%20Müller/summary", None),
    ]
