"""`pbwatch subscribe`: watch the stations on a broker from another computer."""

import asyncio
import contextlib
import json
import math
from argparse import Namespace
from collections import deque
from contextlib import AsyncExitStack
from functools import partial
from typing import NamedTuple

import aiomqtt

from devices import InputError
from devices._live import Timeline
from streamer._cli.delivery import chosen_broker, chosen_console, live_output
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._messages import GapDetector, Subject
from streamer._outputs import JsonLines, PlainLines
from streamer._outputs.mqtt import BrokerAddress, Connection, Topics
from streamer._station import Output
from streamer._station.remote import RemoteState, RemoteSubject
from streamer._value_rules import DEFAULT_PREFIX
from streamer._view import Screen, showing
from streamer.events import Alert, AlertKind

_POLL_S = 0.1
_ACK_VALID_S = 30.0  # a later one would keep the station quiet for longer than it was meant to


def subscribe(arguments: Namespace, interrupt: Interrupt) -> int:
    if not isinstance(address := chosen_broker(arguments), BrokerAddress):
        raise InputError("give the address that the station printed, as in mqtt://127.0.0.1:1883.")
    return run_async(_watch(address, arguments, interrupt, Notices()))


class _Ack(NamedTuple):
    """An acknowledgement that waits to be sent to its station."""

    made_s: float
    topic: str
    payload: str


class Subscription:
    """Passes a broker's messages to the remote state, and sends acknowledgements back."""

    def __init__(self, topics: Topics, remote: RemoteState, outputs: list[Output]) -> None:
        self._topics = topics
        self._remote = remote
        self._outputs = outputs
        self._client: aiomqtt.Client | None = None
        self._acks: deque[_Ack] = deque()
        self.has_connected = False

    def acknowledge(self, owner: Subject, alert: Alert) -> str | None:
        """Acknowledge an alert here and at its station. Return a remark if that is out of reach."""
        self._remote.acknowledge(alert.id, alert.raised_t)
        if not isinstance(owner, RemoteSubject):
            return None
        payload = json.dumps({"id": alert.id, "raised_t": alert.raised_t})
        self._acks.append(
            _Ack(self._remote.position_s, self._topics.of(owner.name, "ack"), payload)
        )
        if alert.id in owner.alerts and (owner.staleness or not self._client):
            return "but the station cannot hear it"
        return None

    async def use(self, client: aiomqtt.Client) -> None:
        """Subscribe on a new connection, and handle its messages until it is lost."""
        await client.subscribe(self._topics.of_anyone("+"), 1)
        self._client, self.has_connected = client, True
        try:
            async for received in client.messages:
                topic, payload = received.topic.value, received.payload
                if message := self._remote.handle(topic, payload, received.retain):
                    for output in self._outputs:
                        output.publish(message)
        finally:
            self._client = None

    async def send_acks(self) -> None:
        """Send the waiting acknowledgements, and drop those that have waited too long."""
        with contextlib.suppress(aiomqtt.MqttError):  # they wait for the next connection
            while self._acks and self._client:
                ack = self._acks[0]
                if self._remote.position_s - ack.made_s < _ACK_VALID_S:
                    await self._client.publish(ack.topic, ack.payload, 1)
                self._acks.popleft()


async def _watch(
    address: BrokerAddress, arguments: Namespace, interrupt: Interrupt, notices: Notices
) -> int:
    """Show the stations' events until asked to stop, and return the exit status."""
    topics = Topics(arguments.mqtt_prefix or DEFAULT_PREFIX)
    console = chosen_console(arguments)
    remote = RemoteState(topics, Timeline().now_s)
    outputs: list[Output] = []
    subscription = Subscription(topics, remote, outputs)
    connection = Connection(address, notices.warn, is_lasting=True)

    def should_continue() -> bool:
        was_never_accepted = connection.is_refused and not subscription.has_connected
        is_over = interrupt.requested or remote.position_s >= (arguments.duration or math.inf)
        return not (was_never_accepted or is_over or listening.done())

    async with AsyncExitStack() as stack:
        out = live_output(stack, console)
        if console:
            screen = Screen(remote, "subscribed", subscription.acknowledge, interrupt.request)
            stack.enter_context(notices.shown_by(screen.notify))
            await stack.enter_async_context(showing(screen, console))
        else:
            outputs.append(JsonLines(out, states=True) if arguments.json else PlainLines(out))
            remote.own_alarms.on_alert = partial(_warn_of_own_alert, notices)
        listening = asyncio.create_task(connection.keep(subscription.use))
        gap_detector = GapDetector(remote.position_s)
        while should_continue():
            await asyncio.sleep(_POLL_S)
            if gap := gap_detector.check(remote.position_s):
                remote.own_alarms.note_gap(gap)
            remote.watch(connection.problem)
            await subscription.send_acks()
        listening.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await listening
        if subscription.has_connected:
            await connection.end_session()
    if remote.ignored:
        notices.warn(f"{remote.ignored} messages were no events of pbwatch's, and were ignored")
    if subscription.has_connected:
        return 0
    if connection.is_refused:
        notices.tell(f"error: {connection.problem}.")
    else:
        notices.tell(f"error: {address} never answered. Check its address, and that it runs.")
    return 1


def _warn_of_own_alert(notices: Notices, alert: Alert) -> None:
    if alert.kind is not AlertKind.BROKER_LOST:  # the connection warns of that itself
        notices.warn(alert.message)
