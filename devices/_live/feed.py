"""One wearer's devices, read like a recording."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from devices._live.device import SILENCE_S, Device
from devices._live.tap import Tap
from devices._protocols.base import Timing
from devices._roles import BREATHING
from devices.samples import Channel, Chunk, Role

_LAG_S = 2.0  # the longest packet has arrived by then
_BREATHING_PATIENCE_S, _OTHER_PATIENCE_S = SILENCE_S + 2.0, 5.0
FRESH_S = 10.0
"""The next device serves a role once the first has given no value for this long."""


class Feed:
    """Gives every channel up to one common time, with a gap where a device gave nothing.

    Where several devices have a role, the first that is giving values serves it. The
    `calibrated` roles are served by their first device alone.
    """

    def __init__(self, devices: Sequence[Device], calibrated: Collection[Role] = ()) -> None:
        self.devices = devices
        self.taps = [tap for device in devices for tap in device.taps.values()]
        self._sources: dict[Role, list[Tap]] = {}
        for tap in self.taps:
            for role in tap.stream.roles:
                if role not in calibrated or role not in self._sources:
                    self._sources.setdefault(role, []).append(tap)
        self.channels = tuple(
            Channel(role, min(filter(None, (tap.stream.rate_hz for tap in taps)), default=None))
            for role, taps in self._sources.items()
        )
        self.position_s = 0.0
        self._serving = {role: taps[0] for role, taps in self._sources.items()}
        self._handovers: list[tuple[Tap, Role, float]] = []

    @property
    def received(self) -> dict[Role, int]:
        return self._total([tap.received for tap in self.taps])

    @property
    def lost(self) -> dict[Role, int]:
        return self._total([tap.lost for tap in self.taps])

    def keep_for_recording(self) -> None:
        for tap in self.taps:
            tap.is_recorded = True

    def take_handovers(self) -> list[tuple[Tap, Role, float]]:
        """Which stream took over which role, and from when."""
        handovers, self._handovers = self._handovers, []
        return handovers

    def latest(self, role: Role, now_s: float) -> float:
        """A role's newest reading, or NaN."""
        tap = self._source(role, now_s)
        return tap.latest[role] if tap else math.nan

    def settle(self, now_s: float) -> None:
        """Place on the timeline all that can be, for `read` and for the recording."""
        for tap in self.taps:
            tap.settle(now_s)

    def read(self, now_s: float) -> list[Chunk]:
        """As far as every stream has got, but waiting only so long for one that is behind."""
        self.settle(now_s)
        until_s = now_s - _LAG_S
        for tap in self.taps:
            if tap.heard_s is not None and now_s - tap.heard_s < _BREATHING_PATIENCE_S:
                until_s = min(until_s, max(tap.end_s, now_s - _patience_s(tap)))
        return self._read(until_s)

    def finish(self, now_s: float) -> list[Chunk]:
        self.settle(math.inf)
        return self._read(now_s)

    def _read(self, until_s: float) -> list[Chunk]:
        if until_s <= self.position_s:
            return []
        samples = {tap: tap.read(until_s) for tap in self.taps}
        chunks = []
        for role in self._sources:
            tap = self._source(role, self.position_s) or self._serving[role]
            if tap is not self._serving[role] and tap.is_recorded:
                self._handovers.append((tap, role, self.position_s))
            self._serving[role] = tap
            times_s, values = samples[tap][0], samples[tap][1][:, tap.stream.roles.index(role)]
            chunks.append(Chunk(role, times_s, values, until_s))
        self.position_s = until_s
        return chunks

    def _source(self, role: Role, at_s: float) -> Tap | None:
        taps = self._sources.get(role, ())
        return next((tap for tap in taps if tap.valued_s[role] > at_s - FRESH_S), None)

    def _total(self, counts: list[Counter[Role]]) -> dict[Role, int]:
        return {role: sum([each.get(role, 0) for each in counts]) for role in self._sources}


def _patience_s(tap: Tap) -> float:
    if tap.stream.timing is Timing.ON_ARRIVAL:
        return 0.0  # whatever comes later is also timed later
    is_breathing = any(role in BREATHING for role in tap.stream.roles)
    return _BREATHING_PATIENCE_S if is_breathing else _OTHER_PATIENCE_S
