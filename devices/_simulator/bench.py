"""Simulated devices that are played with no port or radio between them and the monitor."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass

from devices._live import Now
from devices._protocols import SERIAL, DeviceError, DeviceSpec, PortSettings, Protocol, Send
from devices._simulator.firmware import FIRMWARE, Firmware, Output
from devices._simulator.sensors import Sensors
from devices._transports import BATTERY_LEVEL, Packet

TICK_S = 0.1


@dataclass(eq=False)
class SimulatedDevice:
    """A device on a wearer. `outage_s` is when it is unplugged, and when it is plugged in again."""

    spec: DeviceSpec
    sensors: Sensors
    battery_percent: int = 80
    outage_s: tuple[float, float] = (0.0, 0.0)

    def is_plugged(self, now_s: float) -> bool:
        return not self.outage_s[0] <= now_s < self.outage_s[1]

    def damage(self, data: bytes) -> bytes:
        """What the link makes of what was sent."""
        return data

    def boot(self, now_s: float) -> Firmware:
        return FIRMWARE[self.spec.kind.name](self.spec, self.sensors, now_s, self.battery_percent)


class Bench:
    """Connects each device by its own bytes, in memory."""

    def __init__(
        self, devices: Mapping[DeviceSpec, SimulatedDevice], tick_s: float = TICK_S
    ) -> None:
        self._devices, self._tick_s = devices, tick_s

    @contextlib.asynccontextmanager
    async def connect(
        self, spec: DeviceSpec, protocol: Protocol, now_s: Now
    ) -> AsyncIterator["_DirectLink"]:
        link = _DirectLink(self._devices[spec], now_s, self._tick_s)
        link.check_plugged()
        yield link


class _DirectLink:
    def __init__(self, device: SimulatedDevice, now_s: Now, tick_s: float) -> None:
        self._device, self._tick_s = device, tick_s
        self._now_s = now_s
        self._firmware = device.boot(now_s())
        self._subscribed = {SERIAL, BATTERY_LEVEL}
        self._answers: list[Output] = []
        self.offered = frozenset[str]()
        if not device.spec.is_serial:
            self.offered = self.offered.union(*self._firmware.services.values())
            self._answers.append(Output(bytes([device.battery_percent]), BATTERY_LEVEL))

    def check_plugged(self) -> None:
        if not self._device.is_plugged(self._now_s()):
            raise DeviceError("the simulation has unplugged it for a while.")

    async def read(self) -> list[Packet]:
        while True:
            await asyncio.sleep(self._tick_s)
            self.check_plugged()
            now_s = self._now_s()
            outputs, self._answers = self._answers + self._firmware.emit(now_s), []
            if outputs and self._device.spec.is_serial:  # a port gives all that it has at once
                outputs = [Output(b"".join(each.data for each in outputs))]
            damaged = (Output(self._device.damage(data), source) for data, source in outputs)
            if packets := [Packet(*each, now_s) for each in damaged if each[1] in self._subscribed]:
                return packets

    async def send(self, command: Send) -> None:
        self._answers += self._firmware.hear(command.data, self._now_s())

    async def subscribe(self, characteristic: str) -> None:
        self._subscribed.add(characteristic)

    async def configure(self, settings: PortSettings) -> None:
        pass
