"""No order of events may leave an alarm unheard, at the station or at a subscriber.

The pipeline, the station, the publisher, the outbox, the subscription and both screens are real.
The broker is a model in memory, so that thousands of steps take seconds.
"""

import asyncio
import math
import re
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import aiomqtt
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from streamer._outputs.mqtt.broker import BrokerAddress
from streamer._outputs.mqtt.outbox import Outbox
from streamer._outputs.mqtt.publisher import MqttPublisher
from streamer._station.station_alarms import StationAlarms
from streamer._view.screen import Screen
from streamer.events import AlertKind
from tests.streamer.station.test_subscribe import Subscriber
from tests.streamer.station.test_subscribe_runs import OximeterRun

TICK_S = 10
# The figures of docs/reference/alerts.md, at 3,500 m.
FLOOR, WORSE, DELAY_S, RING_AGAIN_S, SILENCE_S, LATE_ACK_S = 68, 5, 130, 600, 120, 30
STATE_VALID_S = 180
STATION, SUBSCRIBER = "station", "subscriber"


class Broker:
    """A broker in memory, with retained messages and one persistent session."""

    def __init__(self):
        self.retained, self.clients, self.kept_for_subscriber = {}, {}, []

    def send(self, topic, payload, qos=0, retain=False):
        if retain:
            self.retained[topic] = payload
        for client in self.clients.values():
            client.deliver(topic, payload, False, client.filters)
        if SUBSCRIBER not in self.clients and qos:
            self.kept_for_subscriber.append((topic, payload))


class Client:
    def __init__(self, broker):
        self.broker, self.filters, self.inbox = broker, [], asyncio.Queue()

    async def publish(self, topic, payload, qos=0, retain=False):
        self.broker.send(topic, payload.encode(), qos, retain)

    async def subscribe(self, topics, qos=0):
        filters = [topics] if isinstance(topics, str) else [topic for topic, _ in topics]
        self.filters += filters
        for topic, payload in self.broker.retained.items():
            self.deliver(topic, payload, True, filters)

    def deliver(self, topic, payload, retain, filters):
        if any((topic := aiomqtt.Topic(str(topic))).matches(each) for each in filters):
            self.inbox.put_nowait(SimpleNamespace(topic=topic, payload=payload, retain=retain))

    @property
    async def messages(self):
        while True:
            yield await self.inbox.get()


