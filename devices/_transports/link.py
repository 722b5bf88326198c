"""Define the interface that every transport gives: an open link to one device."""

import typing
from typing import NamedTuple

from devices._protocols import PortSettings, Send


class Packet(NamedTuple):
    """Holds bytes from a device, with their time of arrival on the timeline."""

    data: bytes
    source: str
    """The characteristic that sent it, or `SERIAL`."""
    arrival_s: float


class Link(typing.Protocol):
    """Exchanges bytes with one device. Every failure raises DeviceError."""

    @property
    def offered(self) -> frozenset[str]:
        """The device's Bluetooth characteristics. A serial port has none."""

    async def read(self) -> list[Packet]:
        """Wait for at least one packet, and return all that have arrived."""

    async def send(self, command: Send) -> None:
        """Write a command to the device."""

    async def subscribe(self, characteristic: str) -> None:
        """Ask for a characteristic's notifications. On a serial port this does nothing."""

    async def configure(self, settings: PortSettings) -> None:
        """Change a serial port's settings. Over Bluetooth LE this does nothing."""
