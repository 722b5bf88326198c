"""What is checked before a trip."""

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
_NIGHT_BYTES = 40_000_000
_SCAN_S, _LISTEN_S = 3.0, 22.0
_FIRST_YEAR = 2026  # a clock before this has lost its battery


class Outcome(StrEnum):
    OK = "ok"
    NOTE = "note"
    FAILED = "failed"


@dataclass(frozen=True)
class Check:
    check: str
    outcome: Outcome
    detail: str


def check_kernels(compile_them: Callable[[], None]) -> Check:
    began_s = time.monotonic()
    compile_them()
    return Check(
        "kernels", Outcome.OK, f"compiled, and ready in {time.monotonic() - began_s:.1f} s"
    )


def check_disk(folder: Path) -> Check:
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
    try:
        sensors = sum(bool(found.device) for found in name_heard(await radio.scan(_SCAN_S)))
    except DeviceError as error:
        return Check("bluetooth", Outcome.FAILED if is_needed else Outcome.NOTE, str(error))
    return Check("bluetooth", Outcome.OK, f"the adapter scans; sensors heard: {sensors}")


def check_ports() -> Check:
    """It opens none, since opening a port resets some boards."""
    ports = [port.address for port in serial_ports()]
    for port in ports:
        if os.name == "posix" and not os.access(port, os.R_OK | os.W_OK):
            denied = PermissionError(errno.EACCES, "")
            return Check("serial ports", Outcome.NOTE, f"{port}: {explain_port(denied, port)}")
    return Check("serial ports", Outcome.OK, ", ".join(ports) or "none is plugged in")


async def check_broker(address: BrokerAddress | str | None, prefix: str | None = None) -> Check:
    """With a `prefix`, the user must also be allowed to publish under it, as a station does."""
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
    name, problems = f"{member.name}: calibration", list[str]()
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
        is_any_up = any(device.state is LinkState.STREAMING for device in devices)
        await asyncio.sleep(_LISTEN_S * is_any_up)  # long enough to measure a rate
    checks = []
    for device, wearer in devices.items():
        outcome, detail = Outcome.OK, "it gives samples"
        if device.state is LinkState.LOST:
            outcome, detail = Outcome.FAILED, device.problem or ""
        elif problems := [each for each in warnings if each.startswith(f"{device.spec}: ")]:
            outcome, detail = Outcome.FAILED, problems[0].removeprefix(f"{device.spec}: ")
        elif not any(buffer.received.total() for buffer in device.buffers.values()):
            outcome, detail = (
                Outcome.NOTE,
                "it gives no values. Check its kind, and that it is worn.",
            )
        elif device.battery and is_battery_low(device.battery):
            outcome, detail = Outcome.NOTE, "its battery is low. Charge or change it."
        checks.append(Check(f"{wearer}: {device.spec}", outcome, detail))
    return checks
