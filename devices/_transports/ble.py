"""Hold one connection over Bluetooth LE."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from devices._protocols import DeviceError, PortSettings, Send, standard_uuid
from devices._transports.link import Packet
from devices._transports.remedies import describe

BATTERY_LEVEL = standard_uuid(0x2A19)

_INBOX_PACKETS = 4096  # 10 s of the busiest device. An overflow shows as lost samples
_CONNECT_S, _OPERATION_S, _PAIR_S, _CLOSE_S = 20.0, 15.0, 60.0, 3.0
_BATTERY_POLL_S = 300.0
_NEEDS_PAIRING = (0x05, 0x0F)  # ATT's insufficient authentication, and encryption


class BleLink:
    """Implements `Link` with a bleak client."""

    _client: BleakClient

    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s
        self._inbox: deque[Packet] = deque(maxlen=_INBOX_PACKETS)
        self._changed = asyncio.Event()  # a packet has arrived, or the link has dropped
        self._is_lost = self._was_opened = self._has_paired = False
        self._characteristics: dict[str, BleakGATTCharacteristic] = {}
        self._battery_task: asyncio.Task[None] | None = None

    @property
    def offered(self) -> frozenset[str]:
        return frozenset(self._characteristics)

    async def open(
        self, device: BLEDevice, pair: bool, keywords: Mapping[str, Any], is_retry: bool
    ) -> None:
        """Connect to the device, and find its characteristics.

        Other devices wait meanwhile, so one that failed last time gets a shorter timeout.
        """
        if is_retry:
            timeout_s = _CONNECT_S / 2
        elif pair:
            timeout_s = _CONNECT_S + _PAIR_S
        else:
            timeout_s = _CONNECT_S
        self._client = BleakClient(
            device, self._on_disconnect, pair=pair, timeout=_CONNECT_S, **keywords
        )
        self._was_opened = True
        try:
            async with asyncio.timeout(timeout_s + 1):
                await self._client.connect()
            found = self._client.services.characteristics.values()
        except Exception as error:  # each system's stack has errors of its own
            raise DeviceError(
                f"it is heard but will not connect ({describe(error)}). Bring it closer. "
                "If the adapter has many links already, use a second station."
            ) from error
        self._is_lost = False  # BlueZ may report a first attempt that failed
        self._characteristics = {each.uuid: each for each in found}
        if BATTERY_LEVEL in self._characteristics:
            self._battery_task = asyncio.create_task(self._watch_battery())

    async def read(self) -> list[Packet]:
        while not self._inbox:
            if self._is_lost:
                raise DeviceError("the link dropped. Check its range and its battery.")
            self._changed.clear()
            await self._changed.wait()
        packets = list(self._inbox)
        self._inbox.clear()
        return packets

    async def send(self, command: Send) -> None:
        target = self._characteristic(command.to)
        can_skip = "write-without-response" in target.properties
        response = not can_skip or (command.wants_response and "write" in target.properties)
        await self._run_operation(
            lambda: self._client.write_gatt_char(target, command.data, response)
        )

    async def subscribe(self, characteristic: str) -> None:
        source = self._characteristic(characteristic)
        await self._run_operation(lambda: self._client.start_notify(source, self._on_notification))

    async def configure(self, settings: PortSettings) -> None:
        pass

    async def close(self) -> None:
        if self._battery_task:
            self._battery_task.cancel()
        if self._was_opened:
            with contextlib.suppress(Exception):  # the link may be gone already
                await asyncio.wait_for(self._client.disconnect(), _CLOSE_S)

    def _on_notification(self, source: BleakGATTCharacteristic, data: bytearray) -> None:
        # Not a coroutine: bleak would run one as a task for each packet, and lose their order.
        self._inbox.append(Packet(bytes(data), source.uuid, self._now_s()))
        self._changed.set()

    def _on_disconnect(self, client: BleakClient) -> None:
        self._is_lost = True
        self._changed.set()

    def _characteristic(self, uuid: str) -> BleakGATTCharacteristic:
        if uuid not in self._characteristics:
            raise DeviceError("it is not that kind of device. pbwatch scan shows its kind.")
        return self._characteristics[uuid]

    async def _run_operation(self, operation: Callable[[], Awaitable[object]]) -> None:
        """Run a GATT operation. If the device demands pairing, pair once and try again."""
        try:
            try:
                await asyncio.wait_for(operation(), _OPERATION_S)
            except BleakError as error:
                if self._has_paired or getattr(error, "code", None) not in _NEEDS_PAIRING:
                    raise
                self._has_paired = True
                with contextlib.suppress(NotImplementedError):  # macOS asks the user by itself
                    await asyncio.wait_for(self._client.pair(), _PAIR_S)
                await asyncio.wait_for(operation(), _PAIR_S)
        except Exception as error:
            raise DeviceError(
                f"it did not take a command ({describe(error)}). If this goes on, pair it in "
                "the system's settings, or add the option pair=yes."
            ) from error

    async def _watch_battery(self) -> None:
        """Read the battery's level every few minutes, and ignore any failure.

        Every device lets its level be read, but not all send notifications of it.
        """
        level = self._characteristics[BATTERY_LEVEL]
        while True:
            with contextlib.suppress(Exception):
                self._on_notification(level, await self._client.read_gatt_char(level))
            await asyncio.sleep(_BATTERY_POLL_S)
