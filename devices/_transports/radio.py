"""Share the one Bluetooth LE adapter among all devices."""

import asyncio
import contextlib
import re
from collections import Counter
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from devices._protocols import DeviceError
from devices._transports.ble import BleLink
from devices._transports.remedies import explain_radio

SERIAL_NUMBER = re.compile(r"(?=.*\d)[0-9A-F]{6,}", re.IGNORECASE)

_SEARCH_S = 10.0
_SHORTEST_SCAN_S = 1.0  # lets a second device of the same name be heard


@dataclass(frozen=True)
class Heard:
    """Describes a device by what it advertised during a scan."""

    device: BLEDevice
    name: str
    services: frozenset[str]
    rssi_dbm: int

    def answers_to(self, where: str) -> bool:
        """Return whether `where` is the device's address, its name, or the last word of its name.

        A looser match could pick another wearer's device.
        """
        names = (self.device.address, self.name, last_word(self.name))
        return where.casefold() in (name.casefold() for name in names)


@dataclass(eq=False)
class _Search:
    """Holds the state of one device's wait to be found and connected."""

    where: str
    left_s: float = _SEARCH_S
    """The scanning time that is left before it gives up."""
    found: list[Heard] = field(default_factory=list)


class Radio:
    """Scans for devices and connects to them, one operation at a time.

    Adapters fail if they scan and connect at once. One scan serves all devices that are waiting, so
    absent devices delay no others. `scanner` and `client` are keywords for bleak, such as another
    backend.
    """

    def __init__(
        self, scanner: Mapping[str, Any] | None = None, client: Mapping[str, Any] | None = None
    ) -> None:
        self._scanner_keywords = scanner or {}
        self._client_keywords = client or {}
        self._turn = asyncio.Lock()
        self._searches: list[_Search] = []
        self._failures: Counter[str] = Counter()  # failed connections in a row, by `where`
        self._addresses: dict[str, str] = {}  # the address that each `where` last connected to

    async def scan(
        self, seconds: float, is_enough: Callable[[Heard], bool] = lambda _: False
    ) -> list[Heard]:
        """Return the devices heard within `seconds`. Stop early if one satisfies `is_enough`."""
        heard: dict[str, Heard] = {}
        enough = asyncio.Event()

        def note(device: BLEDevice, data: AdvertisementData) -> None:
            name = data.local_name or device.name or ""
            services = frozenset(data.service_uuids)
            if before := heard.get(device.address):  # the name may come in a packet of its own
                name = name or before.name
                services |= before.services
            heard[device.address] = Heard(device, name.strip(), services, data.rssi)
            if is_enough(heard[device.address]):
                enough.set()

        try:
            async with asyncio.timeout(seconds + _SEARCH_S):
                async with BleakScanner(note, **self._scanner_keywords):
                    await asyncio.sleep(min(seconds, _SHORTEST_SCAN_S))
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(enough.wait(), seconds - _SHORTEST_SCAN_S)
        except Exception as error:  # each system's stack has errors of its own
            raise DeviceError(explain_radio(error)) from error
        return list(heard.values())

    @contextlib.asynccontextmanager
    async def connect(
        self, where: str, pair: bool, now_s: Callable[[], float]
    ) -> AsyncIterator[BleLink]:
        """Find the device that `where` names, connect to it, and yield the link."""
        search, link = _Search(where), BleLink(now_s)
        self._searches.append(search)
        try:
            try:
                while not await self._take_turn(search, link, pair):
                    pass
            finally:
                self._searches.remove(search)
            yield link
        finally:
            await link.close()

    async def _take_turn(self, search: _Search, link: BleLink, pair: bool) -> bool:
        """Use the adapter once, to connect or to scan. Return whether the link is open.

        Of the devices that have been found, the one with the fewest failures connects first.
        """
        await asyncio.sleep(0)  # let other tasks run, which taking a free lock does not
        async with self._turn:
            if len(search.found) > 1:
                addresses = " or ".join(each.device.address for each in search.found)
                raise DeviceError(f"several devices have that name. Give its address: {addresses}.")
            ready = [each for each in self._searches if each.found]
            if search is min(ready, key=lambda each: self._failures[each.where], default=None):
                await self._open(search, link, pair)
                return True
            if search.left_s <= 0 and not search.found:
                raise DeviceError(
                    "it is not to be heard. Check that it is worn, on, within 10 m, and not "
                    "connected to a phone or a watch."
                )
            if not any(each.found or each.left_s <= 0 for each in self._searches):
                await self._scan_for_all()
            return False

    async def _open(self, search: _Search, link: BleLink, pair: bool) -> None:
        """Connect to the device that a search found, and keep count of failures."""
        where, device = search.where, search.found[0].device
        try:
            await link.open(device, pair, self._client_keywords, self._failures[where] > 0)
        except DeviceError:
            self._failures[where] += 1
            # Scan again, so that a healthy device that has begun to wait can go first.
            for each in self._searches:
                each.found = []
                each.left_s = max(each.left_s, _SHORTEST_SCAN_S)
            raise
        del self._failures[where]
        self._addresses[where] = device.address

    def _matches(self, heard: Heard, where: str) -> bool:
        """Return whether a device is the one that `where` names, and is not another's.

        All devices of a model share a name that has no serial number. Such a name keeps to the
        first device that it connected to.
        """
        address = heard.device.address
        is_taken = any(each == address for other, each in self._addresses.items() if other != where)
        is_same = self._addresses.get(where, address) == address or _has_serial_number(where)
        return heard.answers_to(where) and is_same and not is_taken

    async def _scan_for_all(self) -> None:
        """Scan once on behalf of every search, and give each the devices that match it."""
        loop, searches = asyncio.get_running_loop(), list(self._searches)
        began_s = loop.time()
        heard = await self.scan(
            max(each.left_s for each in searches),
            lambda one: any(self._matches(one, each.where) for each in self._searches),
        )
        for search in self._searches:
            search.found = [one for one in heard if self._matches(one, search.where)]
            if search in searches:
                search.left_s -= max(_SHORTEST_SCAN_S, loop.time() - began_s)


def _has_serial_number(name: str) -> bool:
    return bool(SERIAL_NUMBER.fullmatch(last_word(name)))


def last_word(name: str) -> str:
    """Return the last word of a device's name, which is often its serial number."""
    return re.split(r"[ _]", name)[-1]
