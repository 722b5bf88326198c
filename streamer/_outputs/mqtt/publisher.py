"""Publish messages to an MQTT broker, in order and through its outages."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import aiomqtt

from streamer._alarms import cut_off
from streamer._messages import Message, State, Status, decode_ack, decode_message
from streamer._outputs.mqtt import home_assistant
from streamer._outputs.mqtt.broker import BrokerAddress
from streamer._outputs.mqtt.connection import Connection
from streamer._outputs.mqtt.other_runs import OtherRuns
from streamer._outputs.mqtt.outbox import Outbox
from streamer._outputs.mqtt.topics import Topics
from streamer.events import Alert, AlertState, Summary

_LARGEST_BACKLOG = 50_000  # 18 hours of a team of 34. Past it, only alerts and summaries wait
_PATIENCE_S = 5.0
_LIVE_EXIT_S = 10.0
_CUT_OFF = "Monitoring was cut off, and has begun afresh"


class _Outgoing(NamedTuple):
    """An MQTT message that waits to be sent."""

    topic: str
    payload: str
    retain: bool = False
    outbox_key: str | None = None
    """Its key in the outbox, if it is stored there too."""


class MqttPublisher:
    """An output that queues messages, so that a slow or absent broker never holds up analysis.

    A task sends the queue. Only a live publisher retains states and takes acknowledgements, because
    a replay must not look like the present. `subjects` are this run's wearers, and `discovered` are
    those to announce to Home Assistant.
    """

    def __init__(
        self,
        address: BrokerAddress,
        station: str,
        prefix: str,
        warn: Callable[[str], None],
        *,
        is_live: bool = False,
        outbox: Outbox | None = None,
        subjects: Collection[str] = (),
        discovered: Sequence[str] = (),
        client_id: str | None = None,
    ) -> None:
        self._station = station
        self._topics = Topics(prefix)
        self._station_topic = self._topics.of_station(station)
        self._is_live = is_live
        self._outbox = outbox
        will = aiomqtt.Will(self._station_topic, "offline", qos=1, retain=is_live)
        self.connection = Connection(address, warn, will, client_id)
        self.other_runs = OtherRuns(station, subjects)
        self.on_ack: Callable[[str, float | None], None] = lambda alert_id, raised_t: None
        """Called with the `id` and the `raised_t` of each acknowledgement that comes."""
        self._discovery = [
            _Outgoing(topic, payload, retain=True)
            for topic, payload in home_assistant.discovery(self._topics, station, discovered)
        ]
        self._retained: list[_Outgoing] = []  # to be sent on this connection, if it lasts
        self._sent_states: dict[str, _Outgoing] = {}
        left_over = outbox.load() if outbox else []
        self._backlog = deque(
            _Outgoing(each.topic, each.payload, outbox_key=each.key) for each in left_over
        )
        self.last_left_seq = max((each.seq for each in left_over), default=0)
        """The highest `seq` that an earlier run left in the outbox, or 0."""
        self._statuses: dict[str, Message] = {}  # only the newest of each is worth sending
        self._wake = asyncio.Event()
        self._closing = False
        self._delivered = self._dropped = 0

    @property
    def unsent(self) -> int:
        """The number of messages that still wait or were dropped."""
        return len(self._backlog) + self._dropped

    @property
    def kept(self) -> int:
        """The number of unsent messages that are safe in the outbox."""
        if not (self._outbox and self._outbox.is_sound):
            return 0
        return sum(1 for outgoing in self._backlog if outgoing.outbox_key)

    def publish(self, message: Message) -> None:
        """Queue a message. Alerts and summaries also go to the outbox, and are never dropped."""
        event = message.event
        self._wake.set()
        if isinstance(event, Status):
            self._statuses[message.subject] = message
            return
        if isinstance(event, State):
            self.other_runs.own_start = message.run_start
        # A status must not arrive after a later message, or it would look like a repeat.
        self._statuses.pop(message.subject, None)
        must_arrive = isinstance(event, Alert | Summary)
        if len(self._backlog) >= _LARGEST_BACKLOG and not must_arrive:
            self._dropped += 1
            return
        topic = self._topics.of(message.subject, event.type)
        payload = message.to_json()
        key = None
        if self._outbox and must_arrive:
            key = self._outbox.add(message.seq, topic, payload)
        if self._outbox and self._is_live and isinstance(event, Alert):
            self._outbox.note_alert(event.id, payload, event.state is not AlertState.CLEARED)
        retain = self._is_live and isinstance(event, State)
        self._backlog.append(_Outgoing(topic, payload, retain, key))

    def clear_left_open(self, seq: int) -> int:
        """Clear the alerts that a crash of this station left open.

        The clearings are numbered from `seq`. Return the next free number.
        """
        for payload in self._outbox.open_alerts() if self._outbox else ():
            with contextlib.suppress(ValueError):
                left = decode_message(payload.encode())
                if left.station == self._station and isinstance(left.event, Alert):
                    self.publish(replace(left, seq=seq, event=cut_off(left.event, _CUT_OFF)))
                    seq += 1
        return seq

    async def __aenter__(self) -> Self:
        self._sender = asyncio.create_task(self.connection.keep(self._use))
        return self

    async def __aexit__(self, *exception: object) -> None:
        """Send what is left while the broker keeps taking it. A live run has a time limit too."""
        self._closing = True
        self._wake.set()
        delivered = -1
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LIVE_EXIT_S if self._is_live else None):
                while delivered < self._delivered and not self._sender.done():
                    delivered = self._delivered
                    await asyncio.wait([self._sender], timeout=_PATIENCE_S)
        self._sender.cancel()
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await self._sender
        finally:
            if self._outbox:
                self._outbox.close()

    async def _use(self, client: aiomqtt.Client) -> None:
        """Send and receive on one connection, until it fails or the publisher closes."""
        self._statuses.clear()
        self._retained = self._discovery.copy()
        # A broker that was restarted may have lost the states, and the open alerts with them.
        waiting = {outgoing.topic for outgoing in self._backlog}
        self._retained += [each for each in self._sent_states.values() if each.topic not in waiting]
        await client.publish(self._station_topic, "online", 1, self._is_live)
        if self._is_live:
            topics = *map(self._topics.of_anyone, ("ack", "state")), self._station_topic
            await client.subscribe([(topic, 1) for topic in topics])
        if self._discovery:
            await client.subscribe(home_assistant.STATUS_TOPIC, 1)
        tasks = [asyncio.create_task(job) for job in (self._send(client), self._receive(client))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for task in done:
            task.result()

    async def _send(self, client: aiomqtt.Client) -> None:
        """Send retained messages first, then the backlog, and statuses only when nothing waits."""
        while self._backlog or not self._closing:
            if self._retained:  # first, so that an old state cannot follow a newer one
                outgoing = self._retained.pop(0)
                await client.publish(outgoing.topic, outgoing.payload, 1, outgoing.retain)
            elif self._backlog:
                await self._send_oldest(client)
            elif self._statuses:
                status = self._statuses.pop(next(iter(self._statuses)))
                await client.publish(self._topics.of(status.subject, "status"), status.to_json())
            elif expired := self.other_runs.take_expired():
                self._retained += [_Outgoing(topic, "", retain=True) for topic in expired]
            else:
                self._wake.clear()
                await self._wake.wait()
        # A clean exit sends no will.
        await client.publish(self._station_topic, "offline", 1, self._is_live)

    async def _send_oldest(self, client: aiomqtt.Client) -> None:
        """Send the oldest message, and drop it from the queue only once the broker has it."""
        outgoing = self._backlog[0]
        await client.publish(outgoing.topic, outgoing.payload, 1, outgoing.retain)
        self._backlog.popleft()
        self._delivered += 1
        if outgoing.retain:
            self._sent_states[outgoing.topic] = outgoing
        if outgoing.outbox_key and self._outbox:
            self._outbox.remove(outgoing.outbox_key)

    async def _receive(self, client: aiomqtt.Client) -> None:
        """Handle what the broker sends. This also notices at once when the broker goes."""
        async for message in client.messages:
            topic, payload = message.topic.value, message.payload
            if topic == home_assistant.STATUS_TOPIC:
                if payload == b"online":
                    self._retained += [e for e in self._discovery if e not in self._retained]
            elif topic == self._station_topic:
                if payload != b"online":  # another run of this name has ended
                    self._retained.append(_Outgoing(topic, "online", retain=True))
            elif topic.endswith("/state"):
                self.other_runs.handle_state(topic, payload, message.retain)
            elif not message.retain and (ack := decode_ack(payload)):
                self.on_ack(*ack)
            self._wake.set()
