"""The outbox, acknowledgements, Home Assistant and the shipped broker set-up, on real Mosquitto."""

import asyncio
import gc
import json
import os
import re
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import aiomqtt
import pytest
import trustme

from streamer._outputs.mqtt import connection
from streamer._outputs.mqtt import publisher as mqtt
from streamer._outputs.mqtt.broker import parse_url
from streamer._setup.checks import check_broker
from tests.mosquitto import LOOPBACK, free_port
from tests.streamer.cli.test_live_commands import started, wait_for
from tests.streamer.outputs.test_mqtt import message, run
from tests.support import strict_json
from tests.terminal import needs_posix

DEPLOY = Path(__file__).parents[3] / "deploy"


def absent_device():
    return "--device", f"nonin:socket://{LOOPBACK}:{free_port()}", "--altitude", 0, "--json"


def events_at(broker, client_id):
    return strict_json(
        "\n".join(payload for *_, payload in broker.receive(client_id) if payload[0] == "{")
    )


@needs_posix
def test_alerts_outlast_a_dead_broker_and_a_killed_station_in_order_with_their_own_times(
    cli, mosquitto
):
    mosquitto.stop()
    with started("monitor", *absent_device(), "--mqtt", mosquitto.url, "--station", "s") as first:
        before = [
            wait_for(first, lambda e, kind=kind: e.get("kind") == kind)
            for kind in ("device_lost", "broker_lost")
        ]
        wait_for(first, lambda event: event["type"] == "status")
    mosquitto.start()
    mosquitto.receive("doctor", "-E")
    status, out, _ = cli("monitor", *absent_device(), "--mqtt", mosquitto.url, "--duration", 1.5)
    arrived = [e for e in events_at(mosquitto, "doctor") if e["type"] != "state"]

    assert status == 0
    assert before[1]["subject"] == "s"
    assert arrived == before + [e for e in strict_json(out) if e["type"] != "status"]
    assert [e["seq"] for e in arrived] == sorted({e["seq"] for e in arrived})
    cli("demo", "--json", "--mqtt", mosquitto.url)
    assert {e["replay"] for e in events_at(mosquitto, "doctor") if e["type"] != "state"} == {True}


@needs_posix
def test_the_next_run_clears_the_alerts_that_a_crash_left_open(cli, mosquitto):
    options = *absent_device(), "--mqtt", mosquitto.url, "--station", "s"
    mosquitto.receive("doctor", "-E")
    with started("monitor", *options) as first:
        raised = wait_for(first, lambda event: event["type"] == "alert")
        wait_for(first, lambda event: event["type"] == "status" and event["t"] > raised["t"] + 0.5)
    for _ in range(2):
        cli("monitor", *options, "--duration", 0.5)
    events = events_at(mosquitto, "doctor")
    assert [(e["state"], e["cleared_by"]) for e in events if e.get("id") == raised["id"]] == [
        ("raised", None),
        ("cleared", "end_of_monitoring"),
    ]


def test_a_broker_that_accepts_and_says_nothing_keeps_only_its_own_alerts_for_a_real_one(
    cli, mosquitto, monkeypatch
):
    mosquitto.stop()
    with monkeypatch.context() as hurry, socket.create_server((LOOPBACK, mosquitto.port)):
        hurry.setattr(mqtt, "_PATIENCE_S", 0.3)
        hurry.setattr(connection, "PATIENCE_S", 0.2)
        status, out, error = cli("demo", "--json", "--mqtt", mosquitto.url, "--subject", "first")
        cli("demo", "--json", "--mqtt", f"mqtt://{LOOPBACK}:{free_port()}", "--subject", "other")
    mosquitto.start()
    mosquitto.receive("doctor", "-E")
    cli("demo", "--json", "--mqtt", mosquitto.url)

    assert status == 1
    assert "3 alerts and summaries among them are kept" in error
    late = [
        event for event in events_at(mosquitto, "doctor") if event["subject"] != "simulated-sleeper"
    ]
    assert late == [event for event in strict_json(out) if event["type"] != "window"]


