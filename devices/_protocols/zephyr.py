"""Decode a Zephyr BioHarness 3 over Bluetooth SPP: breathing, ECG, beats and acceleration."""

import math
import struct
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices._base import ACCELERATION
from devices._protocols.base import (
    SERIAL,
    Battery,
    Block,
    Kind,
    Protocol,
    Send,
    Step,
    Stream,
    Timing,
    Wait,
)
from devices._protocols.options import Options
from devices._protocols.stamps import Unwrapper, nearest_congruent
from devices.samples import Role, _Floats

BREATHING, ECG, R_TO_R, ACCEL, SUMMARY, KEEP_ALIVE = 0x21, 0x22, 0x24, 0x25, 0x2B, 0x23
# The command that switches each message on or off.
SWITCHES = {BREATHING: 0x15, ECG: 0x16, R_TO_R: 0x19, ACCEL: 0x1E, SUMMARY: 0xBD}
START, DATA_END, ACCEPTED, REFUSED = 0x02, 0x03, 0x06, 0x15
DAY_MS = 86_400_000


class _Waveform(NamedTuple):
    """Describes the packets of one waveform."""

    stream: Stream
    samples: int
    payload_bytes: int
    units_per_count: float


_SLOW_HZ = 1000 / 56  # 17.857, although the maker's documents say 18
# The ECG's scale is uncertain. That does no harm, because only its timing and shape are used.
_WAVEFORMS = {
    BREATHING: _Waveform(Stream((Role.VOLUME,), _SLOW_HZ, Timing.STAMPED), 18, 32, 1.0),
    ECG: _Waveform(Stream((Role.ECG,), 250, Timing.STAMPED), 63, 88, 0.025),
    ACCEL: _Waveform(Stream(ACCELERATION, 50, Timing.STAMPED), 20, 84, 0.0482),
}
_BEATS = Stream((Role.RR,), None, Timing.STAMPED)
_BEAT_SLOTS = 18
_HEADER = struct.Struct("<B4xI")  # sequence; the date is skipped; milliseconds since midnight
_LONGEST_PAYLOAD = 128
_MID_SCALE = 512
_BATTERY_OFFSETS = {2: 24, 3: 20}  # by the summary's version
_KEEP_ALIVE_S = 2.0
_BIT_VALUES = 2 ** np.arange(10)


def crc8(payload: bytes) -> int:
    """Return the CRC-8/MAXIM of the bytes."""
    crc = 0
    for byte in payload:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def frame(message: int, payload: bytes = b"", end: int = DATA_END) -> bytes:
    """Wrap a message's id and payload in a frame."""
    return bytes([START, message, len(payload), *payload, crc8(payload), end])


