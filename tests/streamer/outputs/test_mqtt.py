"""Publishing, against a real Mosquitto that is started here on loopback."""

import asyncio
import socket

import aiomqtt
import pytest

from replay_data import DEMO
from streamer._messages.message import Message
from streamer._outputs.mqtt import connection
from streamer._outputs.mqtt import publisher as mqtt
from streamer._outputs.mqtt.broker import BrokerAddress, parse_url
from streamer._outputs.mqtt.local import local_broker
from streamer._outputs.mqtt.topics import topic_level
from streamer.events import Alert
from tests.mosquitto import LOOPBACK
from tests.support import strict_json


def test_a_replay_reaches_mosquitto_whole_and_retains_nothing(cli, mosquitto):
    mosquitto.receive("doctor", "-E")
    status, out, error = cli(
        *("replay", DEMO, "--json", "--mqtt", mosquitto.url, "--mqtt-prefix", "everest/bc"),
        *("--subject", "Zoë/#1 +", "--station", "tent 2"),
    )
    online, *received, offline = mosquitto.receive("doctor")
    events = strict_json("\n".join(payload for _, _, payload in received))
    states = [event for event in events if event["type"] == "state"]

    assert (status, error) == (0, "")
    assert online == ["everest/bc/_station/tent%202", "1", "online"]
    assert offline == ["everest/bc/_station/tent%202", "1", "offline"]
    assert [event for event in events if event not in states] == strict_json(out)
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    for (topic, qos, _), event in zip(received, events, strict=True):
        assert (topic, qos) == (f"everest/bc/Zoë%2F%231%20%2B/{event['type']}", "1")
        assert event["subject"] == "Zoë/#1 +"
    assert states[0]["state"] == "pb"
    assert states[0]["alerts"][0]["id"] == events[0]["id"]
    assert (states[-1]["state"], states[-1]["alerts"]) == ("no_pb", [])
    assert mosquitto.receive("latecomer") == []


def message(seq):
    alert = Alert(id="a", kind="pb", state="raised", priority="low", t=seq, onset=0, message="")
    return Message(station="s", subject="w", seq=seq, replay=True, time=None, event=alert)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


def run(coroutine):
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(coroutine)


def test_messages_wait_out_a_brokers_outage_and_arrive_in_order(mosquitto):
    warnings = []

    async def publish():
        async with mqtt.MqttPublisher(
            parse_url(mosquitto.url), "s", "p", warnings.append
        ) as sender:
            sender.publish(message(0))
            await until(lambda: not sender.unsent)
            mosquitto.stop()
            for seq in range(1, 6):
                sender.publish(message(seq))
            await until(lambda: warnings)
            mosquitto.start()
            mosquitto.receive("doctor", "-E")

    run(publish())
    payloads = [
        payload for topic, _, payload in mosquitto.receive("doctor") if topic == "p/w/alert"
    ]
    assert [event["t"] for event in strict_json("\n".join(payloads))] == [1, 2, 3, 4, 5]
    assert "cannot reach" in warnings[0]
    assert "answers again" in warnings[1]


@pytest.mark.parametrize("listens", [False, True], ids=["absent", "silent"])
def test_a_dead_broker_costs_no_analysis_and_is_reported(cli, monkeypatch, listens):
    monkeypatch.setattr(mqtt, "_PATIENCE_S", 0.3)
    monkeypatch.setattr(connection, "PATIENCE_S", 0.2)
    with socket.socket() as server:
        server.bind((LOOPBACK, 0))
        if listens:
            server.listen()
        url = f"mqtt://me:secret@{LOOPBACK}:{server.getsockname()[1]}"
        status, out, error = cli("demo", "--json", "--mqtt", url)

    assert status == 1
    assert strict_json(out)[-1]["duration_s"] == 1200
    assert "25 messages did not reach mqtt://127.0.0.1" in error
    assert "secret" not in error + out


def test_the_local_broker_serves_loopback_on_a_free_port():
    async def exchange(taken_port):
        async with (
            local_broker(taken_port) as address,
            aiomqtt.Client(address.host, address.port) as subscriber,
            asyncio.timeout(30),
        ):
            await subscriber.subscribe("p/+/alert", qos=1)
            async with mqtt.MqttPublisher(address, "s", "p", pytest.fail) as sender:
                sender.publish(message(7))
            return address, await anext(subscriber.messages)

    with socket.create_server((LOOPBACK, 0)) as taken:
        address, received = run(exchange(taken.getsockname()[1]))
        assert address.host == LOOPBACK
        assert address.port != taken.getsockname()[1]
    assert strict_json(received.payload.decode())[0]["seq"] == 7


def test_mqtt_local_says_where_its_broker_is(cli):
    status, _, error = cli("demo", "--json", "--mqtt", "local")
    assert status == 0
    assert error.startswith("pbwatch: the local broker is at mqtt://127.0.0.1:")
    assert error.count("\n") == 1


def test_addresses():
    assert parse_url("mqtt://camp") == BrokerAddress("camp", 1883)
    assert parse_url("mqtts://a:p%40ss@[::1]") == BrokerAddress("::1", 8883, True, "a", "p@ss")


def test_no_two_names_share_a_topic_and_none_passes_for_the_station():
    names = ["a/b", "a%2Fb", "a b", "a_b", "_station", "$SYS", "a\0", "\udcff"]
    levels = ["a%2Fb", "a%252Fb", "a%20b", "a_b", "%5Fstation", "%24SYS", "a%00", "%ED%B3%BF"]
    assert [topic_level(name) for name in names] == levels


def test_a_socket_that_closes_before_it_is_watched_leaves_no_traceback(mosquitto, caplog):
    async def use(client):
        loop = asyncio.get_running_loop()
        loop.call_soon(loop.add_writer, 999, print)
        loop.call_soon(int, "another fault")
        await asyncio.sleep(0.01)

    asyncio.run(connection.Connection(parse_url(mosquitto.url), pytest.fail).keep(use))
    (record,) = caplog.records
    assert "another fault" in str(record.exc_info[1])
