"""Simulated devices under the real monitor, on virtual time."""

import asyncio
import socket
from unittest import mock

from devices._live.timeline import Timeline
from devices._protocols.registry import KINDS
from devices._protocols.spec import parse_device
from devices._simulator import virtual_time
from devices._simulator.bench import SimulatedDevice
from devices._simulator.scenario import Scenario, Spell
from devices._simulator.sensors import Sensors
from devices._simulator.virtual_time import now_s
from streamer._setup.team import Member
from streamer._station.monitor import Monitor
from streamer._station.station import Station
from tests.support import strict_json

SERIAL_KINDS = [name for name, kind in KINDS.items() if kind.serial]
BLE_KINDS = [name for name, kind in KINDS.items() if kind.ble]
STEADY = Scenario(spo2=55, hr_bpm=140, breaths_per_min=18)
PERIODIC = Scenario(spells=(Spell(0, 1200, 18, 1.3),), spo2=80, breaths_per_min=18)


def virtually(main, real_share=0.0):
    """Run a coroutine on virtual time, and return its result."""
    connect = socket.create_connection

    def promptly(*arguments, **keywords):
        """TCP holds small writes back for 40 real milliseconds, which is minutes here."""
        connection = connect(*arguments, **keywords)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    with mock.patch("socket.create_connection", promptly):
        return virtual_time.virtually(main, real_share)


def spec_of(kind, where, options=None):
    return parse_device(f"{kind}:{where},{options or KINDS[kind].example_options}")


def device_on(scenario, kind, where=None, options=None, **state):
    """Return a simulated device of this kind, worn by someone who follows the scenario."""
    where = where or ("COM1" if KINDS[kind].serial else "sensor")
    return SimulatedDevice(spec_of(kind, where, options), Sensors(scenario), **state)


class Log:
    """An output that keeps every message and checks its JSON. It also collects warnings."""

    def __init__(self):
        self.messages, self.warnings = [], []

    def publish(self, message):
        self.messages.append(message)
        # Statuses differ little, and are many.
        if message.event.type != "status" or len(self.messages) % 20 == 0:
            strict_json(message.to_json())

    def of(self, kind, subject=None):
        return [
            message.event
            for message in self.messages
            if message.event.type == kind and subject in (None, message.subject)
        ]

    def alerts(self, kind, subject=None):
        return [alert for alert in self.of("alert", subject) if alert.kind == kind]


async def monitored(
    team,
    connect,
    duration_s,
    clock=now_s,
    wall_error_s=float,
    outputs=lambda monitor: (),
    meanwhile=None,
    **options,
):
    """Run the monitor and return its `Log`. `team` is members, or a dict of devices by name.

    `meanwhile(log)` runs beside it, and `outputs(monitor)` gives further outputs.
    """
    log = Log()
    if isinstance(team, dict):
        team = [Member(name, tuple(specs)) for name, specs in team.items()]
    monitor = Monitor(
        team,
        connect,
        Timeline(clock, wall=lambda: 1.8e9 + clock() + wall_error_s()),
        duration_s=duration_s,
        warn=log.warnings.append,
        should_stop=lambda: False,
        **options,
    )
    log.monitor, recorders = monitor, filter(None, [monitor.recorder])
    log.station = Station("test", [log, *recorders, *outputs(monitor)], replay=False)
    during = asyncio.create_task(meanwhile(log)) if meanwhile else None
    await monitor.run(log.station)
    if during:
        await during
    return log
