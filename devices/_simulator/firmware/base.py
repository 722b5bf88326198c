"""Define what the firmware of every simulated device shares."""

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
    """Holds bytes that a device sends, with the characteristic that sends them."""

    data: bytes
    source: str = SERIAL


class Firmware(ABC):
    """Plays a device for one connection. Its times are those of the wearer's scenario."""

    services: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    """Each characteristic's properties, by service."""

    def __init__(
        self, spec: DeviceSpec, sensors: Sensors, now_s: float, battery_percent: int = 80
    ) -> None:
        self.spec = spec
        self.sensors = sensors
        self.battery_percent = battery_percent
        self.samplers: dict[int, Sampler] = {}
        """The streams that are running. A subclass chooses the keys, and `encode` is given them."""
        self.power_on(now_s)

    def power_on(self, now_s: float) -> None:  # noqa: B027 - most wait to be asked
        """Set up the device's state, and start any stream that needs no command."""
        pass

    def receive(self, data: bytes, now_s: float) -> list[Output]:
        """Obey a command, and return the answers."""
        return []

    def emit(self, now_s: float) -> list[Output]:
        """Return the packets of all samples that have become due."""
        return [
            output
            for key, sampler in self.samplers.items()
            for number, times_s in sampler.due(now_s)
            for output in self.encode(key, number, times_s)
        ]

    @abstractmethod
    def encode(self, key: int, number: int, times_s: _Floats) -> list[Output]:
        """Return the packets for one batch of samples of the stream `key`.

        `number` counts the batches. In a byte stream it counts the samples.
        """

    def stream(self, data: bytes, characteristic: str) -> list[Output]:
        """Return part of a byte stream as packets. BLE cuts it with no regard for its frames."""
        if self.spec.is_serial:
            return [Output(data)]
        starts = range(0, len(data), _NOTIFICATION_BYTES)
        return [Output(data[at : at + _NOTIFICATION_BYTES], characteristic) for at in starts]


class Sampler:
    """Gives sample times at a steady rate, in batches of a fixed size.

    For a byte stream `batch` is None, and a batch is whatever is due.
    """

    def __init__(self, start_s: float, rate_hz: float, batch: int | None = 1) -> None:
        self.start_s = start_s
        self._rate_hz = rate_hz
        self._batch = batch
        self._sent = 0

    def due(self, now_s: float) -> Iterator[tuple[int, _Floats]]:
        """Yield the number and the sample times of each batch that is complete by `now_s`."""
        due = math.floor((now_s - self.start_s) * self._rate_hz + 1e-6)
        while True:
            count = self._batch or min(due - self._sent, _LARGEST_BATCH)
            if not count or self._sent + count > due:
                return
            places = self._sent + np.arange(1, count + 1)
            yield self._sent // (self._batch or 1), self.start_s + places / self._rate_hz
            self._sent += count