class Framer:
    """Finds frames in a stream of bytes.

    No byte is escaped, so a frame is recognised by its length, its CRC and its last byte.
    """

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Add bytes, and return the id and the payload of each message that they complete."""
        data = self._rest + data
        at = 0
        found = []
        while (at := data.find(START, at)) >= 0 and at + 2 < len(data):
            size = data[at + 2]
            if size <= _LONGEST_PAYLOAD:
                if at + size + 5 > len(data):
                    break
                payload = data[at + 3 : at + 3 + size]
                crc, end = data[at + 3 + size : at + 5 + size]
                if end in (DATA_END, ACCEPTED, REFUSED) and crc == crc8(payload):
                    found.append((data[at + 1], payload))
                    at += size + 4
            at += 1
        self._rest = data[at:] if at >= 0 else b""
        return found


class Zephyr(Protocol):
    """Switches on a BioHarness's messages, keeps its link alive, and decodes them."""

    streams = (*(waveform.stream for waveform in _WAVEFORMS.values()), _BEATS)
    main_stream = streams[0]

    def __init__(self, options: Options) -> None:
        self._framer = Framer()
        self._counters = {message: _PacketCounter() for message in (*_WAVEFORMS, R_TO_R)}
        self._received_messages: set[int] = set()
        self._last_beats = (-1, 0)  # the packet's number, and its last value

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        while True:
            for message, switch in SWITCHES.items():
                if message not in self._received_messages:
                    yield Send(_switch(switch, on=True))
            yield Send(frame(KEEP_ALIVE))
            yield Wait(_KEEP_ALIVE_S)

    def farewell(self) -> list[Send]:
        return [Send(_switch(switch, on=False)) for switch in SWITCHES.values()]

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        blocks = []
        # The CRC does not cover a message's id, so check the id against the payload's length.
        for message, payload in self._framer.feed(data):
            if message in _WAVEFORMS and len(payload) == _WAVEFORMS[message].payload_bytes:
                blocks.append(self._waveform(message, payload))
            elif message == R_TO_R and len(payload) == _HEADER.size + 2 * _BEAT_SLOTS:
                blocks.append(self._beats(payload))
            elif message == SUMMARY and len(payload) > max(_BATTERY_OFFSETS.values()):
                self._note_battery(payload)
            else:
                continue
            self._received_messages.add(message)
        return blocks

    def _waveform(self, message: int, payload: bytes) -> Block:
        waveform = _WAVEFORMS[message]
        stream, samples = waveform.stream, waveform.samples
        assert stream.rate_hz
        number = self._counters[message].number(payload, samples / stream.rate_hz)
        counts = unpack_tens(payload[_HEADER.size :], samples * len(stream.roles))
        values = _by_count(waveform.units_per_count)[counts]
        numbers = np.arange(number * samples, (number + 1) * samples)
        return Block.numbered(stream, numbers, values)[0]

    def _beats(self, payload: bytes) -> Block:
        """Return the new RR intervals in an R-to-R packet.

        Each slot repeats the latest interval, and the sign flips at each new beat.
        """
        number = self._counters[R_TO_R].number(payload, _BEAT_SLOTS / _SLOW_HZ)
        slots = np.frombuffer(payload, "<i2", offset=_HEADER.size).astype(np.float64)
        last_number, last_value = self._last_beats
        first_before = last_value if number == last_number + 1 else slots[0]
        before = np.concatenate(([first_before], slots[:-1]))
        self._last_beats = number, int(slots[-1])
        is_new = before * slots < 0
        times_s = (number * _BEAT_SLOTS + np.arange(-1, _BEAT_SLOTS)) / _SLOW_HZ
        return Block(
            _BEATS, times_s[1:][is_new], abs(slots[is_new, None]), times_s.item(0), times_s.item(-1)
        )

    def _note_battery(self, summary: bytes) -> None:
        offset = _BATTERY_OFFSETS.get(summary[_HEADER.size])
        if offset and summary[offset] <= 100:
            self.battery = Battery(percent=summary[offset])


class _PacketCounter:
    """Numbers the packets of one stream.

    Timestamps jitter and sequence numbers wrap, but together they give a packet's exact number.
    """

    def __init__(self) -> None:
        self._day = Unwrapper(DAY_MS)
        self._last: tuple[int, int] | None = None  # the last packet's number, and its stamp

    def number(self, payload: bytes, period_s: float) -> int:
        sequence, stamp_ms = _HEADER.unpack_from(payload)
        stamp_ms = self._day(stamp_ms)
        last_number, last_ms = self._last or (sequence, stamp_ms)
        expected = last_number + (stamp_ms - last_ms) / 1000 / period_s
        number = nearest_congruent(sequence, 256, expected)
        self._last = number, stamp_ms
        return number


@cache
def _by_count(unit: float) -> _Floats:
    """Return a table of the value of each 10-bit count. A count of 0 means no reading."""
    return np.append(math.nan, ((np.arange(1, 1024) - _MID_SCALE) * unit).round(4))


def unpack_tens(packed: bytes, count: int) -> NDArray[np.int_]:
    """Unpack `count` little-endian integers of 10 bits each."""
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
    return bits[: 10 * count].reshape(count, 10) @ _BIT_VALUES


def _switch(switch: int, on: bool) -> bytes:
    """Return the frame that switches a message on or off.

    For the summary, the payload is its period in seconds, in two bytes.
    """
    return frame(switch, int(on).to_bytes(2 if switch == SWITCHES[SUMMARY] else 1, "little"))


KIND = Kind(name="zephyr", serial=Zephyr, name_pattern=r"BH[ -]?BHT|zephyr|bioharness")
