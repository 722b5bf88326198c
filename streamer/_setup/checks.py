"""Check the computer, the broker and the devices before a trip, for `pbwatch doctor`."""

import asyncio
import errno
import os
import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

import aiomqtt

from devices import InputError
from devices._live import Connector, Device, LinkState, Now, name_heard, running, serial_ports
from devices._protocols import DeviceError
from devices._transports import Radio, explain_port
from streamer._alarms import is_battery_low
from streamer._outputs.mqtt import (
    PATIENCE_S,
    BrokerAddress,
    Topics,
    check_access,
    client_for,
    local_broker,
    refusal,
)
from streamer._setup.calibrations import calibrated
from streamer._setup.team import Member

_LEAST_FREE_BYTES = 1 << 30
_NIGHT_BYTES = 40_000_000  # for one wearer
_SCAN_S = 3.0
_LISTEN_S = 22.0  # long enough to measure a device's rate
_FIRST_YEAR = 2026  # a clock before this has lost its battery


class Outcome(StrEnum):
    """How a check ended. A note is worth reading, but is no failure."""

    OK = "ok"
    NOTE = "note"
    FAILED = "failed"


@dataclass(frozen=True)
class Check:
    """The result of one check."""

    check: str
    """The name of what was checked."""
    outcome: Outcome
    detail: str
    """What was found, with the remedy for a failure."""


def check_kernels(compile_them: Callable[[], None]) -> Check:
    began_s = time.monotonic()
    compile_them()
    return Check(
        "kernels", Outcome.OK, f"compiled, and ready in {time.monotonic() - began_s:.1f} s"
    )


def check_disk(folder: Path) -> Check:
    """Check that recordings can be written to a folder, which need not exist yet."""
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        return Check("disk", Outcome.FAILED, f"{existing} cannot be written to. Check its owner.")
    free = shutil.disk_usage(existing).free
    detail = f"{free / 1e9:.1f} GB free for {folder}"
    detail += f": {free // _NIGHT_BYTES} nights of one wearer at least"
    if free < _LEAST_FREE_BYTES:
        return Check("disk", Outcome.FAILED, f"only {detail}. Make room.")
    return Check("disk", Outcome.OK, detail)


def check_clock() -> Check:
    now = datetime.now().astimezone()
    if now.year < _FIRST_YEAR:
        return Check("clock", Outcome.FAILED, f"it says {now:%Y-%m-%d}. Set the date.")
    return Check("clock", Outcome.OK, f"it says {now:%Y-%m-%d %H:%M %Z}")


async def check_bluetooth(radio: Radio, is_needed: bool) -> Check:
    """Check that the adapter can scan. That is a failure only if a device needs it."""
    try:
        sensors = sum(bool(found.device) for found in name_heard(await radio.scan(_SCAN_S)))
    except DeviceError as error:
        return Check("bluetooth", Outcome.FAILED if is_needed else Outcome.NOTE, str(error))
    return Check("bluetooth", Outcome.OK, f"the adapter scans; sensors heard: {sensors}")


def check_ports() -> Check:
    """Check the permissions of the serial ports. None is opened, since that resets some boards."""
    ports = [port.address for port in serial_ports()]
    for port in ports:
        if os.name == "posix" and not os.access(port, os.R_OK | os.W_OK):
            denied = PermissionError(errno.EACCES, "")
            return Check("serial ports", Outcome.NOTE, f"{port}: {explain_port(denied, port)}")
    return Check("serial ports", Outcome.OK, ", ".join(ports) or "none is plugged in")


async def check_broker(address: BrokerAddress | str | None, prefix: str | None = None) -> Check:
    """Check that a broker accepts a connection. A text as `address` means the local broker.

    With a `prefix`, the user must also be allowed to publish under it, as a station does.
    """
    if address is None:
        return Check("broker", Outcome.NOTE, "none is named, so alerts stay on this computer")
    try:
        if isinstance(address, str):
            async with local_broker(0):
                return Check("broker", Outcome.OK, "the local broker starts")
        async with client_for(address):
            if prefix:
                topic = Topics(prefix).of_station("pbwatch-doctor")
                await check_access(address, topic, "offline", PATIENCE_S)
            return Check("broker", Outcome.OK, f"{address} accepts a connection")
    except InputError as error:
        return Check("broker", Outcome.FAILED, str(error))
    except aiomqtt.MqttError as error:
        if isinstance(address, BrokerAddress) and (refused := refusal(address, error)):
            return Check("broker", Outcome.FAILED, f"{refused}.")
        remedy = "Check that it runs, its address and the network."
        return Check("broker", Outcome.FAILED, f"{address} does not answer ({error}). {remedy}")


def check_calibration(member: Member) -> Check:
    name = f"{member.name}: calibration"
    problems: list[str] = []
    try:
        calibrated(member, problems.append)
    except InputError as error:
        return Check(name, Outcome.FAILED, str(error))
    if problems:
        return Check(name, Outcome.NOTE, problems[0])
    return Check(name, Outcome.OK, "volumes are in litres")


async def check_devices(members: Sequence[Member], connect: Connector, now_s: Now) -> list[Check]:
    """Start every device, as the monitor would, and listen to those that give samples."""
    warnings: list[str] = []
    devices = {
        Device(spec, connect, now_s, warnings.append): member.name
        for member in members
        for spec in member.devices
    }
    async with running(devices):
        while any(device.state is LinkState.CONNECTING for device in devices):
            await asyncio.sleep(0.2)
        if any(device.state is LinkState.STREAMING for device in devices):
            await asyncio.sleep(_LISTEN_S)
    return [_check_device(device, wearer, warnings) for device, wearer in devices.items()]


def _check_device(device: Device, wearer: str, warnings: Sequence[str]) -> Check:
    """Judge a device that has been run. `warnings` are those of all the devices."""
    name = f"{wearer}: {device.spec}"
    if device.state is LinkState.LOST:
        return Check(name, Outcome.FAILED, device.problem or "")
    for warning in warnings:
        if warning.startswith(f"{device.spec}: "):
            return Check(name, Outcome.FAILED, warning.removeprefix(f"{device.spec}: "))
    if not any(buffer.received.total() for buffer in device.buffers.values()):
        return Check(name, Outcome.NOTE, "it gives no values. Check its kind, and that it is worn.")
    if device.battery and is_battery_low(device.battery):
        return Check(name, Outcome.NOTE, "its battery is low. Charge or change it.")
    return Check(name, Outcome.OK, "it gives samples")
