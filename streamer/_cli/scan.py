"""`pbwatch scan`: list the Bluetooth LE devices and serial ports in reach."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict

from devices._live import Found, name_heard, serial_ports
from devices._protocols import KINDS, DeviceError
from devices._transports import Radio
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._text import printable, quoted


def scan(arguments: Namespace) -> int:
    ports = serial_ports()
    heard = None
    if sys.stderr.isatty():
        Notices().tell(f"listening for {arguments.duration:g} s")
    try:
        heard = name_heard(run_async(Radio().scan(arguments.duration)))
    except DeviceError as error:
        Notices().warn(str(error))
    if arguments.json:
        for found in (heard or []) + ports:
            print(json.dumps(asdict(found)))
    else:
        print(
            "\n".join(map(printable, _bluetooth_lines(heard, arguments.all) + _port_lines(ports)))
        )
    return 0


def _bluetooth_lines(heard: list[Found] | None, show_all: bool) -> list[str]:
    """List the devices that were heard. `heard` is None if the scan failed."""
    lines = ["Bluetooth LE"]
    if heard is None:
        return [*lines, "  could not be scanned"]
    for found in heard:
        if found.device or show_all:
            lines.append(f"  {found.name or 'no name'}, {found.address}, {found.rssi_dbm} dBm")
        if found.device:
            lines.append(f"    --device {quoted(found.device)}")
    if not any(found.device for found in heard):
        lines.append(
            "  no sensor was heard. Most stay silent until worn, or while a phone has them"
        )
    others = sum(not found.device for found in heard)
    if others and not show_all:
        lines.append(f"  and {others} of no known kind, which --all lists")
    return lines


def _port_lines(ports: list[Found]) -> list[str]:
    lines = ["Serial ports"]
    for port in ports:
        lines.append(f"  {port.address}, {port.name or 'no description'}")
        lines.append(f"    --device {quoted(port.device or f'KIND:{port.address}')}")
    if not ports:
        lines.append("  none. A BITalino, Zephyr or Nonin on Bluetooth has one once it is paired")
    elif not all(port.device for port in ports):
        lines.append(
            f"  KIND is one of: {', '.join(n for n, kind in KINDS.items() if kind.serial)}"
        )
    return lines
