"""Live code on virtual time: a night passes as fast as it can be computed, the same every run."""

import asyncio
import selectors
import socket
from unittest import mock

from devices._live.spec import parse_device
from devices._live.timeline import Timeline
from devices._protocols.registry import KINDS
from devices._simulator.bench import SimulatedDevice
from devices._simulator.scenario import Scenario, Spell
from devices._simulator.sensors import Sensors
from streamer._live.monitor import Monitor
from streamer._live.team import Member
from streamer._station import Station

SERIAL_KINDS = [name for name, kind in KINDS.items() if kind.serial]
BLE_KINDS = [name for name, kind in KINDS.items() if kind.ble]
STEADY = Scenario(spo2=55, hr_bpm=140, breaths_per_min=18)
PERIODIC = Scenario(spells=(Spell(0, 1200, 18, 1.3),), spo2=80, breaths_per_min=18)


class _Skipping(selectors.DefaultSelector):
    now_s = 0.0
    real_share = 0.0

    def select(self, timeout=None):
        ready = super().select(timeout and timeout * self.real_share)
        self.now_s += 0 if ready else timeout
        return ready


class VirtualLoop(asyncio.SelectorEventLoop):
    """Skips ahead whenever nothing is ready. `real_share` gives other processes time to answer."""

    def __init__(self, real_share=0.0):
        self._skipping = _Skipping()
        self._skipping.real_share = real_share
        super().__init__(self._skipping)

    def time(self):
        return self._skipping.now_s

    def run_in_executor(self, executor, job, *arguments):
        done = self.create_future()
        try:
            done.set_result(job(*arguments))
        except Exception as error:
            done.set_exception(error)
        return done


def virtually(main, real_share=0.0):
    connect = socket.create_connection

    def promptly(*arguments, **keywords):
        """TCP holds small writes back for 40 real milliseconds, which is minutes here."""
        connection = connect(*arguments, **keywords)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    with (
        mock.patch("socket.create_connection", promptly),
        asyncio.Runner(loop_factory=lambda: VirtualLoop(real_share)) as runner,
    ):
        return runner.run(main)


def now_s():
    return asyncio.get_running_loop().time()


def spec_of(kind, where, options=None):
    return parse_device(f"{kind}:{where},{options or KINDS[kind].example_options}")


def device_on(scenario, kind, where=None, options=None, **state):
    where = where or ("COM1" if KINDS[kind].serial else "sensor")
    return SimulatedDevice(spec_of(kind, where, options), Sensors(scenario), **state)


class Log:
    """An output, and a place for warnings."""

    def __init__(self):
        self.messages, self.warnings = [], []

    def publish(self, message):
        self.messages.append(message)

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
    **options,
):
    """Run the monitor on members, or on each name's devices."""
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
    await monitor.run(Station("test", [log, *outputs(monitor)], replay=False))
    return log
