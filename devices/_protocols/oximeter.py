"""Decode the Bluetooth SIG's Pulse Oximeter service."""

import math
import struct
from collections.abc import Iterator

from devices._protocols.base import (
    SERIAL,
    Block,
    DeviceError,
    Kind,
    Protocol,
    Step,
    Stream,
    Subscribe,
    Timing,
    standard_uuid,
)
from devices._protocols.readings import NO_READING, OXIMETRY, Reading, reading

SERVICE, CONTINUOUS, SPOT_CHECK = (standard_uuid(short) for short in (0x1822, 0x2A5F, 0x2A5E))

# The fields after the first SpO2 and pulse, with their sizes in bytes, in their flags' order.
_OPTIONAL_FIELDS = (("fast", 4), ("slow", 4), ("status", 2), ("sensor", 3), ("amplitude", 2))
_SPECIALS = range(0x07FE, 0x0803)  # SFLOAT's codes for NaN, infinity and the like
# From storage, demo, test, calibrating, unavailable, invalid.
_BAD_STATUS = sum(1 << bit for bit in (9, 10, 11, 12, 13, 15))
# Equipment fault, inadequate signal, no pulse, off the user, displaced, faulty, unplugged.
_BAD_SENSOR = sum(1 << bit for bit in (1, 3, 7, 11, 13, 14, 15))


def sfloat(word: int) -> float:
    """Decode a 16-bit SFLOAT: a signed exponent of ten in 4 bits, and a signed mantissa in 12."""
    if word in _SPECIALS:
        return math.nan
    exponent = (word >> 12 ^ 0x8) - 0x8
    mantissa = (word & 0xFFF ^ 0x800) - 0x800
    return float(f"{mantissa}e{exponent}")


def parse_continuous(packet: bytes) -> Reading | None:
    """Return the reading in a continuous measurement, or None if the packet is too short."""
    fields = {"normal": packet[1:5]}
    end = 5
    for bit, (name, size) in enumerate(_OPTIONAL_FIELDS):
        if packet and packet[0] >> bit & 1:
            fields[name] = packet[end : end + size]
            end += size
    if len(packet) < end:
        return None
    status, sensor = (int.from_bytes(fields.get(n, b""), "little") for n in ("status", "sensor"))
    if status & _BAD_STATUS or sensor & _BAD_SENSOR:
        return NO_READING
    # Averaging blunts short dips, so prefer the fast reading.
    normal, fast = (
        reading(*map(sfloat, struct.unpack("<2H", fields.get(name, fields["normal"]))))
        for name in ("normal", "fast")
    )
    return normal if math.isnan(fast.spo2) else fast


class Oximeter(Protocol):
    """Reads any oximeter that sends continuous readings by the standard service."""

    streams = (Stream(OXIMETRY, None, Timing.ON_ARRIVAL),)

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        if SPOT_CHECK in offered and CONTINUOUS not in offered:
            raise DeviceError("it only makes spot checks. Use an oximeter that reads continuously.")
        yield Subscribe(CONTINUOUS)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        values = parse_continuous(data)
        return [Block.reading(self.streams[0], values)] if values else []


KIND = Kind(name="oximeter", ble=Oximeter, service=SERVICE)
