"""What a simulated device is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from devices._protocols import SERIAL, DeviceSpec
from devices._simulator.sensors import Sensors
from devices.samples import _Floats

_NOTIFICATION_BYTES = 20
_LARGEST_BATCH = 256


class Output(NamedTuple):
    data: bytes
    source: str = SERIAL


class Firmware(ABC):
    """One connection. Times are the wearer's."""

    name: ClassVar[str] = ""
    """What it advertises, before its serial number."""
    services: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    """Each characteristic's properties, by service."""

    def __init__(
        self, spec: DeviceSpec, sensors: Sensors, now_s: float, battery_percent: int = 80
    ) -> None:
        self.spec = spec
        self.sensors = sensors
        self.battery_percent = battery_percent
        self.samplers: dict[int, Sampler] = {}
        """What is running, under any key."""
        self.power_on(now_s)

    def power_on(self, now_s: float) -> None:  # noqa: B027 - most wait to be asked
        pass

    def hear(self, data: bytes, now_s: float) -> list[Output]:
        """Take a command, and answer it."""
        return []

    def emit(self, now_s: float) -> list[Output]:
        """All that has come due."""
        return [
            output
            for key, sampler in self.samplers.items()
            for number, times_s in sampler.due(now_s)
            for output in self.encode(key, number, times_s)
        ]

    @abstractmethod
    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        """One batch of samples. `number` counts the batches, or in a byte stream the samples."""

    def stream(self, data: bytes, characteristic: str) -> list[Output]:
        """A byte stream, which BLE cuts with no regard for its frames."""
        if self.spec.is_serial:
            return [Output(data)]
        starts = range(0, len(data), _NOTIFICATION_BYTES)
        return [Output(data[at : at + _NOTIFICATION_BYTES], characteristic) for at in starts]


class Sampler:
    """Sample times at a steady rate, in batches of a fixed size."""

    def __init__(self, start_s: float, rate_hz: float, batch: int | None = 1) -> None:
        """A byte stream has no `batch`, and gives all that is due as one."""
        self.start_s = start_s
        self._rate_hz = rate_hz
        self._batch = batch
        self._sent = 0

    def due(self, now_s: float) -> Iterator[tuple[int, _Floats]]:
        due = math.floor((now_s - self.start_s) * self._rate_hz + 1e-6)
        while (
            count := self._batch or min(due - self._sent, _LARGEST_BATCH)
        ) and self._sent + count <= due:
            places = self._sent + np.arange(1, count + 1)
            yield self._sent // (self._batch or 1), self.start_s + places / self._rate_hz
            self._sent += count
