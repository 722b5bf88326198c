"""Where a broker is, and the one that pbwatch can run itself."""

import logging
import os
import socket
import ssl
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

from devices import InputError
from streamer._extras import import_extra

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    def tls_context(self) -> ssl.SSLContext | None:
        """It verifies the certificate and the host's name; by a private CA alone, if given."""
        return ssl.create_default_context(cafile=self.ca_file) if self.tls else None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_url(url: str) -> BrokerAddress:
    # The message leaves the URL out, since it may hold a password.
    problem = InputError(
        "that is not the address of a broker. Give mqtt://HOST[:PORT], mqtts://HOST[:PORT] or "
        "local. A user and password go before the host, percent-encoded: mqtt://USER:PASSWORD@HOST."
    )
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise problem from None
    has_extras = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or not parts.hostname or has_extras or port == 0:
        raise problem
    return BrokerAddress(
        parts.hostname,
        port or _PORTS[parts.scheme],
        tls=parts.scheme == "mqtts",
        username=unquote(parts.username) if parts.username else None,
        password=unquote(parts.password) if parts.password else None,
    )


def secured(
    address: BrokerAddress, user: str | None, password: str | None, ca_file: Path | None
) -> BrokerAddress:
    """With what its URL lacks: from the arguments, or failing that from the environment."""
    if ca_file and not address.tls:
        raise InputError("a CA is of no use without TLS. Give the broker as mqtts://.")
    address = replace(
        address,
        username=address.username or user or os.environ.get("PBWATCH_MQTT_USER"),
        password=address.password or password or os.environ.get("PBWATCH_MQTT_PASSWORD"),
        ca_file=ca_file,
    )
    try:
        address.tls_context()
    except OSError as error:
        raise InputError(
            f"{ca_file}: it is no CA ({error.strerror}). Give a PEM certificate."
        ) from None
    return address


@asynccontextmanager
async def local_broker(preferred_port: int = _PORTS["mqtt"]) -> AsyncIterator[BrokerAddress]:
    """Run amqtt in this process, on loopback alone. If the port is taken, any free one serves."""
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
