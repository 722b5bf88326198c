"""Read whole signals from files, and play them through the product's pipeline.

The evaluation picks, rescales and cuts gaps into signals. `streamer.detect` takes either a rate or
the samples' times, and a signal with gaps needs both, so the chunks are made here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from devices import Channel, Chunk, Role, open_recording
from dsp._base import Floats
from dsp._respiration import breaths_of
from evaluation.held_out import models_without
from streamer._detection import ClassifiedWindow
from streamer._inspection import InspectablePipeline
from streamer._playback import Detection
from streamer._playback import play as play_chunks
from streamer.events import AlertKind, AlertState, Verdict

_LAST_READING_S = 0.01  # a chunk must end after its last sample


@dataclass(frozen=True, eq=False)
class Signal:
    """One whole channel, in memory."""

    times_s: Floats
    values: Floats
    rate_hz: float | None = None
    """It is None for values that come at their own times, such as RR intervals."""


Signals = dict[Role, Signal]


def read(*paths: Path, channels: Mapping[str, str] | None = None) -> Signals:
    """Read every channel of a recording, and ignore its warnings."""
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


def play(signals: Mapping[Role, Signal], person: str | None = None) -> Detection:
    """Detect PB in the signals. Of the alert events, only those that raise a PB alert are kept."""
    found = play_with_all_alerts(signals, person)
    raised = [a for a in found.alerts if a.kind is AlertKind.PB and a.state is AlertState.RAISED]
    return replace(found, alerts=raised)


def play_with_all_alerts(signals: Mapping[Role, Signal], person: str | None = None) -> Detection:
    """Play the signals. If a `person` is named, use the models that were fitted without them."""
    pipeline = InspectablePipeline(_channels(signals))
    if person:
        pipeline.use_models(models_without(person))
    return play_chunks(pipeline, _chunks(signals))


def classified_windows(signals: Mapping[Role, Signal]) -> list[ClassifiedWindow]:
    """Return each window with what was measured in it."""
    pipeline = InspectablePipeline(_channels(signals))
    windows = pipeline.keep_windows()
    play_chunks(pipeline, _chunks(signals))
    return windows


def breath_times_s(signals: Mapping[Role, Signal]) -> Floats:
    """Return when each inspiration ends, in the best respiration signal."""
    pipeline = InspectablePipeline(_channels(signals))
    history = pipeline.keep_history()
    play_chunks(pipeline, _chunks(signals))
    return np.array([breath.end_s for breath in breaths_of(history.half_breaths)])


def judged_share(detections: Iterable[Detection]) -> float:
    """Return the share of all the windows whose verdict is not unknown."""
    windows = [window for each in detections for window in each.windows]
    return sum(window.state is not Verdict.UNKNOWN for window in windows) / len(windows)


def _channels(signals: Mapping[Role, Signal]) -> list[Channel]:
    return [Channel(role, each.rate_hz) for role, each in signals.items()]


def _chunks(signals: Mapping[Role, Signal]) -> list[Chunk]:
    """Make one chunk of each signal. All end where the longest signal does."""
    end_s = max(
        each.times_s[-1] + (1 / each.rate_hz if each.rate_hz else _LAST_READING_S)
        for each in signals.values()
    )
    return [Chunk(role, each.times_s, each.values, end_s) for role, each in signals.items()]
