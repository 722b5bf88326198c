"""Messages to an MQTT broker, in order, through its outages."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable
from typing import Self

import aiomqtt

from streamer._messages import Message, State, Status
from streamer._outputs.broker import BrokerAddress

_LARGEST_BACKLOG = 100_000  # seven weeks of one wearer's messages
_RETRY_S = (0.25, 0.5, 1.0, 2.0)
_PATIENCE_S = 5.0

_LOGGER = logging.getLogger(__name__)
_LOGGER.disabled = True  # faults are reported once, through `warn`


def topic_level(name: str) -> str:
    """Percent-encode whatever would split a level, be a wildcard, or pass for `_station`."""
    return "".join(
        "".join(f"%{byte:02X}" for byte in each.encode(errors="surrogatepass"))
        if each in "/+#% " or not each.isprintable() or (place == 0 and each in "_$")
        else each
        for place, each in enumerate(name)
    )


class MqttPublisher:
    """A task sends what `publish` queues, so a slow or absent broker never holds up analysis."""

    def __init__(
        self,
        address: BrokerAddress,
        station: str,
        prefix: str,
        warn: Callable[[str], None],
        *,
        retain: bool = False,
    ) -> None:
        self._address = address
        self._prefix = prefix
        self._station_topic = f"{prefix}/_station/{topic_level(station)}"
        self._warn = warn
        self._retain = retain  # never for a replay, which must not pass for the present
        self._backlog: deque[tuple[str, str, int, bool]] = deque()
        self._statuses: dict[str, Message] = {}  # only the newest of each is worth sending
        self._wake = asyncio.Event()
        self._closing = False
        self._published = self._delivered = 0

    @property
    def unsent(self) -> int:
        return self._published - self._delivered

    def publish(self, message: Message) -> None:
        topic = f"{self._prefix}/{topic_level(message.subject)}/{message.event.type}"
        self._wake.set()
        if isinstance(message.event, Status):
            self._statuses[topic] = message
            return
        # A status must not arrive after a later message, which would pass it off as a repeat.
        self._statuses.pop(topic.rpartition("/")[0] + "/status", None)
        self._published += 1
        if len(self._backlog) < _LARGEST_BACKLOG:
            retain = self._retain and isinstance(message.event, State)
            self._backlog.append((topic, message.to_json(), 1, retain))

    async def __aenter__(self) -> Self:
        self._sender = asyncio.create_task(self._stay_connected())
        return self

    async def __aexit__(self, *exception: object) -> None:
        """Go on sending for as long as the broker keeps taking messages."""
        self._closing = True
        self._wake.set()
        delivered = -1
        while delivered < self._delivered and not self._sender.done():
            delivered = self._delivered
            await asyncio.wait([self._sender], timeout=_PATIENCE_S)
        self._sender.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._sender

    async def _stay_connected(self) -> None:
        failures = 0
        while self._backlog or not self._closing:
            try:
                async with self._client() as client:
                    if failures:
                        self._warn(f"the broker at {self._address} answers again")
                    failures = 0
                    await self._send(client)
            except aiomqtt.MqttError as error:
                if not failures:
                    self._warn(
                        f"cannot reach the broker at {self._address} ({error}); "
                        "keeping its messages, and trying again"
                    )
                await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
                failures += 1

    async def _send(self, client: aiomqtt.Client) -> None:
        self._statuses.clear()
        await client.publish(self._station_topic, "online", 1, self._retain)
        while self._backlog or not self._closing:
            if self._backlog:
                await client.publish(*self._backlog[0])
                self._backlog.popleft()
                self._delivered += 1
            elif self._statuses:
                topic = next(iter(self._statuses))
                await client.publish(topic, self._statuses.pop(topic).to_json())
            else:
                self._wake.clear()
                await self._wake.wait()
        # A clean exit sends no will.
        await client.publish(self._station_topic, "offline", 1, self._retain)

    def _client(self) -> aiomqtt.Client:
        will = aiomqtt.Will(self._station_topic, "offline", 1, self._retain)
        return client_for(self._address, will)


def client_for(address: BrokerAddress, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
    return aiomqtt.Client(
        address.host,
        address.port,
        username=address.username,
        password=address.password,
        tls_context=ssl.create_default_context() if address.tls else None,
        will=will,
        timeout=_PATIENCE_S - 1,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_LOGGER,
    )
