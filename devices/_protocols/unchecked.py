"""Decode the oximeter packets that have a fixed length and no checksum."""

import math
import re
from collections.abc import Callable

from devices._protocols.base import Block, Stream
from devices._protocols.readings import Reading

_NO_VALUE = -1.0  # stands for NaN, which cannot be sorted
_PACKETS_TO_LOCK = 6


class FixedPackets:
    """Finds packets by the top bits of their bytes, and numbers them by their place.

    A damaged packet therefore leaves a gap of its own length.
    """

    def __init__(self, pattern: bytes, size: int) -> None:
        self._pattern = re.compile(pattern, re.DOTALL)
        self._size = size
        self._rest = b""
        self._skipped = 0  # bytes since the last packet that are no longer in `_rest`
        self._number = 0

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Add bytes, and return the number and the bytes of each packet that they complete."""
        data, packets, used = self._rest + data, [], 0
        for match in self._pattern.finditer(data):
            start = match.start()
            damaged_bytes = self._skipped + start - used
            self._number += 1 + math.ceil(damaged_bytes / self._size)
            self._skipped = 0
            used = start + self._size
            packets.append((self._number, match[0]))
        kept = max(used, len(data) - self._size + 1)
        self._skipped += kept - used
        self._rest = data[kept:]
        return packets


class Vote:
    """Takes the median of the last three readings.

    A device repeats each reading many times, so this removes the effect of a flipped bit.
    """

    def __init__(self) -> None:
        self._earlier: list[Reading] = []
        self._last: Reading | None = None
        self._repeats = 0

    def __call__(self, reading: Reading) -> Reading:
        self._repeats = self._repeats + 1 if reading == self._last else 0
        self._last = reading
        if self._repeats > 2:  # the usual case, which needs no vote
            return reading
        spo2, pulse = (_NO_VALUE if math.isnan(value) else value for value in reading)
        self._earlier = [*self._earlier[-2:], Reading(spo2, pulse)]
        spo2, pulse = (sorted(few)[(len(few) - 1) // 2] for few in zip(*self._earlier, strict=True))
        return Reading(
            math.nan if spo2 == _NO_VALUE else spo2, math.nan if pulse == _NO_VALUE else pulse
        )


class RepeatedReadings:
    """Turns packets into readings, but only while most of the stream consists of packets.

    Any bytes contain a few packets by chance. `is_locked` says whether the stream is believed.
    """

    def __init__(
        self, stream: Stream, packets: FixedPackets, parse: Callable[[bytes], Reading]
    ) -> None:
        self._stream = stream
        self._packets = packets
        self._parse = parse
        self._vote = Vote()
        self._number = 0
        self._trust = 0  # rises with each packet that follows on, and falls with each gap
        self.is_locked = False

    def receive(self, data: bytes) -> list[Block]:
        numbers, readings = list[int](), list[float]()
        for number, packet in self._packets.feed(data):
            if number != self._number + 1:
                self._trust = max(self._trust - 1, 0)
                self.is_locked = self.is_locked and self._trust > 0
            elif self._trust < _PACKETS_TO_LOCK:
                self._trust += 1
                self.is_locked = self.is_locked or self._trust == _PACKETS_TO_LOCK
            self._number = number
            voted = self._vote(self._parse(packet))
            if self.is_locked:
                numbers.append(number)
                readings += voted
        return Block.numbered(self._stream, numbers, readings)
