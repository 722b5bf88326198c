"""`scan` and `doctor`, and the remedies that they and the monitor give."""

import errno
import shlex
import socket
from types import SimpleNamespace

import pytest
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
)
from serial import SerialException
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from devices._protocols.spec import parse_device
from devices._simulator.bench import Bench
from devices._transports.radio import Radio
from devices._transports.remedies import explain_port, explain_radio
from streamer._cli import doctor, scan
from streamer._setup import checks
from streamer._setup.team import Member
from tests.support import strict_json
from tests.virtual import BLE_KINDS, STEADY, device_on, now_s, virtually
from tests.virtual_radio import VirtualRadio


def unavailable(reason):
    return BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason[reason])


def no_radio():
    def backend(*arguments, **keywords):
        raise unavailable("NO_BLUETOOTH")

    return Radio({"backend": backend})


@pytest.fixture(autouse=True)
def laptop(monkeypatch, tmp_path):
    """Pretend to be a laptop with two serial ports and no radio."""
    ports = [ListPortInfo(str(tmp_path / name)) for name in ("BITalino-73-01", "ttyUSB0")]
    ports[1].description = "CP2102 \x1b[31m"
    for port in ports:
        open(port.device, "w").close()  # noqa: PTH123
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setattr(doctor, "data_folder", lambda: tmp_path / "data")
    for command in (scan, doctor):
        monkeypatch.setattr(command, "Radio", no_radio)


def test_scan_prints_text_that_finds_each_kind_again(cli, monkeypatch):
    async def listen():
        async with VirtualRadio() as virtual:
            for place, kind in enumerate(BLE_KINDS):
                await virtual.add(device_on(STEADY, kind, f"A1B2C{place}" if place % 2 else "one"))
            await virtual.add(device_on(STEADY, "berrymed", "x"), name="Headphones")
            return await virtual.radio.scan(2)

    heard = virtually(listen())
    monkeypatch.setattr(scan, "run_async", lambda _: heard)
    monkeypatch.setattr(scan, "Radio", lambda: SimpleNamespace(scan=id))
    status, out, error = cli("scan")
    texts = [line for line in out.partition("Serial ports")[0].splitlines() if "--device" in line]
    specs = [parse_device(shlex.split(line)[1]) for line in texts]

    assert (status, error) == (0, "")
    assert sorted(spec.kind.name for spec in specs) == sorted(BLE_KINDS)
    for spec in specs:
        assert sum(one.answers_to(spec.where) for one in heard) == 1, spec
    assert "    --device polar-h10:A1B2C1" in texts
    assert "and 1 of no known kind" in out
    assert "Headphones" in cli("scan", "--all")[1]


def test_scan_with_no_adapter_gives_the_remedy_and_still_lists_the_ports(cli):
    status, out, error = cli("scan")
    assert status == 0
    assert error.count("\n") == 1
    assert "there is no Bluetooth LE adapter" in error
    assert "BITalino-73-01,a1=thorax,a2=abdomen,a3=ecg" in out
    assert "CP2102 \\x1b[31m" in out
    assert "KIND is one of: bitalino, zephyr" in out
    known, unknown = strict_json(cli("scan", "--json")[1])
    assert known["device"] is not None
    assert unknown["device"] is None


def outcomes(out):
    return {check["check"]: check["outcome"] for check in strict_json(out)}


def test_doctor_passes_a_laptop_whose_team_needs_no_radio(cli):
    status, out, _ = cli("doctor", "--json", "--mqtt", "local")
    assert status == 0
    assert outcomes(out) == {
        **dict.fromkeys(["clock", "disk", "serial ports", "broker", "kernels"], "ok"),
        "bluetooth": "note",
    }


def test_doctor_fails_what_the_team_needs_and_lacks(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(checks.shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, out, error = cli(
            *("doctor", "--device", "o2ring:x", "--device", f"nonin:{tmp_path / 'absent'}"),
            *("--mqtt", f"mqtt://me:secret@127.0.0.1:{closed.getsockname()[1]}"),
        )
    assert (status, error) == (1, "")
    assert [line.split()[1] for line in out.splitlines() if line.startswith("FAILED")] == [
        *("disk:", "bluetooth:", "broker:", "wearer:", "wearer:")
    ]
    assert "there is no such port" in out
    assert "secret" not in out


def test_doctor_tries_each_device_and_notes_a_low_battery():
    devices = [device_on(STEADY, "zephyr", battery_percent=9), device_on(STEADY, "o2ring")]
    member = Member("a", tuple(device.spec for device in devices))
    found = virtually(
        checks.check_devices([member], Bench({d.spec: d for d in devices}).connect, now_s)
    )
    assert [(check.check, check.outcome) for check in found] == [
        ("a: zephyr:COM1", "note"),
        ("a: o2ring:sensor", "ok"),
    ]


@pytest.mark.parametrize(
    ("platform", "error", "words"),
    [
        ("linux", SerialException(errno.ENOENT, ""), ["no such port", "rfcomm bind"]),
        ("linux", SerialException(errno.EACCES, ""), ["may not open", "dialout"]),
        ("linux", SerialException(errno.EBUSY, ""), ["busy", "ModemManager"]),
        ("darwin", SerialException(errno.ENOENT, ""), ["no such port", "/dev/cu."]),
        ("darwin", SerialException(errno.EBUSY, ""), ["busy", "lsof"]),
        ("win32", SerialException("'COM4': FileNotFoundError(2, '', None, 2)"), ["Device Manager"]),
        ("win32", SerialException("'COM4': PermissionError(13, '', None, 5)"), ["busy"]),
        ("win32", SerialException("'COM4': OSError(22, 'timeout', None, 121)"), ["in range"]),
        ("freebsd14", SerialException(errno.EACCES, ""), ["may not open"]),
    ],
)
def test_each_system_gets_its_own_remedy_for_a_port(platform, error, words):
    for each in words:
        assert each in explain_port(error, "port", platform)


@pytest.mark.parametrize(
    ("platform", "error", "words"),
    [
        ("linux", FileNotFoundError(), ["no Bluetooth LE adapter", "systemctl"]),
        ("linux", BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", []), ["systemctl"]),
        ("linux", BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", []), ["usermod"]),
        ("linux", unavailable("POWERED_OFF"), ["is off", "rfkill"]),
        ("darwin", unavailable("DENIED_BY_USER"), ["may not use", "Privacy & Security"]),
        ("darwin", unavailable("POWERED_OFF"), ["is off", "System Settings"]),
        ("win32", unavailable("NO_BLE_CENTRAL_ROLE"), ["no Bluetooth LE adapter", "USB adapter"]),
        ("win32", unavailable("POWERED_OFF"), ["flight mode"]),
        ("win32", TimeoutError(), ["TimeoutError", "off and on"]),
    ],
)
def test_each_system_gets_its_own_remedy_for_the_radio(platform, error, words):
    for each in words:
        assert each in explain_radio(error, platform)
