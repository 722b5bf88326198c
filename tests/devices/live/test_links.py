"""Test every kind from bytes to samples, through real pyserial or bleak, with a dropped link."""

import asyncio
import contextlib
import os
import socket
import time

import numpy as np
import pytest

from devices import Role
from devices._live.device import Device, hardware, running
from devices._live.synchroniser import Synchroniser
from devices._protocols import o2ring, polar
from devices._protocols.base import DeviceError, PortSettings
from devices._protocols.movesense import SERVICE as MOVESENSE_SERVICE
from devices._simulator.wire import ANY_PORT, played
from devices._transports import ble
from devices._transports.radio import Radio
from devices._transports.serial_port import open_port
from tests import virtual_radio
from tests.virtual import (
    BLE_KINDS,
    PERIODIC,
    SERIAL_KINDS,
    STEADY,
    device_on,
    monitored,
    now_s,
    spec_of,
    virtually,
)
from tests.virtual_radio import VirtualRadio

OUTAGE_S = (20, 26)
needs_pty = pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")


async def collect(spec, radio, duration_s):
    """Run one device, and return each role's times and values, the device, and its warnings."""
    warnings, chunks = [], []
    device = Device(spec, hardware(radio), now_s, warnings.append)
    synchroniser = Synchroniser([device])
    async with running([device]):
        while now_s() < duration_s:
            await asyncio.sleep(1)
            chunks += synchroniser.read(now_s())
    samples = {
        role: [
            np.concatenate([getattr(c, part) for c in chunks if c.role is role])
            for part in ("times_s", "values")
        ]
        for role in synchroniser.received
    }
    return {role: each for role, each in samples.items() if len(each[0])}, device, warnings


def check_samples(samples, device, simulated):
    """Check that the samples are the wearer's, at the right times, on both sides of the outage."""
    assert device.losses == 1
    assert device.state == "streaming"
    for role, (times_s, values) in samples.items():
        assert times_s[0] < 8, role
        assert times_s[-1] > 50, role
        assert not np.any((times_s > OUTAGE_S[0] + 1) & (times_s < OUTAGE_S[1] - 1)), role
        assert np.sort(np.diff(times_s))[-2] < 1.5, role
        truth = simulated.sensors.read(role, times_s)
        if role is Role.ECG:
            assert np.percentile(values, 99) == pytest.approx(np.percentile(truth, 99), rel=0.15)
        elif role in (Role.THORAX, Role.ABDOMEN, Role.VOLUME):
            assert np.corrcoef(values, truth)[0, 1] > 0.95, role
        else:
            assert np.mean(values) == pytest.approx(np.mean(truth), rel=0.02, abs=0.03), role


EXPECTED_ROLES = {
    "bitalino": "thorax abdomen ecg",
    "zephyr": "volume ecg accel_x accel_y accel_z rr",
    "lines": "thorax abdomen",
    "polar-h10": "ecg accel_x accel_y accel_z",
    "movesense": "ecg accel_x accel_y accel_z",
    "heart-rate": "rr hr",
}


@pytest.mark.parametrize(
    ("kind", "options"), [*((kind, None) for kind in SERIAL_KINDS), ("cms50", "protocol=old")]
)
def test_each_serial_kind_through_pyserial_with_a_dropped_link(kind, options):
    simulated = device_on(STEADY, kind, ANY_PORT, options, outage_s=OUTAGE_S)

    async def main():
        async with played(simulated, now_s) as spec:
            return await collect(spec_of(kind, spec.where), None, 60)

    samples, device, warnings = virtually(main())
    assert list(samples) == EXPECTED_ROLES.get(kind, "spo2 hr").split()
    assert warnings == []
    check_samples(samples, device, simulated)


@pytest.mark.parametrize("kind", BLE_KINDS)
def test_each_ble_kind_through_bleak_with_a_dropped_link(kind):
    simulated = device_on(STEADY, kind, "A1B2C3D4", outage_s=OUTAGE_S, battery_percent=64)

    async def main():
        async with VirtualRadio() as virtual:
            peripheral = await virtual.add(simulated)
            return *await collect(simulated.spec, virtual.radio, 60), peripheral

    samples, device, warnings, peripheral = virtually(main())
    assert list(samples) == EXPECTED_ROLES.get(kind, "spo2 hr").split()
    assert warnings == []
    check_samples(samples, device, simulated)
    assert device.battery.percent == 64
    assert not peripheral.is_connected
    if kind in ("bitalino", "polar-h10", "movesense"):
        assert [key for key in peripheral.firmware.samplers if key >= 0] == [], "it was not stopped"
    if kind == "o2ring":
        assert set(peripheral.writes) == {(o2ring.READ, False)}


