"""Simulate the chest straps: Polar H10, Movesense and a plain heart-rate strap."""

import struct
from typing import ClassVar

import numpy as np

from devices._base import ACCELERATION
from devices._protocols import heart_rate, movesense, polar
from devices._simulator.firmware.base import Firmware, Output, Sampler
from devices.samples import Role, _Floats

_HEART_RATE = {heart_rate.SERVICE: {heart_rate.MEASUREMENT: "notify"}}
_BEATS = -1  # the key of the heart-rate sampler, which no maker's stream uses


class HeartRate(Firmware):
    """Plays a strap with the standard Heart Rate service."""

    services: ClassVar = _HEART_RATE

    def power_on(self, now_s: float) -> None:
        self.samplers[_BEATS] = Sampler(now_s, 1)

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        ticks = [round(1.024 * rr) for rr in self.sensors.intervals_ms(times_s[0] - 1, times_s[0])]
        bpm = int(self.sensors.read(Role.HR, times_s)[0])
        flags = 0x16 if ticks else 0x06
        return [
            Output(struct.pack(f"<BB{len(ticks)}H", flags, bpm, *ticks), heart_rate.MEASUREMENT)
        ]


class Polar(HeartRate):
    """Plays a Polar H10, which adds ECG and acceleration when they are started."""

    services: ClassVar = {
        **_HEART_RATE,
        polar.SERVICE: {polar.CONTROL: "write,indicate", polar.DATA: "notify"},
    }
    # Rate in Hz, and samples in a frame. The rates are as far from nominal as a real strap's.
    _SAMPLING: ClassVar = {polar.ECG: (128.5, 73), polar.ACCEL: (25.4, 36)}
    _BOOT_NS = 599_616_000_000_000_000

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        operation, measurement = data[:2]
        is_running = measurement in self.samplers
        if operation == polar.START and not is_running:
            self.samplers[measurement] = Sampler(now_s, *self._SAMPLING[measurement])
        elif operation == polar.STOP:
            self.samplers.pop(measurement, None)
        has_changed = is_running != (measurement in self.samplers)
        status = 0 if has_changed else 6  # 6: it was in that state already
        return [Output(bytes([polar.ANSWER, operation, measurement, status, 0]), polar.CONTROL)]

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        if key == _BEATS:
            return super().encode(key, number, times_s)
        roles, form, size = ((Role.ECG,), 0, 3) if key == polar.ECG else (ACCELERATION, 1, 2)
        values = np.round(1000 * self.sensors.table(roles, times_s))
        body = b"".join(int(value).to_bytes(size, "little", signed=True) for value in values.flat)
        header = struct.pack("<BQB", key, self._BOOT_NS + round(1e9 * times_s[-1]), form)
        return [Output(header + body, polar.DATA)]


class Movesense(HeartRate):
    """Plays a Movesense, which adds ECG and acceleration when they are subscribed to."""

    services: ClassVar = {
        **_HEART_RATE,
        movesense.SERVICE: {movesense.COMMANDS: "write", movesense.DATA: "notify"},
    }

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        operation, reference, path = data[0], data[1], data[2:].decode()
        if operation == movesense.SUBSCRIBE:
            batch = 16 if "ECG" in path else 2
            self.samplers[reference] = Sampler(now_s, int(path.rpartition("/")[2]), batch)
        else:
            self.samplers.pop(reference, None)
        return [Output(struct.pack("<BBH", movesense.RESULT, reference, 200), movesense.DATA)]

    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        if key == _BEATS:
            return super().encode(key, number, times_s)
        if len(times_s) == 16:
            counts = self.sensors.read(Role.ECG, times_s) / movesense.MV_PER_COUNT
            body = counts.astype("<i4").tobytes()
        else:
            accel = self.sensors.table(ACCELERATION, times_s) * movesense.M_S2_PER_G
            body = accel.astype("<f4").tobytes()
        header = struct.pack("<BBI", movesense.SAMPLES, key, int(1000 * times_s[0]) % (1 << 32))
        return [Output(header + body, movesense.DATA)]
