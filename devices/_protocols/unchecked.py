"""Oximeters' packets that have a fixed length and no checksum."""

import math
import re
from collections.abc import Callable

from devices._protocols.base import Block, Stream
from devices._protocols.readings import Reading

_NO_VALUE = -1.0
_PACKETS_TO_LOCK = 6


class FixedPackets:
    """Finds packets by their pattern of top bits, and numbers them by their place in the stream.

    So a damaged packet leaves a hole of its own size.
    """

    def __init__(self, pattern: bytes, size: int) -> None:
        self._pattern = re.compile(pattern, re.DOTALL)
        self._size = size
        self._rest = b""
        self._skipped = 0
        self._number = 0

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        data, packets, used = self._rest + data, [], 0
        for match in self._pattern.finditer(data):
            start = match.start()
            self._number += 1 - (used - start - self._skipped) // self._size
            self._skipped, used = 0, start + self._size
            packets.append((self._number, match[0]))
        kept = max(used, len(data) - self._size + 1)
        self._skipped += kept - used
        self._rest = data[kept:]
        return packets


class Vote:
    """A device repeats each reading, so the median of three outvotes a flipped bit."""

    def __init__(self) -> None:
        self._earlier: list[Reading] = []
        self._last: Reading | None = None
        self._repeats = 0

    def __call__(self, reading: Reading) -> Reading:
        self._last, self._repeats = reading, self._repeats + 1 if reading == self._last else 0
        if self._repeats > 2:  # as it nearly always is
            return reading
        spo2, pulse = (_NO_VALUE if math.isnan(value) else value for value in reading)
        self._earlier = [*self._earlier[-2:], (spo2, pulse)]
        spo2, pulse = (sorted(few)[(len(few) - 1) // 2] for few in zip(*self._earlier, strict=True))
        return (math.nan if spo2 == _NO_VALUE else spo2, math.nan if pulse == _NO_VALUE else pulse)


class RepeatedReadings:
    """Gives readings while most of the stream is packets: any bytes hold a few by chance."""

    def __init__(
        self, stream: Stream, packets: FixedPackets, parse: Callable[[bytes], Reading]
    ) -> None:
        self._stream = stream
        self._packets = packets
        self._parse = parse
        self._vote = Vote()
        self._number = self._trust = 0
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
            self._number, voted = number, self._vote(self._parse(packet))
            if self.is_locked:
                numbers.append(number)
                readings += voted
        return Block.numbered(self._stream, numbers, readings)
