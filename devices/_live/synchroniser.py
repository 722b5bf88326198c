"""Read all of one wearer's devices together, as if they were a recording."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from devices._base import BREATHING, FRESH_S
from devices._live.device import SILENCE_S, Device
from devices._live.stream_buffer import StreamBuffer
from devices._protocols import Timing
from devices.samples import Channel, Chunk, Role

_LAG_S = 2.0  # the longest packet has arrived by then
# How long a read waits for a stream that is behind.
_BREATHING_WAIT_S = SILENCE_S + 2.0
_OTHER_WAIT_S = 5.0


class Handover(NamedTuple):
    """Says that a stream took over a role from another stream."""

    buffer: StreamBuffer
    role: Role
    from_s: float


class Synchroniser:
    """Gives every channel up to one common time, with a gap where a device gave nothing.

    If several devices have a role, the first that is giving values is used. A role in `calibrated`
    only ever comes from its first device.
    """

    def __init__(self, devices: Sequence[Device], calibrated: Collection[Role] = ()) -> None:
        self.devices = devices
        self.buffers = [buffer for device in devices for buffer in device.buffers.values()]
        self._sources: dict[Role, list[StreamBuffer]] = {}
        for buffer in self.buffers:
            for role in buffer.stream.roles:
                if role not in calibrated or role not in self._sources:
                    self._sources.setdefault(role, []).append(buffer)
        self.channels = tuple(
            Channel(role, _lowest_rate_hz(buffers)) for role, buffers in self._sources.items()
        )
        self.position_s = 0.0
        self._serving = {role: buffers[0] for role, buffers in self._sources.items()}
        self._handovers: list[Handover] = []

    @property
    def received(self) -> dict[Role, int]:
        return self._total([buffer.received for buffer in self.buffers])

    @property
    def lost(self) -> dict[Role, int]:
        return self._total([buffer.lost for buffer in self.buffers])

    def keep_for_recording(self) -> None:
        """Make the buffers keep their samples, gaps and handovers until the recorder takes them."""
        for buffer in self.buffers:
            buffer.is_recorded = True

    def take_handovers(self) -> list[Handover]:
        """Return the handovers since the last call."""
        handovers, self._handovers = self._handovers, []
        return handovers

    def latest(self, role: Role, now_s: float) -> float:
        """Return a role's newest reading, or NaN if there is no recent one."""
        buffer = self._source(role, now_s)
        return buffer.latest[role] if buffer else math.nan

    def settle(self, now_s: float) -> None:
        """Place on the timeline all samples that are ready, for `read` and for the recorder."""
        for buffer in self.buffers:
            buffer.settle(now_s)

    def read(self, now_s: float) -> list[Chunk]:
        """Return a chunk for each role, up to the time that every stream has reached.

        A stream that is behind is waited for only for a limited time.
        """
        self.settle(now_s)
        until_s = now_s - _LAG_S
        for buffer in self.buffers:
            if buffer.heard_s is not None and now_s - buffer.heard_s < _BREATHING_WAIT_S:
                until_s = min(until_s, max(buffer.end_s, now_s - _longest_wait_s(buffer)))
        return self._read(until_s)

    def finish(self, now_s: float) -> list[Chunk]:
        """Return the last chunks, up to `now_s`, without waiting for any stream."""
        self.settle(math.inf)
        return self._read(now_s)

    def _read(self, until_s: float) -> list[Chunk]:
        """Return each role's chunk up to `until_s`, from the stream that serves the role."""
        if until_s <= self.position_s:
            return []
        samples = {buffer: buffer.read(until_s) for buffer in self.buffers}
        chunks = []
        for role in self._sources:
            buffer = self._source(role, self.position_s) or self._serving[role]
            if buffer is not self._serving[role] and buffer.is_recorded:
                self._handovers.append(Handover(buffer, role, self.position_s))
            self._serving[role] = buffer
            times_s, values = samples[buffer]
            column = buffer.stream.roles.index(role)
            chunks.append(Chunk(role, times_s, values[:, column], until_s))
        self.position_s = until_s
        return chunks

    def _source(self, role: Role, at_s: float) -> StreamBuffer | None:
        """Return the first of a role's streams whose last value is still fresh at `at_s`."""
        buffers = self._sources.get(role, ())
        return next((buffer for buffer in buffers if buffer.valued_s[role] > at_s - FRESH_S), None)

    def _total(self, counts: list[Counter[Role]]) -> dict[Role, int]:
        return {role: sum([each.get(role, 0) for each in counts]) for role in self._sources}


def _lowest_rate_hz(buffers: Sequence[StreamBuffer]) -> float | None:
    """Return the lowest of the streams' fixed rates, or None if none has one."""
    return min((each.stream.rate_hz for each in buffers if each.stream.rate_hz), default=None)


def _longest_wait_s(buffer: StreamBuffer) -> float:
    """Return how long a read waits for this stream when it is behind."""
    if buffer.stream.timing is Timing.ON_ARRIVAL:
        return 0.0  # whatever comes later is also timed later
    is_breathing = any(role in BREATHING for role in buffer.stream.roles)
    return _BREATHING_WAIT_S if is_breathing else _OTHER_WAIT_S
