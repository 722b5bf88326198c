"""Play a recording, or a stretch of it, through its pipeline and keep what it shows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from devices import Channel, Chunk, InputError, Recording, Role
from devices._store import StoredRecording
from dsp._base import Floats, Samples
from dsp._respiration import WaveformGrid
from streamer._analysis.played import PlayedRecording, joined
from streamer._inspection import InspectablePipeline
from streamer._playback import play
from streamer._text import clock

_PLAYED_AT_ONCE_S = 300
_SLOW_ROLES = (Role.VE, Role.ALTITUDE, Role.PRESSURE)
_WAVEFORM_ROLES = (Role.THORAX, Role.ABDOMEN, Role.VOLUME, Role.FLOW)


@dataclass(frozen=True)
class Stretch:
    """A part of a recording, in whole seconds from the recording's start."""

    start_s: int = 0
    end_s: float = math.inf


def play_stretch(
    recording: Recording,
    pipeline: InspectablePipeline,
    stretch: Stretch,
    progress: Callable[[float], None] = lambda share: None,
    keep_waveforms: bool = False,
) -> PlayedRecording:
    """Play a stretch as a recording of its own, so that nothing outside it has any effect.

    `progress` is called with the share that has been read.
    """
    history = pipeline.keep_history()
    windows = pipeline.keep_windows()
    raw = _RawChannels(recording.channels, keep_waveforms)

    def chunks() -> Iterator[Chunk]:
        for chunk in _read_stretch(recording, stretch, progress):
            raw.add(chunk)
            yield chunk

    detection = play(pipeline, chunks())
    incomplete = []
    if isinstance(recording, StoredRecording):
        recording.tell_problems()  # a stretch may end before the recording does
        incomplete = recording.problems
    return PlayedRecording(
        incomplete=incomplete,
        offset_s=stretch.start_s,
        start=recording.start,
        channels=recording.channels,
        summary=detection.summary,
        classified=windows,
        alerts=detection.alerts,
        history=history,
        samples=raw.samples(),
        waveforms=raw.waveforms(),
    )


def _read_stretch(
    recording: Recording, stretch: Stretch, progress: Callable[[float], None]
) -> Iterator[Chunk]:
    """Yield the chunks of a stretch, with times that count from its start."""
    while not recording.finished and recording.position_s < stretch.end_s:
        for whole in recording.read(min(stretch.end_s, recording.position_s + _PLAYED_AT_ONCE_S)):
            if whole.end_s > stretch.start_s:
                yield _cut_before(stretch.start_s, whole)
        progress(recording.position_s / max(1, min(stretch.end_s, recording.duration_s)))
    if stretch.start_s and recording.position_s <= stretch.start_s:
        raise InputError(
            f"the recording ends at {clock(recording.position_s)}, before the stretch starts at "
            f"{clock(stretch.start_s)}. Give a start in seconds from the recording's own."
        )


def _cut_before(start_s: int, chunk: Chunk) -> Chunk:
    """Drop a chunk's samples before `start_s`, and count its times from there."""
    if not start_s:
        return chunk
    inside = slice(np.searchsorted(chunk.times_s, start_s), None)
    return Chunk(
        chunk.role, chunk.times_s[inside] - start_s, chunk.values[inside], chunk.end_s - start_s
    )


class _RawChannels:
    """Collects the channels that an analysis needs as they were recorded."""

    def __init__(self, channels: tuple[Channel, ...], with_waveforms: bool) -> None:
        self._samples: dict[Role, list[Samples]] = {
            each.role: [] for each in channels if each.role in _SLOW_ROLES
        }
        self._grids = {
            each.role: WaveformGrid([each.rate_hz], guarded=False)
            for each in channels
            if with_waveforms and each.role in _WAVEFORM_ROLES and each.rate_hz
        }
        self._waveforms: dict[Role, list[Floats]] = {role: [np.empty(0)] for role in self._grids}

    def add(self, chunk: Chunk) -> None:
        samples = chunk.times_s, chunk.values
        if chunk.role in self._samples:
            self._samples[chunk.role].append(samples)
        elif chunk.role in self._grids:
            self._waveforms[chunk.role] += self._grids[chunk.role].push([samples], chunk.end_s)

    def samples(self) -> dict[Role, Samples]:
        return {role: joined(pieces) for role, pieces in self._samples.items()}

    def waveforms(self) -> dict[Role, Floats]:
        return {role: np.concatenate(parts) for role, parts in self._waveforms.items()}
