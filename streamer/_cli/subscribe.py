"""`pbwatch subscribe`."""

import asyncio
import contextlib
import json
import math
from argparse import Namespace
from contextlib import AsyncExitStack
from dataclasses import replace
from uuid import uuid4

import aiomqtt

from devices import InputError
from devices._live.timeline import Timeline
from streamer._cli.delivery import chosen_broker, chosen_console, live_output
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._limits import DEFAULT_PREFIX
from streamer._outputs.broker import BrokerAddress
from streamer._outputs.connection import Connection
from streamer._outputs.json_lines import JsonLines
from streamer._outputs.plain import PlainLines
from streamer._outputs.topics import Topics
from streamer._remote import Camp, RemoteWearer
from streamer._station import Output
from streamer._subject import Subject
from streamer._view.live import showing
from streamer._view.screen import Screen
from streamer.events import Alert, AlertState

_POLL_S = 0.1


def subscribe(arguments: Namespace, interrupt: Interrupt) -> int:
    if not isinstance(address := chosen_broker(arguments), BrokerAddress):
        raise InputError("give the address that the station printed, as in mqtt://127.0.0.1:1883.")
    return run_async(_watch(address, arguments, interrupt, Notices()))


class Subscription:
    def __init__(self, topics: Topics, camp: Camp, outputs: list[Output]) -> None:
        self._topics, self._camp, self._outputs = topics, camp, outputs
        self._client: aiomqtt.Client | None = None
        self._acks: list[tuple[str, str]] = []
        self.has_connected = False

    def acknowledge(self, owner: Subject, alert: Alert) -> None:
        """It shows as acknowledged only once its station says so."""
        if owner is self._camp.here:
            owner.note(replace(alert, state=AlertState.ACKNOWLEDGED))
        elif alert.state is AlertState.RAISED:
            name = owner.name if isinstance(owner, RemoteWearer) else owner.subject
            self._acks.append((self._topics.of(name, "ack"), json.dumps({"id": alert.id})))

    async def use(self, client: aiomqtt.Client) -> None:
        await client.subscribe(self._topics.of_anyone("+"), 1)
        self._client, self.has_connected = client, True
        try:
            async for received in client.messages:
                if message := self._camp.hear(received.topic.value, received.payload):
                    for output in self._outputs:
                        output.publish(message)
        finally:
            self._client = None

    async def send_acks(self) -> None:
        with contextlib.suppress(aiomqtt.MqttError):  # they wait for the next connection
            while self._acks and self._client:
                await self._client.publish(*self._acks[0], 1)
                del self._acks[0]


async def _watch(
    address: BrokerAddress, arguments: Namespace, interrupt: Interrupt, notices: Notices
) -> int:
    topics, console = Topics(arguments.mqtt_prefix or DEFAULT_PREFIX), chosen_console(arguments)
    camp, outputs = Camp(topics, Timeline().now_s), list[Output]()
    subscription, connection = (
        Subscription(topics, camp, outputs),
        Connection(address, notices.warn, session=f"pbwatch{uuid4().hex[:16]}"),
    )
    async with AsyncExitStack() as stack:
        out = live_output(stack, console)
        if console:
            screen = Screen(camp, "subscribed", subscription.acknowledge)
            stack.enter_context(notices.shown_by(screen.notify))
            await stack.enter_async_context(showing(screen, console))
        else:
            outputs.append(JsonLines(out, states=True) if arguments.json else PlainLines(out))
        listening = asyncio.create_task(connection.keep(subscription.use))
        stale: set[RemoteWearer] = set()
        while not (interrupt.requested or listening.done()) and camp.position_s < (
            arguments.duration or math.inf
        ):
            await asyncio.sleep(_POLL_S)
            await subscription.send_acks()
            camp.watch(connection.problem)
            stale, before = {wearer for wearer in camp.wearers if wearer.staleness}, stale
            for wearer in stale - before if not console else ():
                notices.warn(f"{wearer.subject} is stale: {wearer.staleness}")
        listening.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await listening
        if subscription.has_connected:
            await connection.end_session()
    if camp.ignored:
        notices.warn(f"{camp.ignored} messages were no events of pbwatch's, and were ignored")
    if not subscription.has_connected:
        notices.tell(f"error: {address} never answered. Check its address, and the password.")
    return 0 if subscription.has_connected else 1
