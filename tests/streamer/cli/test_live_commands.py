"""`monitor` and `simulate` as real processes, in real time."""

import contextlib
import json
import os
import shlex
import signal
import subprocess

import pytest

from devices._simulator.bench import Bench
from streamer._outputs.mqtt.broker import parse_url
from streamer._outputs.mqtt.publisher import MqttPublisher
from streamer._outputs.writer import BackgroundWriter, is_behind
from tests.mosquitto import free_port
from tests.support import PBWATCH, strict_json
from tests.terminal import needs_posix
from tests.virtual import PERIODIC, device_on, monitored, virtually


@contextlib.contextmanager
def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([*PBWATCH, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, condition):
    return next(event for event in map(json.loads, process.stdout) if condition(event))


def is_alert(state):
    return lambda event: (event.get("kind"), event.get("state")) == ("device_lost", state)


@needs_posix
def test_a_device_is_unplugged_and_comes_back_under_the_real_monitor(mosquitto):
    oximeter = "simulate", "--device", f"berrymed:socket://127.0.0.1:{free_port()}", "--spo2", 55
    mosquitto.receive("doctor", "-E")
    with started("simulate", "--device", "bitalino") as belts, started(*oximeter) as first:
        _, *command = (
            shlex.split(belts.stdout.readline()) + shlex.split(first.stdout.readline())[-2:]
        )
        with started(
            *command, "--json", "--mqtt", mosquitto.url, "--station", "s", "--duration", 150
        ) as monitor:
            wait_for(monitor, lambda event: event.get("spo2") and event.get("hr_bpm"))
            first.kill()
            raised = wait_for(monitor, is_alert("raised"))
            with started(*oximeter):
                cleared = wait_for(monitor, is_alert("cleared"))
                monitor.send_signal(signal.SIGINT)
                *_, status, summary = strict_json(monitor.stdout.read())
            assert monitor.wait() == 0

    assert raised["id"] == cleared["id"]
    assert raised["device"] == oximeter[2]
    assert status["spo2"] == pytest.approx(55, abs=1)
    assert status["replay"] is False
    assert summary["type"] == "summary"
    assert status["received"]["ecg"] == pytest.approx(100 * status["t"], abs=400)
    received = mosquitto.receive("doctor")
    assert [json.loads(p) for topic, _, p in received if topic.endswith("alert")] == [
        raised,
        cleared,
    ]
    retained = {topic: payload for topic, _, payload in mosquitto.receive("latecomer")}
    assert retained.keys() == {"pbwatch/_station/s", "pbwatch/simulated/state"}
    assert retained["pbwatch/_station/s"] == "offline"
    assert json.loads(retained["pbwatch/simulated/state"])["valid_until"] == summary["time"]


def test_live_pb_reaches_mosquitto_with_status_that_is_not_queued(mosquitto):
    device = device_on(PERIODIC, "zephyr")
    mosquitto.receive("doctor", "-E")

    async def main():
        async with MqttPublisher(parse_url(mosquitto.url), "s", "p", print, is_live=True) as sender:
            connect = Bench({device.spec: device}).connect
            await monitored({"a": [device.spec]}, connect, 80, outputs=lambda _: [sender])

    virtually(main(), real_share=0.03)
    events = [
        json.loads(payload) for topic, _, payload in mosquitto.receive("doctor") if "/a/" in topic
    ]
    assert next(e["state"] for e in events if e.get("kind") == "pb") == "raised"
    assert "status" not in {event["type"] for event in events}  # the broker keeps only QoS 1


def test_a_reader_that_stops_reading_holds_up_no_writer():
    reading, writing = os.pipe()
    with open(reading, "rb") as reader, open(writing, "w") as pipe:  # noqa: PTH123
        with BackgroundWriter(pipe) as writer:
            for line in range(500):
                writer.write(f"{line:999}\n")
            assert is_behind(writer, 100)
            assert [int(reader.readline()) for _ in range(500)] == list(range(500))
        assert not is_behind(writer)


def test_a_served_team_is_monitored_from_its_file_and_recorded(cli, tmp_path, home):
    with started("simulate", "--team", 3, "--team-file", tmp_path / "team.toml") as team:
        _, *command = shlex.split(team.stdout.readline())
        status, out, error = cli(*command, "--json", "--duration", 5, "--altitude", 4000)
    events = strict_json(out)
    statuses = {event["subject"]: event for event in events if event["type"] == "status"}

    assert status == 0
    assert len(statuses) == 3
    (recording,) = home.glob("recordings/*.pbw")
    assert error == f"pbwatch: recording to {recording}\n"
    assert "simulated-3" in cli("morning", recording)[1]
    assert {d["link"] for each in statuses.values() for d in each["devices"]} == {"streaming"}
    assert events[-1]["duration_s"] == 5
    assert events[-1]["settings"]["altitude_m"] == 4000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["monitor"], "either a team file, or"),
        (["monitor", "team.toml", "--device", "nonin:COM1"], "either a team file, or"),
        (["monitor", "absent.toml"], "absent.toml: it cannot be read"),
        (["monitor", "--device", "nonin:COM1", "--device", "cms50:COM1"], "COM1 is named twice"),
        (["monitor", "--device", "nonin:COM1", "--mqtt", "x"], "not the address of a broker"),
        (["simulate"], "give one of"),
        (["simulate", "--device", "o2ring"], "only a serial device"),
        (["simulate", "--device", "nonin", "--json"], "--json is for the monitor"),
        (["simulate", "--team", "2", "--depth", "0"], "--depth is for one wearer"),
        (["simulate", "--team", "2", "--team-file", __file__], "it exists"),
    ],
)
def test_a_wrong_call_gets_one_message_and_status_2(cli, arguments, words):
    status, out, error = cli(*arguments)
    assert (status, out) == (2, "")
    assert error.count("\n") == 1, error
    assert words in error