@needs_posix
def test_a_message_acknowledges_and_a_killed_station_leaves_its_will(mosquitto):
    def send(payload):
        command = f"mosquitto_pub -h {LOOPBACK} -p {mosquitto.port} -t pbwatch/wearer/ack -m"
        subprocess.run([*command.split(), payload], check=True)

    with started("monitor", *absent_device(), "--mqtt", mosquitto.url, "--station", "s") as station:
        raised = wait_for(station, lambda event: event["type"] == "alert")
        for payload in (
            "[",
            "[]",
            '{"id": 7}',
            '{"id": "other"}',
            "[" * 5000,
            json.dumps({"id": raised["id"]}),
        ):
            send(payload)
        acknowledged = wait_for(station, lambda event: event["type"] == "alert")
        wait_for(station, lambda event: event["type"] == "status")
    retained = {topic: payload for topic, _, payload in mosquitto.receive("latecomer")}

    assert (acknowledged["id"], acknowledged["state"]) == (raised["id"], "acknowledged")
    assert retained["pbwatch/_station/s"] == "offline"
    assert strict_json(retained["pbwatch/wearer/state"])[0]["alerts"][0]["state"] == "acknowledged"


def test_home_assistant_gets_each_wearer_and_again_when_it_restarts(mosquitto):
    async def main():
        address, configs = parse_url(mosquitto.url), []
        async with aiomqtt.Client(address.host, address.port) as assistant, asyncio.timeout(30):
            await assistant.subscribe("homeassistant/+/+/config", 1)
            async with mqtt.MqttPublisher(
                address, "s", "p", pytest.fail, is_live=True, discovered=["a b", "a/b"]
            ):
                async for received in assistant.messages:
                    configs.append((received.topic.value, json.loads(received.payload)))
                    if len(configs) == 12:
                        await assistant.publish("homeassistant/status", "online")
                    if len(configs) == 24:
                        break
        return configs

    configs = run(main())
    assert configs[:12] == configs[12:]
    assert len({config["unique_id"] for _, config in configs}) == 12
    assert sum(topic.startswith("homeassistant") for topic, *_ in mosquitto.receive("late")) == 12
    for topic, config in configs:
        assert re.fullmatch(r"homeassistant/(binary_)?sensor/[a-zA-Z0-9_-]+/config", topic)
        assert config["state_topic"] in ("p/a%20b/state", "p/a%2Fb/state")
        assert config["availability_topic"] == "p/_station/s"


@pytest.fixture
def shipped_broker(mosquitto, tmp_path):
    """Return a broker with the shipped configuration, with only its paths and ports changed."""
    authority, mosquitto.tls_port = trustme.CA(), free_port()
    certificate = authority.issue_cert(LOOPBACK)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "broker.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "broker.key")
    (tmp_path / "pbwatch.acl").write_text((DEPLOY / "pbwatch.acl").read_text())
    (passwords := tmp_path / "pbwatch.passwords").touch(0o600)
    for user in ("station", "doctor", "cook"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, f"{user}-s3cret"], check=True)
    settings = re.sub(
        r"/etc/mosquitto(/certs)?", tmp_path.as_posix(), (DEPLOY / "mosquitto.conf").read_text()
    )
    settings = settings.replace("8883", f"{mosquitto.tls_port} {LOOPBACK}").replace(
        "1883", str(mosquitto.port)
    )
    mosquitto.stop()
    mosquitto.configure(f"{settings}persistence_location {tmp_path.as_posix()}/\nuser root\n")
    mosquitto.start()
    return mosquitto


def as_user(user):
    return ("-u", user, "-P", f"{user}-s3cret") if user else ()


def test_a_stranger_can_neither_read_nor_forge_and_a_subscriber_can_only_acknowledge(
    shipped_broker,
):
    users = ("station", "doctor", "cook", None)
    for user in users:
        shipped_broker.receive(f"{user}-reads", "-E", *as_user(user))
    for user in users:
        for topic in ("pbwatch/a/alert", "pbwatch/a/state", "pbwatch/_station/s", "pbwatch/a/ack"):
            command = f"mosquitto_pub -h {LOOPBACK} -p {shipped_broker.port} -q 1 -t {topic} -m"
            subprocess.run([*command.split(), str(user), *as_user(user)], capture_output=True)
    read = {
        u: [
            (t.rpartition("/")[2], by)
            for t, _, by in shipped_broker.receive(f"{u}-reads", *as_user(u))
        ]
        for u in users
    }

    assert read["doctor"] == [
        ("alert", "station"),
        ("state", "station"),
        ("s", "station"),
        ("ack", "doctor"),
    ]
    assert read["station"] == [("state", "station"), ("s", "station"), ("ack", "doctor")]
    assert (read["cook"], read[None]) == ([], [])


