"""Messages to an MQTT broker, in order, through its outages."""

import asyncio
import contextlib
import json
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import aiomqtt

from streamer._decoding import decode_message
from streamer._messages import Message, State, Status
from streamer._outputs import home_assistant
from streamer._outputs.broker import BrokerAddress
from streamer._outputs.connection import Connection
from streamer._outputs.outbox import Outbox
from streamer._outputs.topics import Topics
from streamer.events import Alert, AlertState, Summary

_LARGEST_BACKLOG = 50_000  # 18 hours of a team of 34. Past it, only alerts and summaries wait
_PATIENCE_S = 5.0
_LIVE_EXIT_S = 10.0
_LONGEST_ACK = 1000
_CUT_OFF = "Monitoring was cut off, and has begun afresh"


class _Letter(NamedTuple):
    topic: str
    payload: str
    retain: bool = False
    outbox_key: str | None = None


class MqttPublisher:
    """A task sends what `publish` queues, so a slow or absent broker never holds up analysis.

    Only when `is_live` does it retain, and take acknowledgements: a replay must not pass for the
    present. `discovered` are the wearers to announce to Home Assistant.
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
        discovered: Sequence[str] = (),
    ) -> None:
        self._station, self._topics = station, Topics(prefix)
        self._station_topic = self._topics.of_station(station)
        self._is_live, self._outbox = is_live, outbox
        will = aiomqtt.Will(self._station_topic, "offline", 1, is_live)
        self.connection = Connection(address, warn, will)
        self.on_ack: Callable[[str], None] = lambda alert_id: None
        self._discovery = [
            _Letter(*each, True)
            for each in home_assistant.discovery(self._topics, station, discovered)
        ]
        self._undiscovered: list[_Letter] = []
        left_over = outbox.load() if outbox else []
        self._backlog = deque(_Letter(topic, text, False, key) for key, _, topic, text in left_over)
        self.last_left_seq = max((seq for _, seq, *_ in left_over), default=0)
        self._statuses: dict[str, Message] = {}  # only the newest of each is worth sending
        self._wake = asyncio.Event()
        self._closing = False
        self._delivered = self._dropped = 0

    @property
    def unsent(self) -> int:
        return len(self._backlog) + self._dropped

    @property
    def kept(self) -> int:
        """How many of the unsent are in the outbox."""
        is_sound = self._outbox and self._outbox.is_sound
        return sum(bool(letter.outbox_key) for letter in self._backlog) if is_sound else 0

    def publish(self, message: Message) -> None:
        event = message.event
        self._wake.set()
        if isinstance(event, Status):
            self._statuses[message.subject] = message
            return
        # A status must not arrive after a later message, which would pass it off as a repeat.
        self._statuses.pop(message.subject, None)
        must_arrive = isinstance(event, Alert | Summary)
        if len(self._backlog) >= _LARGEST_BACKLOG and not must_arrive:
            self._dropped += 1
            return
        topic, payload = self._topics.of(message.subject, event.type), message.to_json()
        key = (
            self._outbox.add(message.seq, topic, payload) if self._outbox and must_arrive else None
        )
        if self._outbox and self._is_live and isinstance(event, Alert):
            self._outbox.note_alert(event.id, payload, event.state is not AlertState.CLEARED)
        self._backlog.append(
            _Letter(topic, payload, self._is_live and isinstance(event, State), key)
        )

    def clear_left_open(self, subjects: Collection[str], seq: int) -> int:
        """Close the alerts about them that a crash left open. Takes and returns the next seq."""
        for payload in self._outbox.open_alerts() if self._outbox else ():
            with contextlib.suppress(ValueError):
                left = decode_message(payload.encode())
                is_own = left.station == self._station and left.subject in subjects
                if is_own and isinstance(left.event, Alert):
                    alert = replace(
                        left.event, state=AlertState.CLEARED, repeat=0, message=_CUT_OFF
                    )
                    self.publish(replace(left, seq=seq, event=alert))
                    seq += 1
        return seq

    async def __aenter__(self) -> Self:
        self._sender = asyncio.create_task(self.connection.keep(self._use))
        return self

    async def __aexit__(self, *exception: object) -> None:
        """A replay goes on sending for as long as the broker keeps taking messages."""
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
        self._statuses.clear()
        self._undiscovered = self._discovery.copy()
        await client.publish(self._station_topic, "online", 1, self._is_live)
        if self._is_live:
            await client.subscribe(self._topics.of_anyone("ack"), 1)
        if self._discovery:
            await client.subscribe(home_assistant.STATUS_TOPIC, 1)
        tasks = [asyncio.create_task(job) for job in (self._send(client), self._listen(client))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for task in done:
            task.result()

    async def _send(self, client: aiomqtt.Client) -> None:
        while self._backlog or not self._closing:
            if self._backlog:
                topic, payload, retain, key = self._backlog[0]
                await client.publish(topic, payload, 1, retain)
                self._backlog.popleft()
                self._delivered += 1
                if key and self._outbox:
                    self._outbox.remove(key)
            elif self._undiscovered:
                topic, payload, retain, _ = self._undiscovered.pop()
                await client.publish(topic, payload, 1, retain)
            elif self._statuses:
                status = self._statuses.pop(next(iter(self._statuses)))
                await client.publish(self._topics.of(status.subject, "status"), status.to_json())
            else:
                self._wake.clear()
                await self._wake.wait()
        # A clean exit sends no will.
        await client.publish(self._station_topic, "offline", 1, self._is_live)

    async def _listen(self, client: aiomqtt.Client) -> None:
        """This also notices at once when the broker goes."""
        async for message in client.messages:
            if message.topic.value == home_assistant.STATUS_TOPIC:
                self._undiscovered = self._discovery * (message.payload == b"online")
                self._wake.set()
            elif not message.retain and (alert_id := _acknowledged_id(message.payload)):
                self.on_ack(alert_id)


def _acknowledged_id(payload: bytes) -> str | None:
    try:
        alert_id = json.loads(payload[:_LONGEST_ACK])["id"]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return alert_id if isinstance(alert_id, str) else None
