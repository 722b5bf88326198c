"""What is plugged in or in range, with the text that names it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from serial.tools import list_ports

from devices._protocols import KINDS, Kind
from devices._transports import SERIAL_NUMBER, Heard, last_word


@dataclass(frozen=True)
class Found:
    link: str
    name: str
    address: str
    rssi_dbm: int | None
    device: str | None
    """The text for --device, where the kind is known."""


def name_heard(heard: Sequence[Heard]) -> list[Found]:
    """Nearest first. A serial number names a device on any computer; macOS's addresses do not."""
    found = []
    for one in sorted(heard, key=lambda each: -each.rssi_dbm):
        kinds = [kind for kind in KINDS.values() if kind.ble]
        kind = _by_name(one.name, kinds) or next(
            (kind for kind in kinds if kind.service in one.services), None
        )
        word = last_word(one.name)
        is_unique = SERIAL_NUMBER.fullmatch(word) and sum(h.answers_to(word) for h in heard) == 1
        text = _text(kind, word if is_unique else one.device.address)
        found.append(Found("ble", one.name, one.device.address, one.rssi_dbm, text))
    return found


def serial_ports() -> list[Found]:
    found = []
    for port in sorted(list_ports.comports()):
        name = "" if port.description == "n/a" else port.description
        kinds = [kind for kind in KINDS.values() if kind.serial]
        kind = _by_name(f"{port.device} {name} {port.manufacturer}", kinds)
        found.append(Found("serial", name, port.device, None, _text(kind, port.device)))
    return found


def _by_name(name: str, kinds: Sequence[Kind]) -> Kind | None:
    return next((k for k in kinds if k.called and re.search(k.called, name, re.IGNORECASE)), None)


def _text(kind: Kind | None, where: str) -> str | None:
    return f"{kind.name}:{where},{kind.example_options}".rstrip(",") if kind else None
