"""Decode BerryMed oximeters, which use the BCI five-byte protocol over USB serial or BLE."""

from collections.abc import Iterator

from devices._protocols.base import SERIAL, Block, Kind, Protocol, Step, Stream, Subscribe, Timing
from devices._protocols.options import Options
from devices._protocols.readings import NO_READING, OXIMETRY, Reading, reading
from devices._protocols.unchecked import FixedPackets, RepeatedReadings

SERVICE = "49535343-fe7d-4ae5-8fa9-9fafd205e455"  # other makers' devices have it too
PACKETS = "49535343-1e4d-4bd9-ba61-23c647249616"

_NONIN_FIRST_BYTE = 0x01  # a Nonin's frames fit this layout too, with this in place of SpO2


def bci_packets() -> FixedPackets:
    """Return a finder of BCI packets: five bytes, of which only the first has its top bit set."""
    return FixedPackets(rb"[\x80-\xff][\x00-\x7f]{4}", 5)


def parse_packet(packet: bytes, first_byte_faults: int = 0x30) -> Reading:
    """Return the reading in a BCI packet, or no reading if the packet flags a fault.

    The first byte flags no signal and no probe. The third byte flags no finger.
    """
    if packet[0] & first_byte_faults or packet[2] & 0x10 or packet[4] == _NONIN_FIRST_BYTE:
        return NO_READING
    return reading(packet[4], (packet[2] & 0x40) << 1 | packet[3])


class BerryMed(Protocol):
    """Reads a BerryMed oximeter, which sends 100 packets a second without being asked."""

    streams = (Stream(OXIMETRY, 100, Timing.COUNTED),)

    def __init__(self, options: Options) -> None:
        self._readings = RepeatedReadings(self.streams[0], bci_packets(), parse_packet)

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        yield Subscribe(PACKETS)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        return self._readings.receive(data)


KIND = Kind(name="berrymed", serial=BerryMed, ble=BerryMed, name_pattern="BerryMed")
