"""What `pbwatch subscribe` shows, sounds and refuses."""

import asyncio
import functools
import itertools
import json
import re
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer._cli.subscribe import Subscription
from streamer._messages.decoding import decode_message
from streamer._outputs.mqtt.broker import parse_url
from streamer._outputs.mqtt.connection import Connection
from streamer._outputs.mqtt.topics import Topics
from streamer._outputs.plain import PlainLines
from streamer._station.remote import RemoteState
from streamer._view.screen import Screen
from streamer.events import AlertKind
from tests.mosquitto import LOOPBACK
from tests.streamer.cli.test_live_commands import started, wait_for
from tests.streamer.outputs.test_delivery import absent_device
from tests.streamer.station.test_monitor import belts, run
from tests.streamer.view.test_view import render
from tests.terminal import in_terminal, needs_posix
from tests.virtual import PERIODIC, device_on

TOPICS = Topics("pbwatch")


@functools.cache
def messages():
    """Return the messages of a wearer with PB, up to the first window and then to the end."""
    return run({"a": [belts(), device_on(PERIODIC, "o2ring")]}, 372).messages


def before_the_end():
    return [m for m in messages() if m.event.type != "summary" and getattr(m.event, "t", 0) < 371]


class Subscriber:
    """A subscriber with its screen, whose clock and messages come from the test."""

    def __init__(self):
        self.now_s, self.key_s = 0.0, itertools.count(step=0.8).__next__  # no key is hurried
        self.remote = RemoteState(TOPICS, lambda: self.now_s)
        self.subscription = Subscription(TOPICS, self.remote, [])
        self.screen = Screen(
            self.remote, "subscribed", self.subscription.acknowledge, now_s=self.key_s
        )

    def receive(self, messages, is_retained=False, **changes):
        """Deliver messages with these fields changed, and return what each gave."""
        changed = [replace(message, **changes) for message in messages]
        return [
            self.remote.handle(
                TOPICS.of(m.subject, m.event.type), m.to_json().encode(), is_retained
            )
            for m in changed
        ]


def test_every_event_comes_back_from_its_json():
    for message in messages():
        assert json.loads(decode_message(text := message.to_json()).to_json()) == json.loads(text)


def test_two_stations_and_a_replay_share_one_view_and_repeats_are_dropped():
    subscriber = Subscriber()
    assert "No wearer has been heard of yet" in render(subscriber.screen)
    for changes in ({}, {"station": "upper"}, {"replay": True}):
        assert all(subscriber.receive(before_the_end(), **changes))
    assert not any(subscriber.receive(before_the_end()))
    rows = render(subscriber.screen).splitlines()[2:5]
    assert [re.split(r" +PERIODIC BREATHING +1[78] s ", row)[0][1:] for row in rows] == [
        "a",
        "a at upper",
        "a (replay)",
    ]
    subscriber.screen.press("enter")
    assert "o2ring:sensor  streaming, battery 80 %" in render(subscriber.screen)


@pytest.mark.parametrize("how", ["silent", "offline"])
def test_a_wearer_of_whom_nothing_comes_is_stale_with_no_values_and_rings(how):
    subscriber = Subscriber()
    subscriber.receive(before_the_end())
    assert not subscriber.screen.should_ring()
    if how == "offline":
        subscriber.remote.handle("pbwatch/_station/test", b"offline")
    subscriber.now_s = 16 * (how == "silent")
    subscriber.remote.watch(None)
    text = render(subscriber.screen)
    assert " STALE " in text
    assert "PERIODIC" not in text
    assert " /min" not in text
    assert ("test is offline" in text.splitlines()[0]) == (how == "offline")
    assert f"MEDIUM  Station test is {how}: no news of a" in text.splitlines()[1]
    assert subscriber.screen.should_ring()


def test_each_new_failure_rings_though_the_last_was_acknowledged():
    subscriber = Subscriber()
    for station in "bc":
        subscriber.receive(before_the_end(), station=station)
    for dead, broker_problem in (("b", None), ("c", None), ("c", "it is gone")):
        subscriber.remote.handle(f"pbwatch/_station/{dead}", b"offline")
        subscriber.now_s += 1
        subscriber.remote.watch(broker_problem)
        assert subscriber.screen.should_ring()
        render(subscriber.screen)
        subscriber.screen.press("a")
        subscriber.remote.watch(broker_problem)
        assert not subscriber.screen.should_ring()


def test_a_wearer_who_has_ended_shows_no_values_and_rings_unless_the_station_restarts():
    subscriber = Subscriber()
    subscriber.receive(messages())
    assert subscriber.remote.wearers[0].vitals.spo2 is None
    for subscriber.now_s, rings in ((30, False), (61, True)):
        subscriber.remote.watch(None)
        assert subscriber.screen.should_ring() == rings


