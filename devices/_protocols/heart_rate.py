"""Decode the Bluetooth SIG's Heart Rate service, which nearly every chest strap has."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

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
    Warn,
    standard_uuid,
)
from devices._protocols.options import Options
from devices.samples import Role

SERVICE, MEASUREMENT = standard_uuid(0x180D), standard_uuid(0x2A37)

_RATE = Stream((Role.HR,), None, Timing.ON_ARRIVAL)
_BEATS = Stream((Role.RR,), None, Timing.COUNTED)
_WIDE_RATE, _CONTACT, _KNOWS_CONTACT, _HAS_ENERGY, _HAS_RR = (1 << bit for bit in range(5))
_RR_TICKS_PER_S = 1024
_LONGEST_RR_MS = 5000


class Measurement(NamedTuple):
    """Holds one notification: the heart rate, and the RR intervals since the last one."""

    bpm: int
    rr_ms: list[float]
    is_off_skin: bool


def parse_measurement(packet: bytes) -> Measurement | None:
    """Return the measurement in a packet, or None if the packet is too short."""
    flags = packet[0] if packet else 0
    layout = "<xH" if flags & _WIDE_RATE else "<xB"
    if flags & _HAS_ENERGY:
        layout += "2x"
    head = struct.Struct(layout)
    if len(packet) < head.size:
        return None
    count = (len(packet) - head.size) // 2 if flags & _HAS_RR else 0
    ticks = struct.unpack_from(f"<{count}H", packet, head.size)
    return Measurement(
        bpm=head.unpack_from(packet)[0],
        rr_ms=[1000 * tick / _RR_TICKS_PER_S for tick in ticks],
        is_off_skin=flags & (_KNOWS_CONTACT | _CONTACT) == _KNOWS_CONTACT,
    )


class HeartRate(Protocol):
    """Reads heart rate and RR intervals from any strap with the standard service."""

    streams = (_BEATS, _RATE)

    def __init__(self, options: Options) -> None:
        self._beat_s = 0.0  # there are no stamps, so the sum of the intervals is the clock

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        yield Subscribe(MEASUREMENT)

    def fall_back(self, offered: frozenset[str], lack: str) -> Iterator[Step]:
        """Yield the steps that use this service, for a strap that lacks its maker's own.

        `lack` tells the user what is missing.
        """
        if MEASUREMENT not in offered:
            raise DeviceError(f"{lack}, and no heart rate. Check its kind with pbwatch scan.")
        yield Warn(f"{lack}, so it gives only its heart rate. Update its firmware for the ECG.")
        yield Subscribe(MEASUREMENT)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        if (measured := parse_measurement(data)) is None:
            return []
        has_rate = measured.bpm and not measured.is_off_skin
        blocks = [Block.reading(_RATE, [measured.bpm if has_rate else math.nan])]
        rr_ms = np.array([rr for rr in measured.rr_ms if has_rate and 0 < rr < _LONGEST_RR_MS])
        if len(rr_ms):
            times_s = self._beat_s + np.cumsum(rr_ms) / 1000
            blocks.append(Block(_BEATS, times_s, rr_ms[:, None], self._beat_s, times_s[-1]))
            self._beat_s = times_s[-1]
        return blocks


KIND = Kind(name="heart-rate", ble=HeartRate, service=SERVICE)
