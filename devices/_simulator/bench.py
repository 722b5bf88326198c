"""Connect simulated devices to the monitor in memory, with no port or radio between them."""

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
    """Describes a device on a simulated wearer.

    `outage_s` holds the time when it is unplugged, and the time when it is plugged in again.
    """

    spec: DeviceSpec
    sensors: Sensors
    battery_percent: int = 80
    outage_s: tuple[float, float] = (0.0, 0.0)

    def is_plugged(self, now_s: float) -> bool:
        unplugged_s, plugged_in_s = self.outage_s
        return not unplugged_s <= now_s < plugged_in_s

    def damage(self, data: bytes) -> bytes:
        """Return the bytes as they arrive. A subclass may corrupt them, as a bad link would."""
        return data

    def boot(self, now_s: float) -> Firmware:
        """Start the device's firmware for a new connection."""
        return FIRMWARE[self.spec.kind.name](self.spec, self.sensors, now_s, self.battery_percent)


class Bench:
    """Connects to simulated devices in memory. Its `connect` is a `Connector`."""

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
    """Implements `Link` by calling a simulated device's firmware."""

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
            damaged = [Packet(self._device.damage(data), source, now_s) for data, source in outputs]
            if packets := [each for each in damaged if each.source in self._subscribed]:
                return packets

    async def send(self, command: Send) -> None:
        self._answers += self._firmware.receive(command.data, self._now_s())

    async def subscribe(self, characteristic: str) -> None:
        self._subscribed.add(characteristic)

    async def configure(self, settings: PortSettings) -> None:
        pass