def test_what_the_access_list_refuses_is_kept_and_doctor_says_why(cli, shipped_broker, monkeypatch):
    monkeypatch.setattr(mqtt, "_PATIENCE_S", 0.5)
    wrong, right = (
        f"mqtt://{user}:{user}-s3cret@{LOOPBACK}:{shipped_broker.port}"
        for user in ("doctor", "station")
    )
    status, _, error = cli("demo", "--json", "--mqtt", wrong)
    assert status == 1
    assert "access list" in error
    assert "are kept" in error
    outcomes = [
        run(check_broker(parse_url(url), prefix)).outcome
        for url, prefix in ((right, "pbwatch"), (right, "everest"), (wrong, "pbwatch"))
    ]
    assert outcomes == ["ok", "failed", "failed"]


def test_a_wrong_or_missing_password_is_named_by_every_command(
    cli, shipped_broker, monkeypatch, home
):
    monkeypatch.setattr(mqtt, "_PATIENCE_S", 0.5)
    wrong = f"mqtt://station:guess@{LOOPBACK}:{shipped_broker.port}"
    for url, words in ((wrong, "password is refused"), (shipped_broker.url, "password are needed")):
        for command in (("subscribe", url), ("demo", "--json", "--mqtt", url)):
            status, _, error = cli(*command)
            assert status == 1
            assert words in error.splitlines()[-1]
            assert not re.search("answer|cannot reach|guess", error)
        assert words in run(check_broker(parse_url(url))).detail
    _, out, _ = cli("monitor", *absent_device(), "--mqtt", wrong, "--duration", 4)
    lost = next(event for event in strict_json(out) if event.get("kind") == "broker_lost")
    assert "password is refused" in lost["message"]
    (outbox,) = home.glob("outbox/*")
    if os.name != "nt":
        assert outbox.stat().st_mode & 0o077 == 0


@pytest.mark.filterwarnings("ignore:unclosed <ssl:ResourceWarning")  # paho's, after a refusal
def test_tls_is_verified_and_the_password_shows_nowhere(
    cli, shipped_broker, tmp_path, monkeypatch, home
):
    (team := tmp_path / "team.toml").write_text(
        f'[mqtt]\nurl = "mqtts://{LOOPBACK}:{shipped_broker.tls_port}"\n'
        'ca = "ca.pem"\nuser = "station"\n'
        f'[[wearer]]\nname = "a"\ndevices = ["{absent_device()[1]}"]\n'
    )
    monkeypatch.setenv("PBWATCH_MQTT_PASSWORD", "station-s3cret")
    shipped_broker.receive("doctor", "-E", *as_user("doctor"))
    trusted = cli("monitor", team, "--json", "--duration", 1.5)
    monkeypatch.setattr(mqtt, "_PATIENCE_S", 0.5)
    url = f"mqtts://station:station-s3cret@{LOOPBACK}:{shipped_broker.tls_port}"
    untrusted, misplaced = cli("demo", "--json", "--mqtt", url), cli("demo", url)

    gc.collect()
    assert trusted[0] == 0
    assert untrusted[0] == 1
    assert misplaced[0] == 2
    assert "CERTIFICATE_VERIFY_FAILED" in untrusted[2]
    assert "pbwatch/a/summary" in [
        topic for topic, *_ in shipped_broker.receive("doctor", *as_user("doctor"))
    ]
    files = [path.read_bytes() for path in home.rglob("*") if path.is_file()]
    assert {path.suffix for path in home.rglob("*.*")} >= {".pbw", ".sqlite", ".json"}
    assert "s3cret" not in str([trusted, untrusted, misplaced, files])


def test_the_example_subscriber_prints_each_live_alert_once_over_tls(shipped_broker, tmp_path):
    async def send():
        address = parse_url(f"mqtt://station:station-s3cret@{LOOPBACK}:{shipped_broker.port}")
        async with mqtt.MqttPublisher(address, "s", "pbwatch", pytest.fail) as sender:
            for seq, replay in ((1, False), (1, False), (2, True), (3, False)):
                sender.publish(replace(message(seq), replay=replay, subject=f"w{seq}"))

    subscribe = f"mosquitto_sub -h {LOOPBACK} -p {shipped_broker.port} -c -q 1 -E -i example"
    subprocess.run([*subscribe.split(), "-t", "pbwatch/+/alert", *as_user("doctor")], check=True)
    command = [sys.executable, DEPLOY / "subscriber.py", LOOPBACK, str(shipped_broker.tls_port)]
    command += ["doctor", "doctor-s3cret", tmp_path / "ca.pem"]
    run(send())
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        lines = [example.stdout.readline() for _ in range(2)]
        example.kill()
    assert "'w1'" in lines[0]
    assert "'w3'" in lines[1]
