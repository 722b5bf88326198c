"""Run the real bleak over Bumble's virtual Bluetooth stack, with simulated devices to talk to."""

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
# What a kind advertises before its serial number. Any other kind advertises the kind's own name.
ADVERTISED_NAMES = {
    "bitalino": "BITalino",
    "lines": "Belt",
    "polar-h10": "Polar H10",
    "movesense": "Movesense",
    "heart-rate": "Strap",
    "oximeter": "Oximeter",
    "nonin": "Nonin3150",
    "berrymed": "BerryMed",
    "o2ring": "O2Ring",
}


class VirtualRadio:
    """Links a virtual laptop and virtual peripherals. Use it with `async with`.

    `radio` is pbwatch's own `Radio`, on the laptop's virtual adapter.
    """

    async def __aenter__(self):
        self._medium, self._nodes, self._tasks = LocalLink(), 0, []
        self.laptop = await self._node()
        self.peripherals = {}
        self.radio = Radio(
            {"backend": _Scanner, "virtual_radio": self},
            {"backend": _Client, "virtual_radio": self},
        )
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
    """Advertises a simulated device, and serves its firmware over GATT."""

    def __init__(self, node, device, name, without):
        self._node, self._device = node, device
        kind = device.spec.kind.name
        firmware = FIRMWARE[kind]
        self.address = node.random_address.to_string(False)
        self.name = name or f"{ADVERTISED_NAMES.get(kind, kind)} {device.spec.where}"
        self.services = [uuid for uuid in firmware.services if uuid not in without]
        self.firmware = None
        self.writes = []
        self.needs_pairing = False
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
                    await self._notify(self._characteristics.get(source), data)
            elif not node.is_advertising:
                await node.start_advertising(
                    advertising_data=bytes(AdvertisingData([(NAME, self.name.encode())])),
                    advertising_interval_min=200,
                    advertising_interval_max=200,
                )

    async def _notify(self, characteristic, data):
        if characteristic and characteristic.properties & gatt.Characteristic.INDICATE:
            await self._node.indicate_subscribers(characteristic, data)
        elif characteristic:
            await self._node.notify_subscribers(characteristic, data)

    def _characteristic(self, uuid, properties):
        def write(connection, data):
            if self.needs_pairing:
                raise att.ATT_Error(att.ErrorCode.INSUFFICIENT_AUTHENTICATION)
            self._answers += self.firmware.receive(bytes(data), now_s())

        flags = gatt.Characteristic.Properties.from_string(properties.upper().replace("-", "_"))
        value = gatt.CharacteristicValue(read=lambda connection: b"", write=write)
        self._characteristics[uuid] = gatt.Characteristic(uuid, flags, "READABLE,WRITEABLE", value)
        return self._characteristics[uuid]


class _Scanner(BaseBleakScanner):
    """Implements bleak's scanner backend on the virtual radio."""

    def __init__(self, detected, service_uuids, scanning_mode, *, virtual_radio, **_):
        super().__init__(detected, service_uuids)
        self._virtual_radio = virtual_radio

    async def start(self):
        assert not self._virtual_radio.laptop.is_scanning, "two scans at once"
        self._virtual_radio.laptop.on("advertisement", self._report)
        await self._virtual_radio.laptop.start_scanning()

    async def stop(self):
        await self._virtual_radio.laptop.stop_scanning()
        self._virtual_radio.laptop.remove_listener("advertisement", self._report)

    def _report(self, heard):
        address, name = heard.address.to_string(False), heard.data.get(NAME)
        services = self._virtual_radio.peripherals[
            address
        ].services  # too long for one packet with the name
        data = AdvertisementData(name, {}, {}, services, None, heard.rssi, ())
        device = self.create_or_update_device(address, address, name, None, data)
        self.call_detection_callbacks(device, data)


class _Client(BaseBleakClient):
    """Implements bleak's client backend on the virtual radio."""

    mtu_size = MTU
    unpair = read_gatt_descriptor = write_gatt_descriptor = stop_notify = None

    def __init__(self, device, *, virtual_radio, **keywords):
        super().__init__(device, **keywords)
        self._virtual_radio, self._connection = virtual_radio, None

    @property
    def is_connected(self):
        return self._connection is not None

    async def connect(self, pair, **_):
        assert not self._virtual_radio.laptop.is_scanning, "connecting during a scan"
        self._connection = await self._virtual_radio.laptop.connect(hci.Address(self.address))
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
        self._virtual_radio.peripherals[self.address].needs_pairing = False

    async def read_gatt_char(self, characteristic, **_):
        return bytearray(await characteristic.obj.read_value())

    async def write_gatt_char(self, characteristic, data, response):
        self._virtual_radio.peripherals[self.address].writes.append((bytes(data), response))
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
    """Return the first three arguments of a bleak service or characteristic."""
    return attribute, attribute.handle, normalize_uuid_str(attribute.uuid.to_hex_str("-"))
