"""Decode a Wellue (Viatom) O2Ring over BLE."""

import struct
from collections.abc import Iterator

from devices._protocols.base import (
    SERIAL,
    Battery,
    Block,
    Kind,
    Protocol,
    Send,
    Step,
    Stream,
    Subscribe,
    Timing,
    Wait,
)
from devices._protocols.options import Options
from devices._protocols.readings import NO_READING, OXIMETRY, reading

SERVICE = "14839ac4-7d7e-415c-9a42-167340cf2339"
REQUESTS = "8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3"
ANSWERS = "0734594a-a8e7-4b1a-a6b1-cd5243059a57"

# The only request that pbwatch sends. Take care: the next code, 0x18, is a factory reset.
READ = bytes.fromhex("aa17e8000000001b")
ANSWER_HEAD = bytes.fromhex("5500ff00000d00")  # success, block 0, 13 bytes
ANSWER = struct.Struct("<7sBB5xB3xBx")

_POLL_S = 1.0
_ANSWER_S = 3.0


def crc8(data: bytes) -> int:
    """Return the CRC-8/SMBUS of the bytes."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return crc


class O2Ring(Protocol):
    """Asks an O2Ring for a reading once a second. The ring sends nothing unless it is asked."""

    streams = (Stream(OXIMETRY, None, Timing.ON_ARRIVAL),)

    def __init__(self, options: Options) -> None:
        self._rest = b""
        self._has_answered = False

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        yield Subscribe(ANSWERS)
        while True:
            self._has_answered = False
            yield Send(READ, REQUESTS, wants_response=False)
            yield Wait(_POLL_S)
            yield Wait(_ANSWER_S, until=lambda: self._has_answered)  # one request at a time

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        data = self._rest + data
        at = 0
        blocks = []
        while (found := data.find(ANSWER_HEAD, at)) >= 0 and found + ANSWER.size < len(data):
            answer = data[found : found + ANSWER.size]
            at = found + 1
            if crc8(answer) == data[found + ANSWER.size]:
                blocks.append(self._reading(answer))
        self._rest = data[max(at, len(data) - ANSWER.size) :]
        return blocks

    def _reading(self, answer: bytes) -> Block:
        """Return the reading in an answer, and note the battery's level."""
        _, spo2, pulse, percent, is_worn = ANSWER.unpack(answer)
        self._has_answered = True
        if percent <= 100:
            self.battery = Battery(percent=percent)
        return Block.reading(self.streams[0], reading(spo2, pulse) if is_worn else NO_READING)


KIND = Kind(name="o2ring", ble=O2Ring, name_pattern="O2Ring", service=SERVICE)
