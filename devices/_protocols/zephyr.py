"""Zephyr BioHarness 3 over Bluetooth SPP: a breathing pad, ECG, beats and acceleration."""

import math
import struct
from collections.abc import Iterator
from functools import cache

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
SWITCHES = {BREATHING: 0x15, ECG: 0x16, R_TO_R: 0x19, ACCEL: 0x1E, SUMMARY: 0xBD}
START, DATA_END, ACCEPTED, REFUSED = 0x02, 0x03, 0x06, 0x15
DAY_MS = 86_400_000

_SLOW_HZ = 1000 / 56  # 17.857, not the 18 of its documents
# Each packet's stream, samples, payload length, and units to a count. The ECG's scale is
# doubtful, which does no harm: only its timing and shape are used.
_WAVEFORMS = {
    BREATHING: (Stream((Role.VOLUME,), _SLOW_HZ, Timing.STAMPED), 18, 32, 1.0),
    ECG: (Stream((Role.ECG,), 250, Timing.STAMPED), 63, 88, 0.025),
    ACCEL: (Stream(ACCELERATION, 50, Timing.STAMPED), 20, 84, 0.0482),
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
    """CRC-8/MAXIM."""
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
    return bytes([START, message, len(payload), *payload, crc8(payload), end])


class Framer:
    """Nothing is escaped, so a frame is known by its length, CRC and last byte."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        data, at, found = self._rest + data, 0, []
        while (at := data.find(START, at)) >= 0 and at + 2 < len(data):
            size = data[at + 2]
            if size <= _LONGEST_PAYLOAD:
                if at + size + 5 > len(data):
                    break
                payload, (crc, end) = data[at + 3 : at + 3 + size], data[at + 3 + size :][:2]
                if end in (DATA_END, ACCEPTED, REFUSED) and crc == crc8(payload):
                    found.append((data[at + 1], payload))
                    at += size + 4
            at += 1
        self._rest = data[at:] if at >= 0 else b""
        return found


class Zephyr(Protocol):
    streams = (*(stream for stream, *_ in _WAVEFORMS.values()), _BEATS)
    main_stream = streams[0]

    def __init__(self, options: Options) -> None:
        self._framer = Framer()
        self._counters = {message: _PacketCounter() for message in (*_WAVEFORMS, R_TO_R)}
        self._heard: set[int] = set()
        self._last_beats = (-1, 0)  # the packet's number, and its last value

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        while True:
            for message, switch in SWITCHES.items():
                if message not in self._heard:
                    yield Send(_switch(switch, on=True))
            yield Send(frame(KEEP_ALIVE))
            yield Wait(_KEEP_ALIVE_S)

    def farewell(self) -> list[Send]:
        return [Send(_switch(switch, on=False)) for switch in SWITCHES.values()]

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        blocks = []
        # The CRC leaves out a message's id, so its length must bear it out.
        for message, payload in self._framer.feed(data):
            if message in _WAVEFORMS and len(payload) == _WAVEFORMS[message][2]:
                blocks.append(self._waveform(message, payload))
            elif message == R_TO_R and len(payload) == _HEADER.size + 2 * _BEAT_SLOTS:
                blocks.append(self._beats(payload))
            elif message == SUMMARY and len(payload) > max(_BATTERY_OFFSETS.values()):
                self._note_battery(payload)
            else:
                continue
            self._heard.add(message)
        return blocks

    def _waveform(self, message: int, payload: bytes) -> Block:
        stream, samples, _, unit = _WAVEFORMS[message]
        assert stream.rate_hz
        number = self._counters[message].number(payload, samples / stream.rate_hz)
        values = _by_count(unit)[unpack_tens(payload[_HEADER.size :], samples * len(stream.roles))]
        return Block.numbered(stream, np.arange(number * samples, (number + 1) * samples), values)[
            0
        ]

    def _beats(self, payload: bytes) -> Block:
        """Each slot repeats the latest interval, whose sign flips at a new beat."""
        number = self._counters[R_TO_R].number(payload, _BEAT_SLOTS / _SLOW_HZ)
        slots = np.frombuffer(payload, "<i2", offset=_HEADER.size).astype(np.float64)
        last_number, last_value = self._last_beats
        before = np.concatenate(
            ([last_value if number == last_number + 1 else slots[0]], slots[:-1])
        )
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
    """Stamps jitter, and sequence numbers wrap. Together they give a packet's exact place."""

    def __init__(self) -> None:
        self._day = Unwrapper(DAY_MS)
        self._last: tuple[int, int] | None = None

    def number(self, payload: bytes, period_s: float) -> int:
        sequence, stamp_ms = _HEADER.unpack_from(payload)
        stamp_ms = self._day(stamp_ms)
        last_number, last_ms = self._last or (sequence, stamp_ms)
        expected = last_number + (stamp_ms - last_ms) / 1000 / period_s
        self._last = nearest_congruent(sequence, 256, expected), stamp_ms
        return self._last[0]


@cache
def _by_count(unit: float) -> _Floats:
    """The value of each 10-bit count. 0 is no reading."""
    return np.append(math.nan, ((np.arange(1, 1024) - _MID_SCALE) * unit).round(4))


def unpack_tens(packed: bytes, count: int) -> NDArray[np.int_]:
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
    return bits[: 10 * count].reshape(count, 10) @ _BIT_VALUES


def _switch(switch: int, on: bool) -> bytes:
    """The summary's switch is its period in seconds, in two bytes."""
    return frame(switch, int(on).to_bytes(2 if switch == SWITCHES[SUMMARY] else 1, "little"))


KIND = Kind(name="zephyr", serial=Zephyr, name_pattern=r"BH[ -]?BHT|zephyr|bioharness")
