"""Decode Nonin oximeters: data formats 2, 7 and 8 over serial or SPP, and the BLE service."""

import re
import struct
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from devices._protocols.base import (
    SERIAL,
    Battery,
    Block,
    Kind,
    PortSettings,
    Protocol,
    Send,
    Step,
    Stream,
    Subscribe,
    Timing,
    Wait,
)
from devices._protocols.options import Options
from devices._protocols.readings import NO_READING, OXIMETRY, Reading, reading
from devices._protocols.stamps import Unwrapper
from devices._protocols.unchecked import FixedPackets, Vote

SERVICE = "46a970e0-0d5f-11e2-8b5e-0002a5d5c51b"
MEASUREMENT = "0aad7ea0-0d60-11e2-8e3c-0002a5d5c51b"

FRAME_BYTES, PACKET_FRAMES, PACKET_HZ = 5, 25, 3
# Each model's command that selects format 2.
SELECTIONS = {"9560": bytes.fromhex("027002020203"), "3150": bytes.fromhex("0270040202007803")}

_FAST = Stream(OXIMETRY, PACKET_HZ, Timing.COUNTED)
_SLOW = Stream(OXIMETRY, 1, Timing.COUNTED)
_FIRST_FRAME, _SENSOR_FAULTS = 0x01, 0x48  # unplugged, or the finger is out
_PULSE_HIGH, _PULSE_LOW, _SPO2, _FLAGS = 0, 1, 2, 7  # the frame of a packet that holds each
# A packet starts with a status marked as first and then one that is not, in format 2 or 7.
_FIRST, _LATER = (re.escape(bytes(range(0x80 + bit, 0x100, 2))) for bit in (1, 0))
_PACKET_START = re.compile(b"\x01[%b]...\x01[%b]|[%b]....[%b]" % ((_FIRST, _LATER) * 2), re.DOTALL)
_PACKET_BYTES = FRAME_BYTES * PACKET_FRAMES
_BLE_PACKET = struct.Struct(">xBB2xHBH")
_PLACED, _BLE_LOW_BATTERY = 0x10, 0x20


class Frame(NamedTuple):
    """Holds the two useful bytes of a frame of format 2 or 7."""

    status: int
    value: int


class _PacketPlace(NamedTuple):
    """Says at which byte of the stream a packet started, and which sample it was."""

    offset: int
    number: int


def parse_frame(frame: bytes) -> Frame | None:
    """Return the status and the value in a frame of format 2 or 7, or None if it is damaged."""
    status = frame[1] if frame[0] == 0x01 else frame[0]
    if status & 0x80 and sum(frame[:4]) % 256 == frame[4]:
        return Frame(status, frame[3])
    return None


def parse_format_8(packet: bytes) -> Reading:
    """Return the reading in a packet of format 8, or no reading if it flags a fault.

    The packet has the display's values, which stay for a while after the finger is taken out.
    """
    if packet[0] & 0x40 or packet[3] & 0x08:
        return NO_READING
    return reading(packet[2], _pulse(packet[0], packet[1]))


class NoninSerial(Protocol):
    """Reads a Nonin on a serial port.

    It recognises the format from the bytes, because some models cannot be told which to use.
    """

    streams = (_FAST, _SLOW)
    port = PortSettings(9600)

    def __init__(self, options: Options) -> None:
        model = options.choice("model", (*SELECTIONS, "xpod"))
        self._selections = [each for name, each in SELECTIONS.items() if model in (name, None)]
        self._rest = b""
        self._place = 0  # of `_rest` in the stream
        self._last_packet: _PacketPlace | None = None
        self._format_8 = FixedPackets(rb"[\x80-\xff][\x00-\x7f]{3}", 4)
        self._last_numbers: deque[int] = deque(maxlen=2)
        self._is_format_8 = False
        self._vote = Vote()

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        # A 9560 listens for 5 s, and leaves the factory in a format that is of no use here.
        for selection in self._selections:
            yield Wait(1.5, until=lambda: self._last_packet)
            if not self._last_packet:
                yield Send(selection)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        blocks = self._packets(data)
        return blocks if self._last_packet else self._slow_packets(data)

    def _packets(self, data: bytes) -> list[Block]:
        """Decode formats 2 and 7. Only the first 8 of a packet's 25 frames are needed."""
        data = self._rest + data
        at = 0
        numbers, readings = [], []
        needed = FRAME_BYTES * (_FLAGS + 1)
        while (start := _PACKET_START.search(data, at)) and start.start() + needed <= len(data):
            at = start.start()
            if values := self._packet(data[at : at + needed]):
                place = self._place + at
                last_place, last_number = self._last_packet or (place, 0)
                numbers.append(last_number + max(1, round((place - last_place) / _PACKET_BYTES)))
                readings.append(values)
                self._last_packet = _PacketPlace(place, numbers[-1])
            at += needed if values else 1
        at = max(at, len(data) - needed + 1)
        self._rest, self._place = data[at:], self._place + at
        return Block.numbered(_FAST, numbers, readings)

    def _packet(self, data: bytes) -> Reading | None:
        """Return the reading in a packet's first frames, or None if one is damaged."""
        values, faults = [], 0
        for at in range(0, len(data), FRAME_BYTES):
            frame = parse_frame(data[at : at + FRAME_BYTES])
            if not frame or bool(frame.status & _FIRST_FRAME) != (at == 0):
                return None
            faults |= frame.status & _SENSOR_FAULTS
            values.append(frame.value)
        self.battery = Battery(is_low=bool(values[_FLAGS] & 0x01))
        pulse = _pulse(values[_PULSE_HIGH], values[_PULSE_LOW])
        return NO_READING if faults else reading(values[_SPO2], pulse)

    def _slow_packets(self, data: bytes) -> list[Block]:
        """Decode format 8, once three packets have come in a row.

        The other formats contain its pattern too, but never three times in a row.
        """
        numbers, readings = [], []
        for number, packet in self._format_8.feed(data):
            if list(self._last_numbers) == [number - 2, number - 1]:
                self._is_format_8 = True
            self._last_numbers.append(number)
            voted = self._vote(parse_format_8(packet))
            if self._is_format_8:
                numbers.append(number)
                readings.append(voted)
                self.battery = Battery(is_low=bool(packet[3] & 0x01))
        return Block.numbered(_SLOW, numbers, readings)


class NoninBle(Protocol):
    """Reads a Nonin over BLE, which sends one numbered reading a second."""

    streams = (Stream(OXIMETRY, 1, Timing.STAMPED),)

    def __init__(self, options: Options) -> None:
        self._seconds = Unwrapper(1 << 16)

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        yield Subscribe(MEASUREMENT)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        if len(data) < _BLE_PACKET.size:
            return []
        flags, decivolts, second, spo2, pulse = _BLE_PACKET.unpack_from(data)
        self.battery = Battery(volts=decivolts / 10, is_low=bool(flags & _BLE_LOW_BATTERY))
        values = reading(spo2, pulse) if flags & _PLACED else NO_READING
        return Block.numbered(self.streams[0], [self._seconds(second)], [values])


def _pulse(high: int, low: int) -> int:
    """Join the two bytes of a 9-bit pulse rate."""
    return (high & 0x03) << 7 | low & 0x7F


KIND = Kind(name="nonin", serial=NoninSerial, ble=NoninBle, name_pattern="Nonin", service=SERVICE)
