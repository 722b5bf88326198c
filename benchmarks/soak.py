"""Run a team's night on accelerated time, through the real station, recorder, outbox and broker.

python -m benchmarks.soak [WEARERS] [HOURS]

Links drop, bytes are corrupted and the broker restarts. It fails unless memory stays flat, every
sample is recorded or counted as lost, and every alert arrives. It needs Linux and Mosquitto.
"""

import asyncio
import os
import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.broker import Broker
from devices._live import Timeline
from devices._protocols import parse_device
from devices._simulator import SCENARIOS, Bench, Sensors, SimulatedDevice, now_s, virtually
from devices._store import Night, stream_totals
from streamer._messages import Message
from streamer._outputs.mqtt import MqttPublisher, Outbox
from streamer._setup import Member
from streamer._station import Monitor, Station
from streamer.events import Alert, AlertKind

# To be quick, links deliver every 2 s and the station updates every 10 s, not every second.
LINK_TICK_S, STATION_TICK_S = 2.0, 10
BELTS_AND_ECG = "bitalino:/{},a1=thorax,a2=abdomen,a3=ecg"
BELTS_ALONE = "lines:/{},rate=25,columns=thorax+abdomen"
CHEST_STRAP = "zephyr:/{}"
OXIMETERS = ("nonin:{}", "oximeter:{}", "nonin:/o{}")
OUTAGE_EVERY_S, OUTAGE_S = 5400, 75
FLIPS_PER_BYTE = 2e-5  # the chance that a serial byte has a wrong bit
BROKER_UP_S, BROKER_DOWN_S = 3000, 200
LARGEST_GROWTH = 1.1  # of memory, as a multiple of that after the first hour
LARGEST_UNACCOUNTED = 0.002  # as a share of one stream's samples


@dataclass(eq=False)
class FaultyDevice(SimulatedDevice):
    """Simulates a device that drops out at intervals, and flips bits on a serial link."""

    chance: random.Random = field(default_factory=random.Random)
    first_outage_s: float = 0.0

    def is_plugged(self, now_s: float) -> bool:
        return (now_s - self.first_outage_s) % OUTAGE_EVERY_S >= OUTAGE_S

    def damage(self, data: bytes) -> bytes:
        if not self.spec.is_serial or self.chance.random() > FLIPS_PER_BYTE * len(data):
            return data
        flipped_bit = 1 << self.chance.randrange(8 * len(data))
        return (int.from_bytes(data) ^ flipped_bit).to_bytes(len(data))


async def restart_now_and_then(broker: Broker, until_s: float) -> None:
    """Stop and start the broker at intervals, and leave it running well before `until_s`."""
    while now_s() + BROKER_UP_S + 2 * BROKER_DOWN_S < until_s:
        await asyncio.sleep(BROKER_UP_S)
        broker.stop()
        await asyncio.sleep(BROKER_DOWN_S)
        broker.start()


class Tally:
    """Counts the alerts that the station publishes, and measures the memory of the process."""

    def __init__(self) -> None:
        self.alerts: list[int] = []
        """The `seq` of every alert event, in order."""
        self.raised: Counter[str] = Counter()
        """How many alerts of each kind were raised, without reminders."""
        self.megabytes: list[float] = []
        """The memory in use after each hour."""

    def publish(self, message: Message) -> None:
        if isinstance(alert := message.event, Alert):
            self.alerts.append(message.seq)
            is_new = alert.state == "raised" and not alert.repeat
            self.raised[alert.kind.value] += int(is_new)

    async def measure_memory_hourly(self) -> None:
        while True:
            await asyncio.sleep(3599)
            self.megabytes.append(resident_megabytes())
            print(f"hour {len(self.megabytes)}: {self.megabytes[-1]} MB", file=sys.stderr)


def resident_megabytes() -> int:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)


def make_team(size: int) -> dict[str, list[SimulatedDevice]]:
    """Return each wearer's two devices, by name. Every third wearer has periodic breathing."""
    team: dict[str, list[SimulatedDevice]] = {}
    for place in range(size):
        has_pb = place % 3 == 0
        sensors = Sensors(replace(SCENARIOS["altitude" if has_pb else "steady"], seed=place))
        belts = BELTS_AND_ECG if has_pb else BELTS_ALONE
        if place % 12 == 11:
            belts = CHEST_STRAP
        texts = [belts, OXIMETERS[place % 3]]
        chance = random.Random(place)
        team[f"simulated-{place + 1}"] = [
            FaultyDevice(
                parse_device(text.format(place)),
                sensors,
                chance=chance,
                first_outage_s=chance.uniform(300, OUTAGE_EVERY_S - 300),
            )
            for text in texts
        ]
    return team


