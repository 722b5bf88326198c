"""Decode a Contec CMS50D+ or CMS50E on its USB cable, in the old protocol or the new."""

from collections.abc import Iterator

from devices._protocols import berrymed
from devices._protocols.base import (
    SERIAL,
    Block,
    Kind,
    PortSettings,
    Protocol,
    Send,
    Step,
    Stream,
    Timing,
    Wait,
)
from devices._protocols.options import Options
from devices._protocols.readings import NO_READING, OXIMETRY, Reading, reading
from devices._protocols.unchecked import FixedPackets, RepeatedReadings

START, STOP, KEEP_ALIVE = (bytes([0x7D, 0x81, code]) + b"\x80" * 6 for code in (0xA1, 0xA2, 0xAF))

_STREAM = Stream(OXIMETRY, 60, Timing.COUNTED)
_PORTS = {"old": PortSettings(19_200, odd_parity=True), "new": PortSettings(115_200)}
_LISTEN_S = 1.5
_KEEP_ALIVE_S = 5.0


def parse_old(packet: bytes) -> Reading:
    """Return the reading in a packet of the old protocol.

    The layout is BerryMed's, except that bit 5 of the first byte only says that SpO2 is falling.
    """
    return berrymed.parse_packet(packet, first_byte_faults=0x10)


def parse_new(packet: bytes) -> Reading:
    """Return the reading in a packet of the new protocol.

    Each data byte is sent with its top bit set, and the second byte holds their true top bits.
    """
    top_bits = packet[1]
    spo2 = packet[6] & 0x7F | (top_bits & 0x10) << 3
    pulse = packet[5] & 0x7F | (top_bits & 0x08) << 4
    return NO_READING if top_bits & 0x01 else reading(spo2, pulse)


class Cms50(Protocol):
    """Reads a CMS50. The model's name does not tell its protocol, so both are tried in turn."""

    streams = (_STREAM,)

    def __init__(self, options: Options) -> None:
        self._protocol = options.choice("protocol", _PORTS)
        self.port = _PORTS["new"]
        self._decoders = {
            "old": RepeatedReadings(_STREAM, berrymed.bci_packets(), parse_old),
            "new": RepeatedReadings(_STREAM, FixedPackets(rb"\x01[\x80-\xff]{8}", 9), parse_new),
        }
        self._was_started = False

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        while True:
            if self._protocol != "new":
                yield _PORTS["old"]
                yield Wait(_LISTEN_S, until=lambda: self._protocol)
            if self._protocol == "old":
                return
            yield _PORTS["new"]
            self._was_started = True
            yield Send(START)
            yield Wait(_LISTEN_S, until=lambda: self._decoders["new"].is_locked)
            while self._decoders["new"].is_locked and self._protocol != "old":
                yield Wait(_KEEP_ALIVE_S)
                yield Send(KEEP_ALIVE)

    def farewell(self) -> list[Send]:
        return [Send(STOP)] if self._was_started and self._protocol != "old" else []

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        if self._protocol:
            return self._decoders[self._protocol].receive(data)
        for protocol, decoder in self._decoders.items():
            blocks = decoder.receive(data)
            if decoder.is_locked:
                self._protocol = protocol
                return blocks
        return []


KIND = Kind(name="cms50", serial=Cms50, name_pattern="CMS50|Contec")
