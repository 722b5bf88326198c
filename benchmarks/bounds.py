"""Measure what a long recording, a bad signal, an analysis and the start each cost."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measuring import (
    NIGHT_H,
    Result,
    command_cost,
    fastest_s,
    scratch,
    simulated_night,
    spell,
)
from benchmarks.terminal import in_terminal
from devices import Channel, Chunk, open_recording
from dsp._base import Floats
from streamer.pipeline import Pipeline


def length() -> Iterator[Result]:
    """Compare the memory and the time of replaying ten nights with those of one night."""
    command_cost(["demo"])
    (night_s, night_mb), (long_s, long_mb) = (
        command_cost(["replay", simulated_night(hours), "--json"])
        for hours in (NIGHT_H, 10 * NIGHT_H)
    )
    detail = f"{long_mb:.0f} MB against {night_mb:.0f} MB"
    yield Result("ten nights' memory, over one's", f"{long_mb / night_mb:.2f}x", detail)
    detail = f"{spell(long_s)} against {spell(night_s)}, for the whole command"
    yield Result("ten nights' time, over one's", f"{long_s / night_s:.1f}x", detail)


def signals() -> Iterator[Result]:
    """Compare the pipeline's time on flat, noisy and missing signals with that on a good one."""
    recording, random = open_recording(simulated_night(NIGHT_H)), np.random.default_rng(0)
    good = [chunk for until_s in range(300, 7201, 300) for chunk in recording.read(until_s)]
    spoilt: dict[str, Callable[[int], Floats]] = {
        "a flat signal": lambda n: np.full(n, 80.0),
        "noise": lambda n: random.normal(80, 5, n),
        "a missing signal": lambda n: np.full(n, np.nan),
    }
    # Each begins with good signal, because a filter that decays towards zero can be slow.
    bad = [
        good[:4] + [Chunk(c.role, c.times_s, values(len(c.values)), c.end_s) for c in good[4:]]
        for values in spoilt.values()
    ]
    good_s, *others_s = fastest_s(
        *(partial(_play, recording.channels, each) for each in [good, *bad])
    )
    for name, other_s in zip(spoilt, others_s, strict=True):
        detail = f"{spell(other_s)} against {spell(good_s)}, for 2 h"
        yield Result(f"{name}'s time, over a good one's", f"{other_s / good_s:.2f}x", detail)


def analysis() -> Iterator[Result]:
    """Measure the time and the memory of `analyze` on one night."""
    for options in (["--json"], ["--report", Path(scratch().name, "report.html")]):
        seconds, megabytes = min(
            command_cost(["analyze", simulated_night(NIGHT_H), *options]) for _ in range(2)
        )
        yield Result(f"analyze {options[0]}, {NIGHT_H} h", spell(seconds), f"{megabytes:.0f} MB")


def start() -> Iterator[Result]:
    """Time `--help`, the demo's first frame, and a first run that compiles the kernels."""
    yield Result("--help", spell(min(command_cost(["--help"])[0] for _ in range(5))), "")
    command_cost(["demo"])
    yield Result("the demo's first frame", spell(min(_first_frame_s() for _ in range(5))), "")
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path(scratch().name, "empty"))):
        yield Result("the first run, which compiles", spell(command_cost(["demo"])[0]), "")


def _first_frame_s() -> float:
    began = time.perf_counter()
    with in_terminal(["demo"], first_words=b"simulated-sleeper"):
        return time.perf_counter() - began


def _play(channels: tuple[Channel, ...], chunks: list[Chunk]) -> None:
    pipeline = Pipeline(channels)
    for chunk in chunks:
        pipeline.push(chunk)
    pipeline.finish()