@pytest.mark.parametrize("kind", ["bitalino", "zephyr", "cms50"])
def test_a_serial_device_is_told_to_stop(kind):
    simulated, booted = device_on(STEADY, kind, ANY_PORT), []
    boot = simulated.boot
    simulated.boot = lambda now_s: booted.append(boot(now_s)) or booted[-1]

    async def main():
        async with played(simulated, now_s) as spec:
            samples, *_ = await collect(spec, None, 8)
            await asyncio.sleep(1)
            return samples

    assert virtually(main())
    assert [firmware.samplers for firmware in booted] == [{}]


def test_pb_reaches_an_alert_over_serial_and_over_ble():
    wired, wireless = (device_on(PERIODIC, "bitalino", where) for where in (ANY_PORT, "0A1B2C"))

    async def main():
        async with VirtualRadio() as virtual, played(wired, now_s) as spec:
            await virtual.add(wireless)
            team = {"serial": [spec], "ble": [wireless.spec]}
            return await monitored(team, hardware(virtual.radio), 100)

    log = virtually(main())
    for subject in ("serial", "ble"):
        assert [(alert.kind, alert.state) for alert in log.of("alert", subject)] == [
            ("pb", "raised"),
            ("pb", "cleared"),
        ]
        assert log.alerts("pb", subject)[0].t < 90
        assert log.of("status", subject)[-1].cycle_s == pytest.approx(18, abs=1)
        assert set(log.of("status", subject)[-1].lost.values()) == {0}


def test_absent_devices_hold_up_no_other_and_are_found_when_they_appear():
    late = device_on(STEADY, "oximeter", "late01", outage_s=(0, 30))
    here = device_on(STEADY, "heart-rate", "here01")

    async def main():
        async with VirtualRadio() as virtual:
            await virtual.add(late)
            await virtual.add(here)
            team = {f"absent-{n}": [spec_of("polar-h10", f"gone{n}")] for n in range(5)}
            team |= {"late": [late.spec], "here": [here.spec]}
            return await monitored(team, hardware(virtual.radio), 60)

    log = virtually(main())
    assert log.of("status", "here")[3].devices[0].link == "streaming"
    assert log.of("alert", "here") == []
    raised, cleared = log.alerts("device_lost", "late")
    assert raised.onset == 0
    assert raised.t < 15
    assert "not to be heard" in raised.message
    assert cleared.t < 45
    for n in range(5):
        assert log.alerts("device_lost", f"absent-{n}")[0].t < 15


def over_virtual_radio(simulated, spec=None, duration_s=12, needs_pairing=False, twin=False, **how):
    """Run `collect` on one simulated BLE device. With `twin`, a second has the same name."""

    async def main():
        async with VirtualRadio() as virtual:
            (await virtual.add(simulated, **how)).needs_pairing = needs_pairing
            if twin:
                await virtual.add(simulated, **how)
            return await collect(spec or simulated.spec, virtual.radio, duration_s)

    return virtually(main())


@pytest.mark.parametrize(
    ("kind", "service"), [("polar-h10", polar.SERVICE), ("movesense", MOVESENSE_SERVICE)]
)
def test_a_strap_with_old_firmware_gives_its_heart_rate_and_says_so(kind, service):
    samples, _, (warning,) = over_virtual_radio(device_on(STEADY, kind), without=[service])
    assert list(samples) == ["rr", "hr"]
    assert "Update its firmware" in warning


def test_a_write_that_needs_pairing_pairs_and_goes_on():
    samples, device, _ = over_virtual_radio(device_on(STEADY, "polar-h10"), needs_pairing=True)
    assert Role.ECG in samples
    assert device.losses == 0


def test_two_devices_of_one_name_are_never_guessed_between():
    simulated = device_on(STEADY, "berrymed", "BerryMed")
    samples, device, _ = over_virtual_radio(simulated, name="BerryMed", twin=True)
    assert samples == {}
    assert "C0:00:00:00:00:02" in device.problem
    assert "C0:00:00:00:00:03" in device.problem


@pytest.mark.parametrize(
    ("where", "is_found"),
    [("c0:00:00:00:00:02", True), ("Strap A1B2C3", True), ("a1b2c3", True), ("B2C3", False)],
)
def test_a_device_answers_to_its_address_its_name_and_its_serial_number_alone(where, is_found):
    simulated = device_on(STEADY, "heart-rate", "A1B2C3")
    assert bool(over_virtual_radio(simulated, spec_of("heart-rate", where))[0]) == is_found


def test_a_name_never_moves_to_another_wearers_device():
    mine = device_on(STEADY, "berrymed", "BerryMed", outage_s=(10, 99))
    other = device_on(STEADY, "berrymed", "BerryMed", outage_s=(0, 12))

    async def main():
        async with VirtualRadio() as virtual:
            await virtual.add(mine, "BerryMed")
            await virtual.add(other, "BerryMed")
            return await collect(mine.spec, virtual.radio, 40)

    samples, device, _ = virtually(main())
    times_s, _ = samples[Role.SPO2]
    assert device.state == "lost"
    assert times_s[-1] < 11


