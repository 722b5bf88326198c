"""Simulate the devices that have breathing belts: BITalino, Zephyr and a home-built one."""

import math
import struct
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from devices._protocols import bitalino, lines, zephyr
from devices._simulator.firmware.base import Firmware, Output, Sampler
from devices.samples import Role, _Floats

_BELT_COUNTS = 120  # to one ordinary breath


class Bitalino(Firmware):
    """Plays a BITalino, which is idle until it is started."""

    services: ClassVar = {bitalino.SERVICE: {bitalino.COMMANDS: "write", bitalino.FRAMES: "notify"}}

    def power_on(self, now_s: float) -> None:
        self._rate_hz = 1000
        self._roles = self.spec.streams[0].roles

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        answers = b"".join(self._obey(command, now_s) for command in data)
        return self.stream(answers, bitalino.FRAMES) if answers else []

    def _obey(self, command: int, now_s: float) -> bytes:
        """Carry out a one-byte command, and return its answer. While running, it can only stop."""
        if self.samplers:
            if command in (0x00, 0xFF):
                self.samplers.clear()
        elif command == 0x07:
            return b"BITalino_v5.2\n"
        elif command == 0x0B:
            counts = round(520 + 1.3 * self.battery_percent)
            return _with_crc(np.array([[*struct.pack("<12xH3x", counts)]], np.uint8))
        elif command & 0x3F == 0x03:
            self._rate_hz = bitalino.RATES_HZ[command >> 6]
        elif command & 0x03 == 0x01:
            self.samplers[0] = Sampler(now_s, self._rate_hz, None)
        return b""

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        gains = [1024 / 3 if role is Role.ECG else _BELT_COUNTS for role in self._roles]
        counts = np.clip(512 + self.sensors.table(self._roles, times_s) * gains, 0, 1023)
        sequences = (number + np.arange(len(times_s), dtype=np.uint64)) % 16
        bits = sequences << 8  # leaves room for the CRC and the digital lines
        used = 12
        for column, width in zip(counts.round().astype(np.uint64).T, bitalino.WIDTHS, strict=False):
            bits = (bits << width) | (column >> (10 - width))
            used += width
        size = bitalino.FRAME_BYTES[len(gains) - 1]
        frames = (bits << (8 * size - used)).astype("<u8").view(np.uint8).reshape(-1, 8)[:, :size]
        return self.stream(_with_crc(frames), bitalino.FRAMES)


class Zephyr(Firmware):
    """Plays a BioHarness 3, whose messages are switched on one by one."""

    # Each message's rate in Hz, and its samples in a packet.
    _SAMPLING: ClassVar = {
        zephyr.BREATHING: (1000 / 56, 18),
        zephyr.ECG: (250, 63),
        zephyr.R_TO_R: (1000 / 56, 18),
        zephyr.ACCEL: (50, 20),
        zephyr.SUMMARY: (1, 1),
    }
    # Each waveform's roles, and its counts to one unit.
    _WAVEFORMS: ClassVar = {
        zephyr.BREATHING: ((Role.VOLUME,), _BELT_COUNTS),
        zephyr.ECG: ((Role.ECG,), 40),
        zephyr.ACCEL: ((Role.ACCEL_X, Role.ACCEL_Y, Role.ACCEL_Z), 20.75),
    }

    def power_on(self, now_s: float) -> None:
        self._framer = zephyr.Framer()
        self._rr_ms = 1000

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        answers = []
        for switch, payload in self._framer.feed(data):
            for message in (each for each, its in zephyr.SWITCHES.items() if its == switch):
                if any(payload):
                    self.samplers.setdefault(message, Sampler(now_s, *self._SAMPLING[message]))
                else:
                    self.samplers.pop(message, None)
                answers.append(Output(zephyr.frame(switch, end=zephyr.ACCEPTED)))
        return answers

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        stamp_ms = round(1000 * (times_s[0] - 120)) % zephyr.DAY_MS  # it wraps after 2 minutes
        header = struct.pack("<BHBBI", number % 256, 2012, 1, 1, stamp_ms)
        if key == zephyr.SUMMARY:
            body = struct.pack("<B14xB46x", 2, self.battery_percent)
        elif key == zephyr.R_TO_R:
            body = b"".join(map(self._beat_slot, times_s))
        else:
            roles, gain = self._WAVEFORMS[key]
            counts = np.clip(512 + gain * self.sensors.table(roles, times_s), 1, 1023).round()
            bits = sum(int(count) << 10 * place for place, count in enumerate(counts.flat))
            body = bits.to_bytes(math.ceil(10 * counts.size / 8), "little")
        return [Output(zephyr.frame(key, header + body))]

    def _beat_slot(self, time_s: float) -> bytes:
        """Return one slot of an R-to-R packet: the latest interval, whose sign flips at a beat."""
        for rr_ms in self.sensors.intervals_ms(time_s - 0.056, time_s):
            self._rr_ms = round(-rr_ms if self._rr_ms > 0 else rr_ms)
        return struct.pack("<h", self._rr_ms)


class Lines(Firmware):
    """Plays a home-built device that prints one sample a line."""

    services: ClassVar = {lines.SERVICE: {lines.TEXT: "notify"}}

    def power_on(self, now_s: float) -> None:
        rate_hz = self.spec.streams[0].rate_hz or 1
        self.samplers[0] = Sampler(now_s, rate_hz, None)

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        clocks = {"time": times_s, "time_s": times_s, "time_ms": 1000 * times_s, "skip": times_s}
        columns = [
            clocks[name] if name in clocks else self.sensors.read(Role(name), times_s)
            for name in lines.column_names(self.spec.options["columns"])
        ]
        layout = (",".join(["{:.4f}"] * len(columns)) + "\r\n") * len(times_s)
        return self.stream(
            layout.format(*np.column_stack(columns).ravel().tolist()).encode(), lines.TEXT
        )


def _with_crc(frames: NDArray[np.uint8]) -> bytes:
    """Return BITalino frames as bytes, each with its CRC filled in."""
    return np.column_stack([frames[:, :-1], frames[:, -1] | bitalino.crc4(frames)]).tobytes()
