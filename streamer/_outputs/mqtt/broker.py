"""Read a broker's address and credentials from a URL, the options and the environment."""

import os
import ssl
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

from devices import InputError

USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class BrokerAddress:
    """Where a broker is and how to log in. Its text never shows the user or the password."""

    host: str
    port: int
    tls: bool = False
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    def tls_context(self) -> ssl.SSLContext | None:
        """Return a context that verifies the certificate and the host name, or None without TLS.

        With a `ca_file`, only that CA is trusted.
        """
        return ssl.create_default_context(cafile=self.ca_file) if self.tls else None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_url(url: str) -> BrokerAddress:
    """Return the address in an mqtt:// or mqtts:// URL, or raise InputError."""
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
    if parts.scheme not in USUAL_PORTS or not parts.hostname or has_extras or port == 0:
        raise problem
    return BrokerAddress(
        parts.hostname,
        port or USUAL_PORTS[parts.scheme],
        tls=parts.scheme == "mqtts",
        username=unquote(parts.username) if parts.username else None,
        password=unquote(parts.password) if parts.password else None,
    )


def secured(
    address: BrokerAddress, user: str | None, password: str | None, ca_file: Path | None
) -> BrokerAddress:
    """Return the address with a CA, and with any user or password that its URL lacks.

    Those come from the arguments or, failing that, from the environment.
    """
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