def test_devices_that_will_not_connect_delay_a_healthy_one_by_one_attempt_at_most(monkeypatch):
    healthy = device_on(STEADY, "oximeter", "ok", outage_s=(150, 152))
    connect = virtual_radio._Client.connect

    async def hang(client, *arguments, **keywords):
        is_healthy = client.address.endswith("02")
        await asyncio.sleep(0 if is_healthy else 1000)
        await connect(client, *arguments, **keywords)

    async def main():
        async with VirtualRadio() as virtual:
            devices = [healthy, *(device_on(STEADY, "oximeter", f"far{n}") for n in range(4))]
            for device in devices:
                await virtual.add(device)
            return await monitored(
                {d.spec.where: [d.spec] for d in devices}, hardware(virtual.radio), 175
            )

    monkeypatch.setattr(virtual_radio._Client, "connect", hang)
    log = virtually(main())
    assert log.alerts("device_lost", "ok")[-1].t < 170
    assert log.of("status", "ok")[-1].devices[0].link == "streaming"


def test_the_wrong_kind_is_named_as_such():
    _, device, _ = over_virtual_radio(
        device_on(STEADY, "heart-rate", "x1"), spec_of("o2ring", "x1")
    )
    assert "not that kind of device" in device.problem


def test_a_full_inbox_shows_as_lost_samples(monkeypatch):
    monkeypatch.setattr(ble, "_INBOX_PACKETS", 4)
    read = ble.BleLink.read

    async def stalling(link):
        await asyncio.sleep(3 if 10 < now_s() < 11 else 0)
        return await read(link)

    monkeypatch.setattr(ble.BleLink, "read", stalling)
    _, device, _ = over_virtual_radio(device_on(STEADY, "movesense"), duration_s=25)
    lost = next(iter(device.buffers.values())).lost[Role.ECG]
    assert lost == pytest.approx(3 * 200, abs=5 * 16)


@needs_pty
def test_a_pseudo_terminal_takes_every_byte_any_settings_and_an_unplugging():
    async def main():
        ours, theirs = os.openpty()
        path = os.ttyname(theirs)
        for _ in range(2):  # odd parity must not spoil the next opening
            async with open_port(
                path, PortSettings(19_200, odd_parity=True), time.monotonic
            ) as link:
                await link.configure(PortSettings(115_200))
                await link.configure(PortSettings(19_200, odd_parity=True))
                os.write(ours, bytes(range(256)))
                assert (await link.read())[0].data == bytes(range(256))
        async with open_port(path, PortSettings(), time.monotonic) as link:
            with pytest.raises(DeviceError, match="the port is busy"):
                async with open_port(path, PortSettings(), time.monotonic):
                    pass
            os.close(theirs), os.close(ours)
            with pytest.raises(DeviceError, match="the port failed"):
                await link.read()

    asyncio.run(main())


@needs_pty
def test_a_port_is_read_as_seldom_as_its_flow_allows_and_loses_nothing(monkeypatch):
    monkeypatch.setattr("devices._transports.serial_port._HANDSHAKE_S", 0)

    async def reads_in_4_s(bytes_per_s):
        ours, theirs = os.openpty()
        sent, sizes = 0, []
        async with open_port(os.ttyname(theirs), PortSettings(), now_s, 1.0) as link:

            async def listen():
                while True:
                    sizes.append(len((await link.read())[0].data))

            listening = asyncio.create_task(listen())
            for _ in range(80):
                sent += os.write(ours, bytes(bytes_per_s // 20))
                time.sleep(0.001)  # noqa: ASYNC251 - the system hands them over in real time
                await asyncio.sleep(0.05)
            await asyncio.sleep(2)
            listening.cancel()
        os.close(theirs), os.close(ours)
        assert sum(sizes) == sent
        return sizes

    assert len(virtually(reads_in_4_s(200))) <= 8
    assert max(virtually(reads_in_4_s(8000))) < 2048


def test_a_port_that_is_absent_at_the_start_is_retried_with_back_off_until_it_is_there():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        simulated = device_on(STEADY, "berrymed", f"socket://127.0.0.1:{probe.getsockname()[1]}")
    attempts_s, connect = [], hardware(Radio())

    def counted(*arguments):
        attempts_s.append(round(now_s()))
        return connect(*arguments)

    async def plug_in():
        await asyncio.sleep(35)
        async with played(simulated, now_s):
            await asyncio.sleep(100)

    async def main():
        plugging = asyncio.create_task(plug_in())
        log = await monitored({"a": [simulated.spec]}, counted, 60)
        plugging.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await plugging
        return log

    raised, cleared = virtually(main()).alerts("device_lost")
    assert attempts_s == [0, 1, 3, 7, 15, 23, 31, 39]
    assert round(raised.t) == 1
    assert round(cleared.t) == 41
    assert cleared.id == raised.id
    if os.name != "nt":
        assert "nothing answers there (Connection refused)" in raised.message
