"""What a transport gives: an open link to one device."""

import typing
from typing import NamedTuple

from devices._protocols import PortSettings, Send


class Packet(NamedTuple):
    data: bytes
    source: str
    arrival_s: float


class Link(typing.Protocol):
    """Every failure is a DeviceError."""

    @property
    def offered(self) -> frozenset[str]:
        """The device's characteristics; none on a serial port."""

    async def read(self) -> list[Packet]:
        """Wait for one packet or more."""

    async def send(self, command: Send) -> None: ...

    async def subscribe(self, characteristic: str) -> None: ...

    async def configure(self, settings: PortSettings) -> None: ...