class Night(RuleBasedStateMachine):
    """A station and a subscriber, with the rule checked after every tick."""

    def __init__(self):
        super().__init__()
        self.loop, self.folder = asyncio.new_event_loop(), tempfile.TemporaryDirectory()
        self.broker, self.links, self.wanted = Broker(), {}, {STATION: True, SUBSCRIBER: True}
        self.now_s, self.clock_error_s = 0, 0
        self.spo2, self.spo2_since_s, self.disk = 85, 0, 0
        self.subscriber, self.run = Subscriber(), None
        self.screens = {SUBSCRIBER: self.subscriber.screen}
        self.linked_s = self.run_s = 0
        self.acks = []  # when, which kind, and how bad it was on the screen
        self.silenced_s = dict.fromkeys((STATION, SUBSCRIBER), -math.inf)
        self.rang_s = self.silenced_s.copy()
        self.was_ringing = {STATION: set(), SUBSCRIBER: set()}
        self.acknowledged_ids = set()

    def teardown(self):
        self.stop_station("crash")
        self.unlink(SUBSCRIBER)
        self.loop.run_until_complete(self.loop.shutdown_asyncgens())
        self.loop.close()
        self.folder.cleanup()

    # What can happen.

    @initialize(spo2=st.sampled_from([66, 60, 85]), disk=st.sampled_from([1, 0]))
    def begin(self, spo2, disk):
        self.spo2, self.disk = spo2, disk
        self.start_station(0)
        self.wait(140)

    @rule(spo2=st.sampled_from([85, 66, 60, 54, 45]), seconds=st.sampled_from([40, 140]))
    def saturate(self, spo2, seconds):
        if spo2 != self.spo2:
            self.spo2, self.spo2_since_s = spo2, self.now_s
        self.wait(seconds)

    @rule(level=st.integers(0, 2))
    def fill_disk(self, level):
        self.disk = level
        self.wait(2 * TICK_S)

    @rule(seconds=st.sampled_from([10, 60, 200]))
    def wait(self, seconds):
        for _ in range(seconds // TICK_S):
            self.tick()
            self.check()

    @rule(
        where=st.sampled_from([STATION, SUBSCRIBER]),
        unseen_s=st.sampled_from([0, 0, 40]),
        then_s=st.sampled_from([10, 10, 700]),
    )
    def acknowledge(self, where, unseen_s, then_s):
        """The key may come long after the frame that it acknowledges."""
        if controls := where in self.screens and self.screens[where]._controls:
            controls.update()
            shown = [a for o, a in controls.ringing if o is controls.ringing[0].owner]
            self.wait(unseen_s)
            self.screens[where].press("a")
            self.acknowledged_ids |= {alert.id for alert in shown}
            self.acks += [(self.now_s, alert.kind, severity_shown(alert)) for alert in shown]
            self.wait(then_s)

    @rule(where=st.sampled_from([STATION, SUBSCRIBER]))
    def silence(self, where):
        if where in self.screens:
            self.screens[where].press("s")
            self.silenced_s[where] = self.now_s

    @rule(
        how=st.sampled_from(["crash", "close"]),
        down_s=st.sampled_from([10, 90]),
        clock_s=st.sampled_from([0, -3600]),
    )
    def restart_station(self, how, down_s, clock_s):
        self.stop_station(how)
        self.wait(down_s)
        self.start_station(clock_s)

    @rule(who=st.sampled_from([STATION, SUBSCRIBER]))
    def cut_link(self, who):
        self.wanted[who] = False
        self.unlink(who)

    @precondition(lambda self: not all(self.wanted.values()))
    @rule(broker_forgets=st.booleans())
    def mend_links(self, broker_forgets):
        if broker_forgets:
            self.restart_broker_with_nothing_kept()
        self.wanted = dict.fromkeys(self.wanted, True)
        self.wait(TICK_S)

    @rule()
    def restart_broker_with_nothing_kept(self):
        self.unlink(STATION)
        self.unlink(SUBSCRIBER)
        self.broker = Broker()

    # The rule.

    def check(self):
        for where, screen in self.screens.items():
            progress = screen._progress
            ringing = [a for o in (*progress.wearers, *progress.stations) for a in o.ringing]
            if screen.should_ring():
                self.rang_s[where] = self.now_s
            if ringing and self.now_s - self.silenced_s[where] > SILENCE_S:
                assert self.now_s - self.rang_s[where] <= 30, f"the {where}'s bell is silent"
            high = {alert.id for alert in ringing if alert.priority == "high"}
            stopped, self.was_ringing[where] = self.was_ringing[where] - high, high
            assert stopped <= self.acknowledged_ids, (
                f"a high alarm stopped by itself at the {where}"
            )

            kinds = {alert.kind for alert in ringing if alert.state == "raised"}
            if where == SUBSCRIBER and len(self.links) < 2:
                if self.now_s - self.linked_s > STATE_VALID_S + TICK_S:
                    assert self.subscriber.remote.own_alarms.alerts, (
                        "the subscriber is cut off, and does not say so"
                    )
            elif self.run:
                for kind, severity, lasts_s in self.conditions():
                    is_acknowledged = self.is_acknowledged(kind, severity, lasts_s)
                    assert kind in kinds or is_acknowledged, f"{kind} is unheard at the {where}"

    def conditions(self):
        """Yield each alarm condition, its severity, and how long an acknowledgement holds."""
        if self.spo2 < FLOOR and self.now_s - max(self.spo2_since_s, self.run_s) >= DELAY_S:
            yield "low_spo2", -self.spo2 / WORSE, RING_AGAIN_S + LATE_ACK_S + 2 * TICK_S
        if self.disk:
            yield "storage", self.disk, math.inf

    def is_acknowledged(self, kind, severity, lasts_s):
        return any(
            each == kind and self.run_s <= at_s >= self.now_s - lasts_s and severity < seen + 1
            for at_s, each, seen in self.acks
        )

    # The machinery.

    def start_station(self, clock_step_s):
        self.clock_error_s += clock_step_s
        start = datetime.now(UTC).replace(microsecond=0)
        start += timedelta(seconds=self.now_s + self.clock_error_s)
        self.outbox = Outbox(Path(self.folder.name) / "outbox.sqlite", print)
        self.publisher = MqttPublisher(
            BrokerAddress("model", 0), "base", "pbwatch", print,
            is_live=True, outbox=self.outbox, subjects=["Pemba"],
        )  # fmt: skip
        # Each run counts from 1, so that the subscriber cannot lean on seq.
        run = self.run = OximeterRun(start, [self.publisher], self.publisher.clear_left_open(1))
        self.publisher.on_ack = run.station.acknowledge
        self.station_alarms = StationAlarms(str(start), "base")
        self.station_alarms.watch(
            AlertKind.STORAGE,
            lambda: f"level {self.disk}" if self.disk else None,
            lambda: self.disk,
        )
        self.progress = SimpleNamespace(
            wearers=[run.wearer], stations=[run.own], position_s=0, speed=None
        )
        self.screens[STATION] = Screen(
            self.progress,
            "live",
            lambda _, seen: run.station.acknowledge(seen.id, seen.raised_t),
            now_s=self.subscriber.key_s,
        )
        self.run_s, self.was_ringing[STATION] = self.now_s, set()

    def stop_station(self, how):
        if not self.run:
            return
        if how == "close":
            self.run.station.announce(self.run.own, self.station_alarms.finish(self.run.now_s))
            self.run.end()
            self.exchange()
        self.unlink(STATION)
        self.outbox.close()
        self.run = None
        del self.screens[STATION]

    def unlink(self, who):
        if task := self.links.pop(who, None):
            task.cancel()
            self.loop.run_until_complete(asyncio.wait([task]))
            del self.broker.clients[who]
            if who == STATION:
                self.broker.send("pbwatch/_station/base", b"offline", 1, True)

    def link(self):
        if self.wanted[SUBSCRIBER] and SUBSCRIBER not in self.links:
            client = self.broker.clients[SUBSCRIBER] = Client(self.broker)
            while self.broker.kept_for_subscriber:
                client.deliver(*self.broker.kept_for_subscriber.pop(0), False, ["#"])
            self.links[SUBSCRIBER] = self.loop.create_task(self.subscriber.subscription.use(client))
            self.linked_s = self.now_s  # a station whose end it now hears of may be restarting
        if self.wanted[STATION] and self.run and STATION not in self.links:
            client = self.broker.clients[STATION] = Client(self.broker)
            self.links[STATION] = self.loop.create_task(self.publisher._use(client))
        if len(self.links) == 2:
            self.linked_s = self.now_s

    def exchange(self):
        async def until_quiet():
            await self.subscriber.subscription.send_acks()
            for _ in range(8):
                await asyncio.sleep(0)

        self.loop.run_until_complete(until_quiet())
        for task in self.links.values():
            assert not task.done(), task.exception()

    def tick(self):
        self.link()
        self.exchange()
        self.now_s = self.subscriber.now_s = self.now_s + TICK_S
        if run := self.run:
            run.play(self.spo2, TICK_S)
            run.station.announce(run.own, self.station_alarms.check(run.now_s))
            self.progress.position_s = run.now_s
        self.exchange()
        self.subscriber.remote.watch(None if SUBSCRIBER in self.links else "the broker is gone")


def severity_shown(alert):
    """Read how bad an alert is from its message, as the person who acknowledges it does."""
    if found := re.search(r"SpO2 is (\d+)", alert.message):
        return -(int(found[1]) - 0.5) / WORSE  # the message rounds it
    found = re.search(r"level (\d)", alert.message)
    return int(found[1]) if found else 0


TestNight = Night.TestCase
TestNight.settings = settings(max_examples=100, stateful_step_count=25)


# Orders of events that matter, and that a short random search may not reach.
STORIES = {
    "a disk fills after it was acknowledged": [
        ("begin", 85, 1), ("acknowledge", SUBSCRIBER, 0, 10), ("fill_disk", 2),
    ],
    "SpO2 falls between the frame and the key": [
        ("begin", 66, 0), ("saturate", 45, 10), ("acknowledge", STATION, 140, 10),
    ],
    "the broker loses an alarm that the subscriber never had": [
        ("begin", 85, 0), ("cut_link", SUBSCRIBER), ("saturate", 60, 160), ("fill_disk", 1),
        ("mend_links", True),
    ],
    "the subscriber misses a whole run": [
        ("begin", 60, 0), ("cut_link", SUBSCRIBER), ("restart_station", "close", 10, -3600),
        ("wait", 60), ("stop_station", "close"), ("mend_links", False), ("wait", 200),
    ],
}  # fmt: skip


@pytest.mark.parametrize("story", STORIES)
def test_the_rule_holds_when(story):
    night = Night()
    try:
        for step, *arguments in STORIES[story]:
            getattr(night, step)(*arguments)
    finally:
        night.teardown()
