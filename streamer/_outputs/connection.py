"""Stay connected to a broker."""

import asyncio
import contextlib
import logging
import re
import socket
from collections.abc import Awaitable, Callable
from typing import Any

import aiomqtt

from streamer._outputs.access import check_access
from streamer._outputs.broker import BrokerAddress

PATIENCE_S = 4.0

_RETRY_S = (0.25, 0.5, 1.0, 2.0)
_KEEP_ALIVE_S = 15  # so the will comes, and a dead link shows, within half a minute
_MOST_UNREAD = 10_000

_LOGGER = logging.getLogger(__name__)
_LOGGER.disabled = True  # faults are reported once, by whoever connects


def client_for(
    address: BrokerAddress,
    will: aiomqtt.Will | None = None,
    session: str | None = None,
    is_lasting: bool = False,
) -> aiomqtt.Client:
    return aiomqtt.Client(
        address.host,
        address.port,
        identifier=session,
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


def _overlook_closed_socket(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """aiomqtt asks to watch its socket a turn later, by when a broker may have closed it."""
    is_late = re.search(r"\badd_(reader|writer)\(", context["message"])
    if not (is_late and isinstance(context.get("exception"), OSError | ValueError)):
        loop.default_exception_handler(context)


class Connection:
    """With a `session`, the broker keeps what comes while the link is down."""

    def __init__(
        self,
        address: BrokerAddress,
        warn: Callable[[str], None],
        will: aiomqtt.Will | None = None,
        session: str | None = None,
    ) -> None:
        self._address, self._warn, self._will, self._session = address, warn, will, session
        self.problem: str | None = None
        """While the broker cannot be reached, why."""

    async def keep(self, use: Callable[[aiomqtt.Client], Awaitable[None]]) -> None:
        """Call `use` on each new connection, until it returns."""
        asyncio.get_running_loop().set_exception_handler(_overlook_closed_socket)
        failures = 0
        while True:
            try:
                if self._will:
                    await check_access(self._address, self._will.topic, "online", PATIENCE_S)
                session = self._session
                async with client_for(self._address, self._will, session, bool(session)) as client:
                    if self.problem:
                        self._warn(f"the broker at {self._address} answers again")
                    failures, self.problem = 0, None
                    return await use(client)
            except aiomqtt.MqttError as error:
                self.problem = f"cannot reach the broker at {self._address} ({error})"
                if not failures:
                    self._warn(f"{self.problem}; trying again")
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    async def end_session(self) -> None:
        """Or the broker would go on keeping messages for it."""
        with contextlib.suppress(aiomqtt.MqttError):
            if not self.problem:
                async with client_for(self._address, session=self._session):
                    pass
