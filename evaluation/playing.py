"""Put signals through the product's pipeline."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices import Channel, Chunk, Role, open_recording
from dsp._base import Floats
from dsp._respiration import breaths_of
from streamer._inspection import InspectablePipeline
from streamer._playback import play as play_chunks
from streamer.events import Alert, AlertKind, AlertState, Summary, Verdict, Window


@dataclass(frozen=True, eq=False)
class Signal:
    times_s: Floats
    values: Floats
    rate_hz: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    windows: list[Window]
    alerts: list[Alert]
    """Those that were raised for PB."""
    summary: Summary
    breaths_s: Floats
    beats_s: Floats

    @property
    def judged(self) -> int:
        return sum(window.state is not Verdict.UNKNOWN for window in self.windows)


def read(*paths: Path, channels: Mapping[str, str] | None = None) -> dict[Role, Signal]:
    recording = open_recording(*paths, channels=channels, warn=lambda _: None)
    chunks = list(recording)
    return {
        channel.role: Signal(
            np.concatenate([chunk.times_s for chunk in chunks if chunk.role is channel.role]),
            np.concatenate([chunk.values for chunk in chunks if chunk.role is channel.role]),
            channel.rate_hz,
        )
        for channel in recording.channels
    }


def play(signals: Mapping[Role, Signal]) -> Result:
    pipeline = InspectablePipeline(
        Channel(role, signal.rate_hz) for role, signal in signals.items()
    )
    history = pipeline.keep_history()
    end_s = max(each.times_s[-1] + 1 / (each.rate_hz or 100) for each in signals.values())
    chunks = [Chunk(role, each.times_s, each.values, end_s) for role, each in signals.items()]
    found = play_chunks(pipeline, chunks)
    return Result(
        found.windows,
        [a for a in found.alerts if (a.kind, a.state) == (AlertKind.PB, AlertState.RAISED)],
        found.summary,
        np.array([half_breath.end_s for half_breath in breaths_of(history.half_breaths)]),
        np.array(history.beats_s),
    )
