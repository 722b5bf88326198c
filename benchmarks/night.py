"""Replay a simulated night with the real command; report its speed and its peak memory.

    python benchmarks/night.py [HOURS ...]

The night has two belts at 50 Hz, ECG at 250 Hz and SpO2. The peer is real time. A run is timed
from the start of the process to its exit, with the kernels already compiled. Linux and macOS.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PBWATCH = [sys.executable, "-m", "streamer"]
RUNS = 3


def replay(recording: Path) -> tuple[float, float, int]:
    """Seconds taken, peak resident megabytes, and the episodes found."""
    events = recording.with_suffix(".jsonl")
    with events.open("w") as output:
        began = time.perf_counter()
        process = subprocess.Popen([*PBWATCH, "replay", str(recording), "--json"], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit("the replay failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return seconds, megabytes, len(json.loads(events.read_text().splitlines()[-1])["episodes"])


def main() -> None:
    subprocess.run([*PBWATCH, "demo", "--json"], check=True, stdout=subprocess.DEVNULL)
    print(f"{platform.platform()}, Python {platform.python_version()}; the median of {RUNS} runs")
    print(f"{'hours':>6} {'seconds':>8} {'x real time':>12} {'peak MB':>8} {'episodes':>12}")
    for hours in map(float, sys.argv[1:] or ["1", "8"]):
        with tempfile.TemporaryDirectory() as folder:
            night = Path(folder, "night.edf")
            simulate = [*PBWATCH, "simulate", str(night), "--duration", str(hours * 3600)]
            subprocess.run(simulate, check=True, stdout=subprocess.DEVNULL)
            # The truth is not parsed: a child's peak memory starts from its parent's.
            with night.with_suffix(".truth.json").open() as truth:
                simulated = next(n for line in truth if (n := line.count("troughs_s")))
            seconds, megabytes, found = sorted(replay(night) for _ in range(RUNS))[RUNS // 2]
        speed, episodes = hours * 3600 / seconds, f"{found} of {simulated}"
        print(f"{hours:6g} {seconds:8.1f} {speed:12,.0f} {megabytes:8.0f} {episodes:>12}")


if __name__ == "__main__":
    main()
