"""One station under one name: through dead links, second monitors and restarts. Real Mosquitto."""

import asyncio
import contextlib
import os
import signal
import subprocess
import time

import pytest

from streamer._outputs.mqtt import connection
from streamer._outputs.mqtt import publisher as mqtt
from streamer._outputs.mqtt.broker import parse_url
from streamer._station.station_file import StationFile
from tests.relay import Relay
from tests.streamer.cli.test_live_commands import started, wait_for
from tests.streamer.outputs.test_delivery import absent_device
from tests.streamer.outputs.test_mqtt import message, run, until
from tests.support import strict_json
from tests.terminal import in_terminal, needs_posix


def retained(broker):
    return {
        topic: text for topic, _, text in broker.receive(f"late-{time.time()}", "--retained-only")
    }


def test_the_will_of_a_link_that_went_silent_does_not_follow_the_new_online(
    mosquitto, monkeypatch, tmp_path
):
    # With this access list, a station cannot see its own "offline" and mend it.
    (acl := tmp_path / "acl").write_text("topic write pbwatch/#\nuser doctor\ntopic read #\n")
    (passwords := tmp_path / "passwords").write_text("doctor:doctor\n")
    passwords.chmod(0o600)
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True)
    mosquitto.stop()
    mosquitto.configure(
        f"listener {mosquitto.port} 127.0.0.1\nallow_anonymous true\nuser root\n"
        f"acl_file {acl}\npassword_file {passwords}\n"
    )
    mosquitto.start()
    monkeypatch.setattr(connection, "PATIENCE_S", 1.0)

    async def main(relay):
        async with mqtt.MqttPublisher(
            parse_url(relay.url), "s", "pbwatch", print, is_live=True
        ) as sender:
            for seq, then in ((1, relay.go_silent), (2, relay.drop_silent_links)):
                sender.publish(message(seq))
                await until(lambda: not sender.unsent)
                then()
            await asyncio.sleep(0.5)
            return await asyncio.to_thread(
                mosquitto.receive, "late", "-u", "doctor", "-P", "doctor"
            )

    with contextlib.closing(Relay(mosquitto.port)) as relay:
        assert run(main(relay)) == [["pbwatch/_station/s", "1", "online"]]


def test_a_station_keeps_its_client_id_and_its_seq_rises_though_its_clock_went_back(
    tmp_path, monkeypatch
):
    def one_run(folder, clock_ms, ends_well):
        monkeypatch.setattr(time, "time_ns", lambda: clock_ms * 10**6)
        with StationFile(folder, "s", pytest.fail) as file:
            first = file.reserve_seqs(1)
            if ends_well:
                file.save(first + 500)
            return file.client_id, first

    runs = [one_run(tmp_path, *each) for each in ((9000, True), (5000, False), (1000, True))]
    (client_id,) = {each for each, _ in runs}
    assert [seq for _, seq in runs] == [9000, 9500, 100_009_500]
    assert one_run(tmp_path / "another computer", 1000, True)[0] != client_id


@needs_posix
def test_a_second_monitor_on_one_computer_is_refused_and_disturbs_nothing(cli, mosquitto, home):
    options = *absent_device(), "--mqtt", mosquitto.url, "--station", "s"
    mosquitto.receive("doctor", "-E")
    with started("monitor", *options) as first:
        wait_for(first, lambda event: event["type"] == "alert")
        status, out, error = cli("monitor", *options, "--duration", 1)
        received = [payload for *_, payload in mosquitto.receive("doctor")]
    assert status == 2
    assert out == ""
    assert error.count("\n") == 1
    assert "'s' is already being monitored on this computer" in error
    assert "online" in received
    assert "offline" not in received
    assert [each for each in received if '"cleared"' in each] == []
    assert len(list(home.glob("recordings/*.pbw"))) == 1
    assert cli("monitor", *options, "--duration", 0.1)[0] == 0  # the kill has freed the name


@needs_posix
def test_two_computers_of_one_name_both_say_so_and_the_one_that_stays_is_online(
    mosquitto, tmp_path
):
    def is_conflict(state):
        return lambda event: (event.get("kind"), event.get("state")) == ("station_conflict", state)

    options = *absent_device(), "--mqtt", mosquitto.url, "--station", "s", "--duration", 100
    elsewhere = {**os.environ, "PBWATCH_HOME": str(tmp_path)}
    with started("monitor", *options) as first:
        wait_for(first, lambda event: event["type"] == "alert")
        with started("monitor", *options, env=elsewhere) as second:
            for station in (first, second):
                assert "Another computer" in wait_for(station, is_conflict("raised"))["message"]
            second.send_signal(signal.SIGINT)
            assert second.wait() == 0
        wait_for(first, is_conflict("cleared"))
        assert retained(mosquitto)["pbwatch/_station/s"] == "online"


def test_a_run_removes_the_states_of_its_stations_earlier_wearers_and_no_others(cli, mosquitto):
    for station, wearer in (("s", "gone"), ("upper", "elsewhere"), ("s", "new")):
        options = "--station", station, "--subject", wearer, "--duration", 1.5
        _, out, _ = cli("monitor", *absent_device(), "--mqtt", mosquitto.url, *options)
        assert "station_conflict" not in [event.get("kind") for event in strict_json(out)]
    assert [topic for topic in sorted(retained(mosquitto)) if topic.endswith("state")] == [
        "pbwatch/elsewhere/state",
        "pbwatch/new/state",
    ]


@needs_posix
def test_closing_the_stations_terminal_leaves_its_alarm_ringing_at_the_subscriber(mosquitto):
    options = *absent_device()[:-1], "--mqtt", mosquitto.url
    with (
        in_terminal("subscribe", mosquitto.url) as subscriber,
        in_terminal("monitor", *options) as station,
    ):
        subscriber.until("MEDIUM  wearer: nonin: nothing answers there")
        station.process.send_signal(signal.SIGHUP)
        assert station.wait() == 0
        subscriber.until("MEDIUM  wearer: Monitoring ended before recovery: nonin:")
        subscriber.press("a")
        assert "MEDIUM" not in subscriber.until("Acknowledged for wearer: device lost")
