"""Oximeters' packets that have a fixed length and no checksum."""

import math
import re
from collections.abc import Callable

from devices._protocols.base import Block, Stream
from devices._protocols.readings import Reading

_NO_VALUE = -1.0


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
            self._number += 1 + math.ceil((self._skipped + match.start() - used) / self._size)
            self._skipped, used = 0, match.end()
            packets.append((self._number, match[0]))
        kept = max(used, len(data) - self._size + 1)
        self._skipped += kept - used
        self._rest = data[kept:]
        return packets


class RepeatedReadings:
    """Each reading comes many times a second, so the median of three outvotes a flipped bit."""

    def __init__(
        self, stream: Stream, packets: FixedPackets, parse: Callable[[bytes], Reading]
    ) -> None:
        self.stream = stream
        self._packets = packets
        self._parse = parse
        self._earlier: list[Reading] = []
        self._number = 0
        self.run = 0
        """How many packets have come in a row, with nothing between them."""

    def receive(self, data: bytes) -> list[Block]:
        numbers, readings = [], []
        for number, packet in self._packets.feed(data):
            self.run, self._number = self.run + 1 if number == self._number + 1 else 1, number
            spo2, pulse = (_NO_VALUE if math.isnan(x) else x for x in self._parse(packet))
            self._earlier = [*self._earlier[-2:], (spo2, pulse)]
            if len(self._earlier) == 3:
                medians = (sorted(three)[1] for three in zip(*self._earlier, strict=True))
                numbers.append(number)
                readings.append([math.nan if x == _NO_VALUE else x for x in medians])
        return Block.numbered(self.stream, numbers, readings)
