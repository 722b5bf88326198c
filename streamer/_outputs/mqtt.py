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

from streamer._messages import Message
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
        self, address: BrokerAddress, station: str, prefix: str, warn: Callable[[str], None]
    ) -> None:
        self._address = address
        self._prefix = prefix
        self._station_topic = f"{prefix}/_station/{topic_level(station)}"
        self._warn = warn
        self._backlog: deque[tuple[str, str]] = deque()
        self._wake = asyncio.Event()
        self._closing = False
        self._published = self._delivered = 0

    @property
    def unsent(self) -> int:
        return self._published - self._delivered

    def publish(self, message: Message) -> None:
        self._published += 1
        if len(self._backlog) < _LARGEST_BACKLOG:
            topic = f"{self._prefix}/{topic_level(message.subject)}/{message.event.type}"
            self._backlog.append((topic, message.to_json()))
            self._wake.set()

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
        # Nothing is retained: a replay must never pass for a wearer's present state.
        await client.publish(self._station_topic, "online", qos=1)
        while self._backlog or not self._closing:
            if not self._backlog:
                self._wake.clear()
                await self._wake.wait()
                continue
            await client.publish(*self._backlog[0], qos=1)
            self._backlog.popleft()
            self._delivered += 1
        await client.publish(self._station_topic, "offline", qos=1)  # a clean exit sends no will

    def _client(self) -> aiomqtt.Client:
        address = self._address
        return aiomqtt.Client(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=ssl.create_default_context() if address.tls else None,
            will=aiomqtt.Will(self._station_topic, "offline", qos=1),
            timeout=_PATIENCE_S - 1,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_LOGGER,
        )
