"""Measure the real monitor on a team of 34, with the recording, MQTT and the view.

It needs Linux and Mosquitto. The devices are simulated in another process, and send their own
bytes over loopback.
"""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.broker import Broker
from benchmarks.measuring import PBWATCH, Result, scratch
from benchmarks.terminal import in_terminal
from devices._store import Night

_TEAM = 34


def live(settled_s: float = 365, measured_s: float = 90) -> Iterator[Result]:
    """Measure the monitor's share of a core, by default for one step after the first window."""
    folder = Path(scratch().name)
    team, night, broker = folder / "team.toml", folder / "live.pbw", Broker(folder)
    simulate = [*PBWATCH, "simulate", "--team", str(_TEAM), "--team-file", str(team)]
    with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as devices:
        try:
            assert devices.stdout
            devices.stdout.readline()
            options = ["--record", night, "--mqtt", broker.address, "--altitude", 4500]
            with in_terminal(["monitor", team, *options], first_words=b"simulated-") as monitor:
                time.sleep(settled_s)
                before_s = _processor_s(monitor.pid)
                time.sleep(measured_s)
                share = (_processor_s(monitor.pid) - before_s) / measured_s
        finally:
            devices.terminate()
            alerts = len(broker.finish())
    recorded = Night(night)
    is_whole = len(recorded.names) == _TEAM and recorded.end_s >= settled_s + measured_s - 5
    detail = f"of a core, over {measured_s:g} s; {alerts} alerts reached the broker"
    yield Result(f"{_TEAM} wearers live", f"{share:.1%}", detail, is_whole and alerts > 0)


def _processor_s(process: int) -> float:
    """Return the user and system processor time of all of a process's threads."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
