"""Play a recording, or a stretch of it, through its pipeline and keep what it shows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from devices import Channel, Chunk, InputError, Recording, Role
from devices._store import StoredRecording
from dsp._base import Floats, Samples
from dsp._respiration import WaveformGrid
from streamer._analysis.record import Record
from streamer._inspection import InspectablePipeline
from streamer._playback import play
from streamer._text import clock

_PLAYED_AT_ONCE_S = 300
_SLOW_ROLES = (Role.VE, Role.ALTITUDE, Role.PRESSURE)
_WAVEFORM_ROLES = (Role.THORAX, Role.ABDOMEN, Role.VOLUME, Role.FLOW)


@dataclass(frozen=True)
class Stretch:
    """In whole seconds from the recording's start."""

    start_s: int = 0
    end_s: float = math.inf


def play_through(
    recording: Recording,
    pipeline: InspectablePipeline,
    stretch: Stretch,
    progress: Callable[[float], None] = lambda share: None,
    keep_waveforms: bool = False,
) -> Record:
    """Play a stretch as a recording of its own, so that nothing outside it has any effect."""
    history, windows = pipeline.keep_history(), pipeline.keep_windows()
    kept = _Kept(recording.channels, keep_waveforms)

    def chunks() -> Iterator[Chunk]:
        for chunk in _read_stretch(recording, stretch, progress):
            kept.add(chunk)
            yield chunk

    detection = play(pipeline, chunks())
    incomplete = []
    if isinstance(recording, StoredRecording):
        recording.tell_problems()  # a stretch may end before the recording does
        incomplete = recording.problems
    return Record(
        incomplete=incomplete,
        offset_s=stretch.start_s,
        clock=recording.start,
        channels=recording.channels,
        summary=detection.summary,
        classified=windows,
        alerts=detection.alerts,
        history=history,
        samples=kept.samples(),
        waveforms=kept.waveforms(),
    )


def _read_stretch(
    recording: Recording, stretch: Stretch, progress: Callable[[float], None]
) -> Iterator[Chunk]:
    """Yield the chunks of a stretch, with times that count from its start."""
    while not recording.finished and recording.position_s < stretch.end_s:
        for whole in recording.read(min(stretch.end_s, recording.position_s + _PLAYED_AT_ONCE_S)):
            if whole.end_s > stretch.start_s:
                yield _from(stretch.start_s, whole)
        progress(recording.position_s / max(1, min(stretch.end_s, recording.duration_s)))
    if stretch.start_s and recording.position_s <= stretch.start_s:
        raise InputError(
            f"the recording ends at {clock(recording.position_s)}, before the stretch starts at "
            f"{clock(stretch.start_s)}. Give a start in seconds from the recording's own."
        )


def _from(start_s: int, chunk: Chunk) -> Chunk:
    if not start_s:
        return chunk
    inside = slice(np.searchsorted(chunk.times_s, start_s), None)
    return Chunk(
        chunk.role, chunk.times_s[inside] - start_s, chunk.values[inside], chunk.end_s - start_s
    )


class _Kept:
    """The channels that are wanted as they were, besides what the pipeline makes of them."""

    def __init__(self, channels: tuple[Channel, ...], with_waveforms: bool) -> None:
        self._samples: dict[Role, list[Samples]] = {
            each.role: [] for each in channels if each.role in _SLOW_ROLES
        }
        self._grids = {
            each.role: WaveformGrid([each.rate_hz], guarded=False)
            for each in channels
            if with_waveforms and each.role in _WAVEFORM_ROLES and each.rate_hz
        }
        self._cells: dict[Role, list[Floats]] = {role: [np.empty(0)] for role in self._grids}

    def add(self, chunk: Chunk) -> None:
        samples = chunk.times_s, chunk.values
        if chunk.role in self._samples:
            self._samples[chunk.role].append(samples)
        elif chunk.role in self._grids:
            self._cells[chunk.role] += self._grids[chunk.role].push([samples], chunk.end_s)

    def samples(self) -> dict[Role, Samples]:
        joined = {
            role: np.concatenate([np.empty((2, 0)), *parts], axis=1)
            for role, parts in self._samples.items()
        }
        return {role: (both[0], both[1]) for role, both in joined.items()}

    def waveforms(self) -> dict[Role, Floats]:
        return {role: np.concatenate(parts) for role, parts in self._cells.items()}
