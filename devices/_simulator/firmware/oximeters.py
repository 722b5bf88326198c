"""Simulate the five kinds of oximeter."""

import struct
from typing import ClassVar

import numpy as np

from devices._protocols import berrymed, cms50, nonin, o2ring, oximeter
from devices._simulator.firmware.base import Firmware, Output, Sampler
from devices.samples import _Floats

_LOW_PERCENT = 15


class Oximeter(Firmware):
    """Plays an oximeter with the standard Bluetooth service."""

    services: ClassVar = {oximeter.SERVICE: {oximeter.CONTINUOUS: "notify"}}

    def power_on(self, now_s: float) -> None:
        self.samplers[0] = Sampler(now_s, 1)

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        ((spo2, pulse),) = self.sensors.oximetry(times_s)
        return [Output(struct.pack("<B3H3x", 0x0C, spo2, pulse, 0x0020), oximeter.CONTINUOUS)]


class Nonin(Firmware):
    """Plays a Nonin. Over serial it is a new 9560, which is silent until it is given a format."""

    services: ClassVar = {nonin.SERVICE: {nonin.MEASUREMENT: "notify"}}

    def power_on(self, now_s: float) -> None:
        if not self.spec.is_serial:
            self.samplers[0] = Sampler(now_s, 1)
        elif self.spec.options.get("model") == "xpod":
            self.samplers[0] = Sampler(now_s, nonin.PACKET_HZ)

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        if not any(selection in data for selection in nonin.SELECTIONS.values()):
            return []
        self.samplers.setdefault(0, Sampler(now_s, nonin.PACKET_HZ))
        return [Output(b"\x06")]

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        ((spo2, pulse),) = self.sensors.oximetry(times_s)
        is_low = self.battery_percent < _LOW_PERCENT
        if not self.spec.is_serial:
            fields = 10, 0x14 | is_low << 5, 30, 300, number % (1 << 16), spo2, pulse
            return [Output(struct.pack(">3B2HBH", *fields), nonin.MEASUREMENT)]
        values = {0: pulse >> 7, 1: pulse & 0x7F, 2: spo2, 7: int(is_low), 9: spo2}
        frames = (
            [0x01, 0x80 | (place == 0), 90 + 3 * place, values.get(place, 0)]
            for place in range(nonin.PACKET_FRAMES)
        )
        return [Output(b"".join(bytes([*frame, sum(frame) % 256]) for frame in frames))]


class BerryMed(Firmware):
    """Plays a BerryMed, which sends 100 packets a second."""

    services: ClassVar = {berrymed.SERVICE: {berrymed.PACKETS: "notify"}}

    def power_on(self, now_s: float) -> None:
        self.samplers[0] = Sampler(now_s, 100, None)

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        return self.stream(_bci(self.sensors.oximetry(times_s)), berrymed.PACKETS)


class Cms50(Firmware):
    """Plays a CMS50. It uses the new protocol, unless the options ask for the old."""

    def power_on(self, now_s: float) -> None:
        self._is_old = self.spec.options.get("protocol") == "old"
        if self._is_old:
            self.samplers[0] = Sampler(now_s, 60, None)

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        if not self._is_old and cms50.START in data:
            self.samplers.setdefault(0, Sampler(now_s, 60, None))
        if not self._is_old and cms50.STOP in data:
            self.samplers.clear()
            return [Output(b"\x0c\x80")]
        return []

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        readings = self.sensors.oximetry(times_s)
        if self._is_old:
            return [Output(_bci(readings))]
        packets = (
            bytes([0x01, 0xE0 | pulse >> 7 << 3, 0x85, 0xB3, 0x96, 0x80 | pulse, 0x80 | spo2])
            for spo2, pulse in readings
        )
        return [Output(b"".join(packet + b"\xff\xff" for packet in packets))]


class O2Ring(Firmware):
    """Plays an O2Ring, which answers each request with one reading."""

    services: ClassVar = {
        o2ring.SERVICE: {o2ring.REQUESTS: "write-without-response", o2ring.ANSWERS: "notify"}
    }

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        return self.encode(0, 0, np.array([now_s])) if data == o2ring.READ else []

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        ((spo2, pulse),) = self.sensors.oximetry(times_s)
        answer = o2ring.ANSWER.pack(o2ring.ANSWER_HEAD, spo2, pulse, self.battery_percent, 1)
        return self.stream(answer + bytes([o2ring.crc8(answer)]), o2ring.ANSWERS)


def _bci(readings: list[list[int]]) -> bytes:
    """Encode pairs of SpO2 and pulse as five-byte BCI packets."""
    return b"".join(
        bytes([0x85, 50, 0x06 | pulse >> 7 << 6, pulse & 0x7F, spo2]) for spo2, pulse in readings
    )