async def run_night(
    size: int, duration_s: float, folder: Path, broker: Broker, tally: Tally
) -> None:
    """Monitor a simulated team, with the recording and the outbox in `folder`."""
    team = make_team(size)
    monitor = Monitor(
        [Member(name, tuple(device.spec for device in each)) for name, each in team.items()],
        Bench(
            {device.spec: device for each in team.values() for device in each}, LINK_TICK_S
        ).connect,
        Timeline(now_s, wall=lambda: 1.8e9 + now_s()),
        station="soak",
        record_path=folder / "night.pbw",
        altitude_m=4500,
        duration_s=duration_s,
        tick_s=STATION_TICK_S,
        warn=print,
        should_stop=lambda: False,
    )
    outbox = Outbox(folder / "outbox.sqlite", print)
    publisher = MqttPublisher(
        broker.address, "soak", "p", lambda _: None, is_live=True, outbox=outbox
    )
    monitor.station_alarms.watch(AlertKind.BROKER_LOST, lambda: publisher.connection.problem)
    assert monitor.recorder
    jobs = restart_now_and_then(broker, duration_s), tally.measure_memory_hourly()
    tasks = [asyncio.create_task(job) for job in jobs]
    async with publisher:
        await monitor.run(Station("soak", [publisher, monitor.recorder, tally], replay=False))
        for _ in range(3000):  # with nothing left to compute, virtual time would outrun the broker
            time.sleep(0.002)  # noqa: ASYNC251
            await asyncio.sleep(0)
    for task in tasks:
        task.cancel()


def account_for_samples(night: Night) -> tuple[int, int, float]:
    """Return the numbers of samples recorded and lost, and the largest unaccounted share.

    A stream's rate says how many samples it should have. Those that are neither recorded nor
    counted as lost are unaccounted for.
    """
    recorded = lost = 0
    unaccounted = 0.0
    for stream in stream_totals(night):
        recorded += stream.recorded
        lost += stream.lost
        if stream.rate_hz and stream.recorded:
            expected = stream.span_s * stream.rate_hz + 1
            unaccounted = max(unaccounted, abs(1 - (stream.recorded + stream.lost) / expected))
    return recorded, lost, unaccounted


def main(size: int = 34, hours: int = 12) -> int:
    """Run the soak, print its figures, and return 1 if any check failed."""
    tally = Tally()
    began_s = time.perf_counter()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        broker = Broker(folder)
        try:
            virtually(run_night(size, 3600 * hours, folder, broker, tally))
        finally:
            received = broker.finish()
        minutes = (time.perf_counter() - began_s) / 60
        recorded, lost, unaccounted = account_for_samples(Night(folder / "night.pbw"))
        megabytes = (folder / "night.pbw").stat().st_size / 1e6
    arrived = list(dict.fromkeys(received))  # an alert may be delivered more than once
    print(f"{size} simulated wearers for {hours} h, in {minutes:.0f} min")
    print(f"memory by the hour, MB: {tally.megabytes}")
    print(f"samples: {recorded:,} recorded, {lost:,} lost; at worst {unaccounted:.3%} neither")
    print(f"recording: {megabytes:.0f} MB, {megabytes / size / hours * 8:.1f} for a wearer's 8 h")
    print(f"alert events: {len(tally.alerts)} sent, {len(arrived)} arrived, {len(received)} in all")
    print(f"raised: {dict(tally.raised)}; broker restarts: {broker.restarts}")
    checks = {
        "memory grew": max(tally.megabytes) > LARGEST_GROWTH * tally.megabytes[0],
        "samples are unaccounted for": unaccounted > LARGEST_UNACCOUNTED,
        "alerts are missing or out of order": arrived != tally.alerts,
    }
    print("; ".join(failure for failure, failed in checks.items() if failed) or "passed")
    return any(checks.values())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
