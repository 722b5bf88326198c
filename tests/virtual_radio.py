"""A virtual radio: real bleak over Bumble's stack, with simulated devices at the far end."""

import asyncio
import contextlib

from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakGATTProtocolError
from bleak.uuids import normalize_uuid_str
from bumble import att, gatt, hci
from bumble.controller import Controller
from bumble.core import AdvertisingData
from bumble.device import Device, Peer
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from devices._simulator.firmware.registry import FIRMWARE
from devices._transports.radio import Radio
from tests.virtual import now_s

MTU = 232
NAME = AdvertisingData.COMPLETE_LOCAL_NAME


class VirtualRadio:
    """Use with `async with`. `radio` is pbwatch's, on the laptop's virtual adapter."""

    async def __aenter__(self):
        self._medium, self._nodes, self._tasks = LocalLink(), 0, []
        self.laptop = await self._node()
        self.peripherals = {}
        self.radio = Radio({"backend": _Scanner, "air": self}, {"backend": _Client, "air": self})
        return self

    async def __aexit__(self, *exception):
        for task in self._tasks:
            task.cancel()

    async def add(self, device, name=None, without=()):
        """Switch a simulated device on. It lacks the services in `without`."""
        peripheral = Peripheral(await self._node(), device, name, without)
        self.peripherals[peripheral.address] = peripheral
        self._tasks.append(asyncio.create_task(peripheral.run()))
        return peripheral

    async def _node(self):
        self._nodes += 1
        address = f"C0:00:00:00:00:{self._nodes:02X}"
        chip = Controller(address, link=self._medium, public_address=address)
        node = Device(address=hci.Address(address), host=Host(chip, AsyncPipeSink(chip)))
        await node.power_on()
        return node


class Peripheral:
    def __init__(self, node, device, name, without):
        self._node, self._device = node, device
        firmware = FIRMWARE[device.spec.kind.name]
        self.address = node.random_address.to_string(False)
        self.name = name or f"{firmware.name} {device.spec.where}"
        self.services = [uuid for uuid in firmware.services if uuid not in without]
        self.firmware, self.writes, self.needs_pairing = None, [], False
        self._answers, self._characteristics = [], {}
        for uuid in self.services:
            own = [self._characteristic(*each) for each in firmware.services[uuid].items()]
            node.add_service(gatt.Service(uuid, own))
        level = bytes([device.battery_percent])
        battery = gatt.Characteristic("2A19", gatt.Characteristic.READ, "READABLE", level)
        node.add_service(gatt.Service("180F", [battery]))
        node.on("connection", lambda _: setattr(self, "firmware", device.boot(now_s())))

    @property
    def is_connected(self):
        return bool(self._node.connections)

    async def run(self):
        node = self._node
        while True:
            await asyncio.sleep(0.1)
            if not self._device.is_plugged(now_s()):
                for connection in list(node.connections.values()):
                    await connection.disconnect()
                await node.stop_advertising()
            elif self.is_connected:
                outputs, self._answers = self._answers + self.firmware.emit(now_s()), []
                for data, source in outputs:
                    await self._tell(self._characteristics.get(source), data)
            elif not node.is_advertising:
                await node.start_advertising(
                    advertising_data=bytes(AdvertisingData([(NAME, self.name.encode())])),
                    advertising_interval_min=200,
                    advertising_interval_max=200,
                )

    async def _tell(self, characteristic, data):
        if characteristic and characteristic.properties & gatt.Characteristic.INDICATE:
            await self._node.indicate_subscribers(characteristic, data)
        elif characteristic:
            await self._node.notify_subscribers(characteristic, data)

    def _characteristic(self, uuid, properties):
        def write(connection, data):
            if self.needs_pairing:
                raise att.ATT_Error(att.ErrorCode.INSUFFICIENT_AUTHENTICATION)
            self._answers += self.firmware.hear(bytes(data), now_s())

        flags = gatt.Characteristic.Properties.from_string(properties.upper().replace("-", "_"))
        value = gatt.CharacteristicValue(read=lambda connection: b"", write=write)
        self._characteristics[uuid] = gatt.Characteristic(uuid, flags, "READABLE,WRITEABLE", value)
        return self._characteristics[uuid]


class _Scanner(BaseBleakScanner):
    def __init__(self, detected, service_uuids, scanning_mode, *, air, **_):
        super().__init__(detected, service_uuids)
        self._air = air

    async def start(self):
        assert not self._air.laptop.is_scanning, "two scans at once"
        self._air.laptop.on("advertisement", self._report)
        await self._air.laptop.start_scanning()

    async def stop(self):
        await self._air.laptop.stop_scanning()
        self._air.laptop.remove_listener("advertisement", self._report)

    def _report(self, heard):
        address, name = heard.address.to_string(False), heard.data.get(NAME)
        services = self._air.peripherals[address].services  # too long for one packet with the name
        data = AdvertisementData(name, {}, {}, services, None, heard.rssi, ())
        device = self.create_or_update_device(address, address, name, None, data)
        self.call_detection_callbacks(device, data)


class _Client(BaseBleakClient):
    mtu_size = MTU
    unpair = read_gatt_descriptor = write_gatt_descriptor = stop_notify = None

    def __init__(self, device, *, air, **keywords):
        super().__init__(device, **keywords)
        self._air, self._connection = air, None

    @property
    def is_connected(self):
        return self._connection is not None

    async def connect(self, pair, **_):
        assert not self._air.laptop.is_scanning, "connecting during a scan"
        self._connection = await self._air.laptop.connect(hci.Address(self.address))
        self._connection.on("disconnection", self._dropped)
        peer, self.services = Peer(self._connection), BleakGATTServiceCollection()
        await peer.request_mtu(MTU)
        for remote in await peer.discover_services():
            self.services.add_service(owner := BleakGATTService(*_identity(remote)))
            for each in await remote.discover_characteristics():
                flags = list(gatt_char_props_to_strs(int(each.properties)))
                found = BleakGATTCharacteristic(*_identity(each), flags, lambda: MTU - 3, owner)
                self.services.add_characteristic(found)

    async def disconnect(self):
        if self._connection:
            await self._connection.disconnect()

    async def pair(self):
        self._air.peripherals[self.address].needs_pairing = False

    async def read_gatt_char(self, characteristic, **_):
        return bytearray(await characteristic.obj.read_value())

    async def write_gatt_char(self, characteristic, data, response):
        self._air.peripherals[self.address].writes.append((bytes(data), response))
        with self._as_bleak_errors():
            await characteristic.obj.write_value(bytes(data), response)

    async def start_notify(self, characteristic, callback, **_):
        await characteristic.obj.subscribe(lambda data: callback(bytearray(data)))

    @contextlib.contextmanager
    def _as_bleak_errors(self):
        if not self._connection:
            raise OSError("not connected")
        try:
            yield
        except att.ATT_Error as error:
            raise BleakGATTProtocolError(error.error_code) from error

    def _dropped(self, reason):
        self._connection = None
        self._disconnected_callback()


def _identity(attribute):
    return attribute, attribute.handle, normalize_uuid_str(attribute.uuid.to_hex_str("-"))
