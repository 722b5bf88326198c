"""Run a broker inside this process, for `--mqtt local`."""

import logging
import socket
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from devices._extras import import_extra
from streamer._outputs.mqtt.broker import USUAL_PORTS, BrokerAddress

_LOOPBACK = "127.0.0.1"


@asynccontextmanager
async def local_broker(preferred_port: int = USUAL_PORTS["mqtt"]) -> AsyncIterator[BrokerAddress]:
    """Run amqtt on loopback only, and yield its address. If the port is taken, use any other."""
    amqtt = import_extra(
        "amqtt.broker", extra="broker", requirement="amqtt>=0.11.3", purpose="--mqtt local"
    )
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    address = BrokerAddress(_LOOPBACK, _free_port(preferred_port))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        broker = amqtt.Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{address.host}:{address.port}"}},
                "plugins": {
                    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
                },
            }
        )
    await broker.start()
    try:
        yield address
    finally:
        await broker.shutdown()


def _free_port(preferred: int) -> int:
    try:
        probe = socket.create_server((_LOOPBACK, preferred))
    except OSError:
        probe = socket.create_server((_LOOPBACK, 0))
    with probe:
        return int(probe.getsockname()[1])
