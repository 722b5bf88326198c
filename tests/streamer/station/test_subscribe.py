"""The view from another tent."""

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
    """Of a wearer with PB, up to the first window and then to the end."""
    return run({"a": [belts(), device_on(PERIODIC, "o2ring")]}, 372).messages


def before_the_end():
    return [m for m in messages() if m.event.type != "summary" and getattr(m.event, "t", 0) < 371]


class Tent:
    def __init__(self):
        self.now_s, self.key_s = 0.0, itertools.count(step=0.8).__next__  # no key is hurried
        self.camp = RemoteState(TOPICS, lambda: self.now_s)
        self.subscription = Subscription(TOPICS, self.camp, [])
        self.screen = Screen(
            self.camp, "subscribed", self.subscription.acknowledge, now_s=self.key_s
        )

    def hear(self, messages, is_retained=False, **changes):
        changed = [replace(message, **changes) for message in messages]
        return [
            self.camp.hear(TOPICS.of(m.subject, m.event.type), m.to_json().encode(), is_retained)
            for m in changed
        ]


def test_every_event_comes_back_from_its_json():
    for message in messages():
        assert json.loads(decode_message(text := message.to_json()).to_json()) == json.loads(text)


def test_two_stations_and_a_replay_share_one_view_and_repeats_are_dropped():
    tent = Tent()
    assert "No wearer has been heard of yet" in render(tent.screen)
    for changes in ({}, {"station": "upper"}, {"replay": True}):
        assert all(tent.hear(before_the_end(), **changes))
    assert not any(tent.hear(before_the_end()))
    rows = render(tent.screen).splitlines()[2:5]
    assert [re.split(r" +PERIODIC BREATHING +1[78] s ", row)[0][1:] for row in rows] == [
        "a",
        "a at upper",
        "a (replay)",
    ]
    tent.screen.press("enter")
    assert "o2ring:sensor  streaming, battery 80 %" in render(tent.screen)


@pytest.mark.parametrize("how", ["silent", "offline"])
def test_a_wearer_of_whom_nothing_comes_is_stale_with_no_values_and_rings(how):
    tent = Tent()
    tent.hear(before_the_end())
    assert not tent.screen.should_ring()
    if how == "offline":
        tent.camp.hear("pbwatch/_station/test", b"offline")
    tent.now_s = 16 * (how == "silent")
    tent.camp.watch(None)
    text = render(tent.screen)
    assert (" STALE " in text, "PERIODIC" in text, " /min" in text) == (True, False, False)
    assert ("test is offline" in text.splitlines()[0]) == (how == "offline")
    assert f"MEDIUM  Station test is {how}: no news of a" in text.splitlines()[1]
    assert tent.screen.should_ring()


def test_each_new_failure_rings_though_the_last_was_acknowledged():
    tent = Tent()
    for station in "bc":
        tent.hear(before_the_end(), station=station)
    for dead, broker_problem in (("b", None), ("c", None), ("c", "it is gone")):
        tent.camp.hear(f"pbwatch/_station/{dead}", b"offline")
        tent.now_s += 1
        tent.camp.watch(broker_problem)
        assert tent.screen.should_ring()
        render(tent.screen), tent.screen.press("a")
        tent.camp.watch(broker_problem)
        assert not tent.screen.should_ring()


def test_a_wearer_who_has_ended_shows_no_values_and_rings_unless_the_station_restarts():
    tent = Tent()
    tent.hear(messages())
    assert tent.camp.wearers[0].vitals.spo2 is None
    for tent.now_s, rings in ((30, False), (61, True)):
        tent.camp.watch(None)
        assert tent.screen.should_ring() == rings


def test_a_latecomer_learns_of_a_stations_alert_from_its_reminder():
    tent, raised = Tent(), next(m for m in messages() if m.event.type == "alert")
    reminder = replace(raised.event, kind=AlertKind.STORAGE, repeat=1)
    tent.hear([raised], subject="test", event=reminder)
    assert [list(station.alerts) for station in tent.camp.stations] == [[], [reminder.id]]


@needs_posix
def test_an_alert_that_came_while_its_link_was_down_arrives(mosquitto):
    def send(seq):
        sent = replace(next(m for m in messages() if m.event.type == "alert"), seq=seq)
        command = f"mosquitto_pub -h {LOOPBACK} -p {mosquitto.port} -q 1 -t pbwatch/a/alert -m"
        subprocess.run([*command.split(), sent.to_json()], check=True)

    async def main():
        camp, heard, address = Tent().camp, [], parse_url(mosquitto.url)
        subscription = Subscription(TOPICS, camp, [SimpleNamespace(publish=heard.append)])
        connection = Connection(address, pytest.fail, client_id="tent", is_lasting=True)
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
    assert mosquitto.receive("tent") == []


@pytest.mark.parametrize(("year", "words"), [(2020, "STALE"), (2999, "PERIODIC BREATHING")])
def test_a_retained_state_counts_only_until_its_time_is_up(year, words):
    last = [m for m in before_the_end() if m.event.type == "state"][-1]
    tent = Tent()
    tent.hear([replace(last, event=replace(last.event, valid_until=last.time.replace(year=year)))])
    assert words in render(tent.screen)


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
    tent, printed = Tent(), []
    tent.hear(examples[:-1])
    event = place = json.loads(replace(data.draw(st.sampled_from(examples)), seq=10**6).to_json())
    while (
        isinstance(
            place[
                key := data.draw(
                    st.sampled_from(list(place) if isinstance(place, dict) else range(len(place)))
                )
            ],
            dict | list,
        )
        and place[key]
        and data.draw(st.booleans())
    ):
        place = place[key]
    place[key] = data.draw(JUNK)
    topic = TOPICS.of(str(event["subject"]), str(event["type"]))
    lines = PlainLines(type("Paper", (), {"write": printed.append, "flush": lambda _: None})())
    if message := tent.camp.hear(topic, json.dumps(event).encode()):
        lines.publish(message), message.to_json()
    tent.camp.watch(None)
    shown = "".join(printed) + render(tent.screen, 120, 40)
    assert all(each.isprintable() or each == "\n" for each in shown)


@pytest.mark.parametrize(
    "payload",
    [b"", b"\xff", b"[" * 100_000, b'{"schema": 1}', b"NaN", b" " * 2_000_000],
    ids=range(6),
)
def test_what_is_no_event_is_counted_and_ignored(payload):
    tent = Tent()
    assert (tent.camp.hear("pbwatch/a/alert", payload), tent.camp.ignored, tent.camp.wearers) == (
        None,
        1,
        [],
    )


def test_a_flood_of_names_is_bounded():
    tent = Tent()
    for number in range(600):
        tent.hear(messages()[:1], subject=str(number))
    assert (len(tent.camp.wearers), tent.camp.ignored) == (500, 100)


@needs_posix
def test_a_key_in_another_tent_acknowledges_at_the_station(mosquitto):
    with (
        started("monitor", *absent_device(), "--mqtt", mosquitto.url, "--station", "s") as station,
        in_terminal("subscribe", mosquitto.url) as tent,
    ):
        tent.until(lambda: tent.display.bells)
        tent.press("a")
        tent.until("acknowledged: nonin")
        answered = wait_for(station, lambda event: event.get("state") == "acknowledged")
        assert answered["kind"] == "device_lost"
        station.kill()
        tent.until("Station s is offline: no news of wearer")