def test_a_latecomer_learns_of_a_stations_alert_from_its_reminder():
    subscriber, raised = Subscriber(), next(m for m in messages() if m.event.type == "alert")
    reminder = replace(raised.event, kind=AlertKind.STORAGE, repeat=1)
    subscriber.receive([raised], subject="test", event=reminder)
    assert [list(station.alerts) for station in subscriber.remote.stations] == [[], [reminder.id]]


@needs_posix
def test_an_alert_that_came_while_its_link_was_down_arrives(mosquitto):
    def send(seq):
        sent = replace(next(m for m in messages() if m.event.type == "alert"), seq=seq)
        command = f"mosquitto_pub -h {LOOPBACK} -p {mosquitto.port} -q 1 -t pbwatch/a/alert -m"
        subprocess.run([*command.split(), sent.to_json()], check=True)

    async def main():
        remote, heard, address = Subscriber().remote, [], parse_url(mosquitto.url)
        subscription = Subscription(TOPICS, remote, [SimpleNamespace(publish=heard.append)])
        connection = Connection(address, pytest.fail, client_id="subscriber", is_lasting=True)
        for seq in (1, 2):
            listening = asyncio.create_task(connection.keep(subscription.use))
            async with asyncio.timeout(20):
                while not subscription.has_connected or len(heard) < seq - 1:
                    await asyncio.sleep(0.02)
            listening.cancel()
            await asyncio.gather(listening, return_exceptions=True)
            send(seq)
        await connection.end_session()
        return [message.seq for message in heard]

    assert asyncio.run(main()) == [1]
    assert mosquitto.receive("subscriber") == []


@pytest.mark.parametrize(("year", "words"), [(2020, "STALE"), (2999, "PERIODIC BREATHING")])
def test_a_retained_state_counts_only_until_its_time_is_up(year, words):
    last = [m for m in before_the_end() if m.event.type == "state"][-1]
    subscriber = Subscriber()
    subscriber.receive(
        [replace(last, event=replace(last.event, valid_until=last.time.replace(year=year)))]
    )
    assert words in render(subscriber.screen)


JUNK = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            -1,
            0,
            10**30,
            1e308,
            -1e8,
            "",
            "pb",
            "lost",
            "high",
            "\x1b[2J\x07\x9b[b]",
            "x" * 5000,
            "0001-01-01T00:00:00+14:00",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["id", "\x1b"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=200)
@given(data=st.data())
def test_no_message_can_crash_it_or_drive_the_terminal(data):
    examples = list(
        {message.event.type: message for message in before_the_end() + messages()[-2:-1]}.values()
    )
    subscriber, printed = Subscriber(), []
    subscriber.receive(examples[:-1])
    event = place = json.loads(replace(data.draw(st.sampled_from(examples)), seq=10**6).to_json())
    while True:  # walk down to some field, at any depth
        keys = list(place) if isinstance(place, dict) else range(len(place))
        key = data.draw(st.sampled_from(keys))
        has_parts = isinstance(place[key], dict | list) and place[key]
        if not (has_parts and data.draw(st.booleans())):
            break
        place = place[key]
    place[key] = data.draw(JUNK)
    topic = TOPICS.of(str(event["subject"]), str(event["type"]))
    lines = PlainLines(type("Paper", (), {"write": printed.append, "flush": lambda _: None})())
    if message := subscriber.remote.handle(topic, json.dumps(event).encode()):
        lines.publish(message)
        message.to_json()
    subscriber.remote.watch(None)
    shown = "".join(printed) + render(subscriber.screen, 120, 40)
    assert {each for each in shown if not each.isprintable()} <= {"\n"}


@pytest.mark.parametrize(
    "payload",
    [b"", b"\xff", b"[" * 100_000, b'{"schema": 1}', b"NaN", b" " * 2_000_000],
    ids=range(6),
)
def test_what_is_no_event_is_counted_and_ignored(payload):
    subscriber = Subscriber()
    assert subscriber.remote.handle("pbwatch/a/alert", payload) is None
    assert subscriber.remote.ignored == 1
    assert subscriber.remote.wearers == []


def test_a_flood_of_names_is_bounded():
    subscriber = Subscriber()
    for number in range(600):
        subscriber.receive(messages()[:1], subject=str(number))
    assert len(subscriber.remote.wearers) == 500
    assert subscriber.remote.ignored == 100


@needs_posix
def test_a_key_at_a_subscriber_acknowledges_at_the_station(mosquitto):
    with (
        started("monitor", *absent_device(), "--mqtt", mosquitto.url, "--station", "s") as station,
        in_terminal("subscribe", mosquitto.url) as subscriber,
    ):
        subscriber.until(lambda: subscriber.display.bells)
        subscriber.press("a")
        subscriber.until("acknowledged: nonin")
        acknowledged = wait_for(station, lambda event: event.get("state") == "acknowledged")
        assert acknowledged["kind"] == "device_lost"
        station.kill()
        subscriber.until("Station s is offline: no news of wearer")
