"""`pbwatch simulate --device` and `--team`: play devices live, each in its own protocol."""

import asyncio
import contextlib
import json
import math
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from devices import InputError
from devices._live import Timeline
from devices._protocols import KINDS, DeviceSpec, parse_device
from devices._simulator import (
    ANY_PORT,
    Bench,
    Scenario,
    Sensors,
    SimulatedDevice,
    played,
    simulated_team,
)
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._text import printable, quoted

_Addresses = dict[str, list[DeviceSpec]]
"""Each wearer's devices, with the ports that they are served on."""


def play_devices(scenario: Scenario, arguments: Namespace, interrupt: Interrupt) -> int:
    """Serve one wearer's serial devices, and print the command that monitors them."""
    sensors = Sensors(scenario)
    devices = [SimulatedDevice(_serial_spec(text), sensors) for text in arguments.device]

    def announce(addresses: _Addresses) -> None:
        options = " ".join(f"--device {quoted(spec.text)}" for spec in addresses[""])
        _print_monitor_command(f"pbwatch monitor --subject simulated {options}")

    return run_async(_serve({"": devices}, announce, arguments, interrupt))


def play_team(arguments: Namespace, interrupt: Interrupt) -> int:
    """Monitor a simulated team, or with --team-file serve it for another process to monitor."""
    path = arguments.team_file
    team = simulated_team(arguments.team, arguments.seed, with_ble=path is None)
    if path is None:
        from streamer._cli.monitor import run_monitor
        from streamer._setup import Member

        members = [Member(name, tuple(d.spec for d in devices)) for name, devices in team.items()]
        bench = Bench({device.spec: device for devices in team.values() for device in devices})
        return run_monitor(members, bench.connect, "simulated", arguments, interrupt, Notices())

    if path.exists() and not arguments.force:
        raise InputError(f"{path}: it exists. Choose another name, or replace it with --force.")
    for device in (each for devices in team.values() for each in devices):
        device.spec = replace(device.spec, where=ANY_PORT)

    def announce(addresses: _Addresses) -> None:
        _write_team(path, addresses)
        _print_monitor_command(f"pbwatch monitor {quoted(str(path))}")

    return run_async(_serve(team, announce, arguments, interrupt))


def _serial_spec(text: str) -> DeviceSpec:
    """Read a --device as the monitor does, except that its port and options may be left out."""
    head, _, options = text.partition(",")
    name, _, where = head.partition(":")
    if kind := KINDS.get(name.strip().lower()):
        text = f"{name}:{where or ANY_PORT},{options or kind.example_options}"
    is_bluetooth_only = kind is not None and not kind.serial
    spec = None if is_bluetooth_only else parse_device(text)
    if spec is None or not spec.is_serial:
        kinds = ", ".join(name for name, each in KINDS.items() if each.serial)
        raise InputError(
            f"{head}: only a serial device can be played on a port: {kinds}. "
            "pbwatch simulate --team 9 has the Bluetooth LE kinds too."
        )
    return spec


async def _serve(
    team: Mapping[str, Sequence[SimulatedDevice]],
    announce: Callable[[_Addresses], None],
    arguments: Namespace,
    interrupt: Interrupt,
) -> int:
    """Play the devices until asked to stop. `announce` gets their addresses once they are open."""
    now_s = Timeline().now_s
    async with contextlib.AsyncExitStack() as stack:
        announce(
            {
                name: [await stack.enter_async_context(played(each, now_s)) for each in devices]
                for name, devices in team.items()
            }
        )
        while not interrupt.requested and now_s() < (arguments.duration or math.inf):
            await asyncio.sleep(0.1)
    return 0


def _write_team(path: Path, addresses: _Addresses) -> None:
    tables = (
        f"[[wearer]]\nname = {json.dumps(name)}\ndevices = {json.dumps([s.text for s in specs])}\n"
        for name, specs in addresses.items()
    )
    heading = "# A simulated team. Its ports last for as long as pbwatch simulate runs.\n"
    try:
        path.write_text("\n".join([heading, *tables]), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror}). Check its folder."
        ) from error


def _print_monitor_command(command: str) -> None:
    Notices().tell("playing until Ctrl-C, which is like pulling the plug. In another terminal:")
    print(printable(command), flush=True)
