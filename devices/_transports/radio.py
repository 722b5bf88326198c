"""The Bluetooth LE adapter, which every BLE device has to share."""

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
    device: BLEDevice
    name: str
    services: frozenset[str]
    rssi_dbm: int

    def answers_to(self, where: str) -> bool:
        """Its address, name or the name's last word. Less could be another wearer's device."""
        names = (self.device.address, self.name, last_word(self.name))
        return where.casefold() in (name.casefold() for name in names)


@dataclass(eq=False)
class _Search:
    where: str
    left_s: float = _SEARCH_S
    found: list[Heard] = field(default_factory=list)


class Radio:
    """Adapters fail if they scan and connect at once, so those take turns.

    One scan serves everyone who is waiting, so absent devices hold up no others. `scanner` and
    `client` are keywords for bleak, such as another backend.
    """

    def __init__(
        self, scanner: Mapping[str, Any] | None = None, client: Mapping[str, Any] | None = None
    ) -> None:
        self._scanner_keywords = scanner or {}
        self._client_keywords = client or {}
        self._turn = asyncio.Lock()
        self._searches: list[_Search] = []
        self._failures: Counter[str] = Counter()
        self._addresses: dict[str, str] = {}

    async def scan(
        self, seconds: float, is_enough: Callable[[Heard], bool] = lambda _: False
    ) -> list[Heard]:
        heard: dict[str, Heard] = {}
        enough = asyncio.Event()

        def note(device: BLEDevice, data: AdvertisementData) -> None:
            before = heard.get(device.address)  # the name may come in a packet of its own
            name = data.local_name or device.name or (before.name if before else "")
            services = frozenset(data.service_uuids).union(before.services if before else ())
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
        await asyncio.sleep(0)  # a free lock is taken without letting anyone else run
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
        where, device = search.where, search.found[0].device
        try:
            await link.open(device, pair, self._client_keywords, self._failures[where] > 0)
        except DeviceError:
            self._failures[where] += 1
            for each in self._searches:  # a new scan lets a healthy device that now waits go first
                each.found, each.left_s = [], max(each.left_s, _SHORTEST_SCAN_S)
            raise
        del self._failures[where]
        self._addresses[where] = device.address

    def _is_meant(self, heard: Heard, where: str) -> bool:
        """A name with no serial number is every such device's, so it keeps to the first found."""
        address = heard.device.address
        is_taken = any(each == address for other, each in self._addresses.items() if other != where)
        is_same = self._addresses.get(where, address) == address or _has_number(where)
        return heard.answers_to(where) and is_same and not is_taken

    async def _scan_for_all(self) -> None:
        loop, searches = asyncio.get_running_loop(), list(self._searches)
        began_s = loop.time()
        heard = await self.scan(
            max(each.left_s for each in searches),
            lambda one: any(self._is_meant(one, each.where) for each in self._searches),
        )
        for search in self._searches:
            search.found = [one for one in heard if self._is_meant(one, search.where)]
            if search in searches:
                search.left_s -= max(_SHORTEST_SCAN_S, loop.time() - began_s)


def _has_number(name: str) -> bool:
    return bool(SERIAL_NUMBER.fullmatch(last_word(name)))


def last_word(name: str) -> str:
    return re.split(r"[ _]", name)[-1]
