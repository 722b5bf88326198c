"""Stay connected to a broker."""

import asyncio
import contextlib
import logging
import re
import socket
from collections.abc import Awaitable, Callable
from typing import Any
from uuid import uuid4

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from streamer._outputs.mqtt.access import RefusedError, check_access
from streamer._outputs.mqtt.broker import BrokerAddress

PATIENCE_S = 4.0

_RETRY_S = (0.25, 0.5, 1.0, 2.0)
_KEEP_ALIVE_S = 15  # so that both ends notice a dead link within half a minute
_MOST_UNREAD = 10_000
_BAD_LOGIN = (4, 5, 134, 135)  # "bad user name or password" and "not authorised", in 3.1.1 and 5

_LOGGER = logging.getLogger(__name__)
_LOGGER.disabled = True  # faults are reported once, by whoever connects


def client_for(
    address: BrokerAddress,
    will: aiomqtt.Will | None = None,
    client_id: str | None = None,
    is_lasting: bool = False,
) -> aiomqtt.Client:
    """Return a client that is not yet connected. `Connection` explains `is_lasting`."""
    return aiomqtt.Client(
        address.host,
        address.port,
        identifier=client_id,
        clean_session=not is_lasting,
        username=address.username,
        password=address.password,
        tls_context=address.tls_context(),
        will=will,
        timeout=PATIENCE_S,
        keepalive=_KEEP_ALIVE_S,
        max_queued_incoming_messages=_MOST_UNREAD,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_LOGGER,
    )


def refusal(address: BrokerAddress, error: aiomqtt.MqttError) -> str | None:
    """Return what to tell the user if the broker answered but said no, and otherwise None."""
    if isinstance(error, RefusedError):
        return f"{address}: {error}. Check the user and the prefix"
    if not (isinstance(error, MqttConnectError) and error.rc in _BAD_LOGIN):
        return None
    if address.username:
        return f"the user name or password is refused by the broker at {address}. Check both"
    return (
        f"a user name and password are needed by the broker at {address}. "
        "Give them in PBWATCH_MQTT_USER and PBWATCH_MQTT_PASSWORD"
    )


def _ignore_closed_socket(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Report the event loop's errors, except one that aiomqtt causes and that is harmless.

    aiomqtt asks the loop to watch its socket one turn late, when the broker may have closed it.
    """
    is_late = re.search(r"\badd_(reader|writer)\(", context["message"])
    if not (is_late and isinstance(context.get("exception"), OSError | ValueError)):
        loop.default_exception_handler(context)


class Connection:
    """Connects to a broker again whenever the link fails, always under one client id.

    The broker then ends the old connection first, so that its last will ("offline") cannot come
    after the new connection's messages. With `is_lasting`, the session is persistent: the broker
    keeps what comes while the link is down.
    """

    def __init__(
        self,
        address: BrokerAddress,
        warn: Callable[[str], None],
        will: aiomqtt.Will | None = None,
        client_id: str | None = None,
        is_lasting: bool = False,
    ) -> None:
        self._address = address
        self._warn = warn
        self._will = will
        self._client_id = client_id or f"pbwatch{uuid4().hex[:16]}"
        self._is_lasting = is_lasting
        self.problem: str | None = None
        """The reason why the broker cannot be used, or None if it can."""
        self.is_refused = False
        """Whether the broker answers, but does not let this user in."""

    async def keep(self, use: Callable[[aiomqtt.Client], Awaitable[None]]) -> None:
        """Call `use` on each new connection, until it returns."""
        asyncio.get_running_loop().set_exception_handler(_ignore_closed_socket)
        failures = 0
        while True:
            try:
                if self._will:
                    await check_access(self._address, self._will.topic, "online", PATIENCE_S)
                async with client_for(
                    self._address, self._will, self._client_id, self._is_lasting
                ) as client:
                    if self.problem:
                        self._warn(f"the broker at {self._address} answers again")
                    failures = 0
                    self.problem = None
                    self.is_refused = False
                    return await use(client)
            except aiomqtt.MqttError as error:
                self._note_failure(error)
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    async def end_session(self) -> None:
        """End a lasting session, or the broker would go on keeping messages for it."""
        with contextlib.suppress(aiomqtt.MqttError):
            if not self.problem:
                async with client_for(self._address, client_id=self._client_id):
                    pass

    def _note_failure(self, error: aiomqtt.MqttError) -> None:
        """Record a failure, and warn only if it is the first of its kind in this outage."""
        refused = refusal(self._address, error)
        is_new_problem = not self.problem or bool(refused) != self.is_refused
        self.problem = refused or f"cannot reach the broker at {self._address} ({error})"
        self.is_refused = bool(refused)
        if is_new_problem:
            self._warn(f"{self.problem}; trying again")
