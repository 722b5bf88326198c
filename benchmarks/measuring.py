"""Timing, and the inputs that the benchmarks share."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

PBWATCH = [sys.executable, "-m", "streamer"]
NIGHT_H = 8
_TURN_S = 0.2


@dataclass(frozen=True)
class Result:
    """One line of the benchmarks' output."""

    work: str
    figure: str
    detail: str
    is_sound: bool = True
    """False if the results disagree, which makes the figure worthless."""


def fastest_s(*jobs: Callable[[], object], turns: int = 7) -> list[float]:
    """Return each job's best time, after a warm-up.

    The jobs take turns, so that other work on the machine slows them all alike.
    """
    best_s = [math.inf] * len(jobs)
    repeats = [1] * len(jobs)
    for turn in range(turns + 1):
        for place, job in enumerate(jobs):
            began = time.perf_counter()
            for _ in range(repeats[place]):
                job()
            taken_s = (time.perf_counter() - began) / repeats[place]
            repeats[place] = math.ceil(_TURN_S / taken_s)
            best_s[place] = min(best_s[place], taken_s) if turn else math.inf
    return best_s


def ratio(work: str, own_s: float, other_s: float, note: str, is_sound: bool = True) -> Result:
    """Report how many times faster `own_s` is than `other_s`."""
    times = other_s / own_s
    figure = f"{times:.{0 if times >= 20 else 1}f}x"
    return Result(work, figure, f"{spell(own_s)} against {spell(other_s)}; {note}", is_sound)


def spell(seconds: float) -> str:
    """Format a duration in the unit that suits it."""
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} us"
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.2f} s"


@cache
def scratch() -> TemporaryDirectory[str]:
    """Return the temporary folder that all benchmarks share."""
    return TemporaryDirectory()


@cache
def simulated_night(hours: float) -> Path:
    """Write an EDF of two belts, an ECG and SpO2, with PB for four tenths of the time."""
    path = Path(scratch().name, f"{hours:g}.edf")
    command = [*PBWATCH, "simulate", str(path), "--duration", str(hours * 3600)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return path


def command_cost(arguments: Sequence[object]) -> tuple[float, float]:
    """Run pbwatch, and return its seconds and its peak memory in MB. It needs Linux or macOS."""
    # A child's peak starts from its parent's, so a small process stands in between.
    script = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    environment = os.environ | {"PBWATCH_HOME": scratch().name}
    command = [sys.executable, "-c", script, *PBWATCH, *map(str, arguments)]
    seconds, peak = map(float, subprocess.check_output(command, env=environment).split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6
