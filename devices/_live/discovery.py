"""List the devices that are plugged in or in range, with the text that names each to pbwatch."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from serial.tools import list_ports

from devices._protocols import KINDS, Kind
from devices._transports import SERIAL_NUMBER, Heard, last_word


@dataclass(frozen=True)
class Found:
    """Describes a Bluetooth LE device or a serial port that a scan found."""

    link: str
    """Either "ble" or "serial"."""
    name: str
    address: str
    rssi_dbm: int | None
    device: str | None
    """The text to give to --device, or None if the kind is unknown."""


def name_heard(heard: Sequence[Heard]) -> list[Found]:
    """Identify the devices that a Bluetooth scan heard, with the strongest signal first.

    A device is named by its serial number if it has a unique one. That works on any computer,
    whereas macOS gives a device an address of its own.
    """
    found = []
    for one in sorted(heard, key=lambda each: -each.rssi_dbm):
        kinds = [kind for kind in KINDS.values() if kind.ble]
        kind = _by_name(one.name, kinds) or _by_service(one.services, kinds)
        word = last_word(one.name)
        is_unique = SERIAL_NUMBER.fullmatch(word) and sum(h.answers_to(word) for h in heard) == 1
        text = _text(kind, word if is_unique else one.device.address)
        found.append(Found("ble", one.name, one.device.address, one.rssi_dbm, text))
    return found


def serial_ports() -> list[Found]:
    """List the computer's serial ports, with the kind of device where its description shows it."""
    found = []
    for port in sorted(list_ports.comports()):
        name = "" if port.description == "n/a" else port.description
        kinds = [kind for kind in KINDS.values() if kind.serial]
        kind = _by_name(f"{port.device} {name} {port.manufacturer}", kinds)
        found.append(Found("serial", name, port.device, None, _text(kind, port.device)))
    return found


def _by_name(name: str, kinds: Sequence[Kind]) -> Kind | None:
    """Return the first kind whose pattern occurs in a device's name."""
    for kind in kinds:
        if kind.name_pattern and re.search(kind.name_pattern, name, re.IGNORECASE):
            return kind
    return None


def _by_service(services: frozenset[str], kinds: Sequence[Kind]) -> Kind | None:
    """Return the first kind whose service is among those that a device advertises."""
    return next((kind for kind in kinds if kind.service in services), None)


def _text(kind: Kind | None, where: str) -> str | None:
    """Return the text to give to --device, with example options if the kind needs some."""
    return f"{kind.name}:{where},{kind.example_options}".rstrip(",") if kind else None
