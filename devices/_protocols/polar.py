"""Decode a Polar H10's ECG and acceleration, by Polar's measurement data service."""

import math
import struct
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from devices._base import ACCELERATION
from devices._protocols import heart_rate
from devices._protocols.base import (
    SERIAL,
    Block,
    DeviceError,
    Kind,
    Protocol,
    Send,
    Step,
    Stream,
    Subscribe,
    Timing,
    Wait,
    Warn,
)
from devices._protocols.options import Options
from devices._protocols.stamps import StampedFrames
from devices.samples import Role, _Floats

SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

ECG, ACCEL = 0x00, 0x02
START, STOP, ANSWER = 0x02, 0x03, 0xF0
STREAMS = {
    ECG: Stream((Role.ECG,), 130, Timing.STAMPED),
    ACCEL: Stream(ACCELERATION, 25, Timing.STAMPED),
}

_RATE, _BITS, _RANGE_G, _CHANNELS, _FACTOR = 0, 1, 2, 4, 5
_SETTING_FORMATS = {_RATE: "H", _BITS: "H", _RANGE_G: "H", _CHANNELS: "B", _FACTOR: "f"}
_SETTINGS = {ECG: {_RATE: 130, _BITS: 14}, ACCEL: {_RATE: 25, _BITS: 16, _RANGE_G: 2}}
_ENDED = 0x01
_OK, _ALREADY = 0, 6
_REFUSALS = {
    10: "the link's packets are too small for it (an MTU under 232). Use another adapter",
    13: "it is on its charger. Take it off",
}
_ANSWER_S = 30.0
_HEADER = struct.Struct("<BQB")
_COMPRESSED = 0x80
_WIDEST_DELTA = 32


class Frame(NamedTuple):
    """Holds the samples in one data packet."""

    measurement: int
    """Either `ECG` or `ACCEL`."""
    last_sample_ns: int
    values: _Floats
    """Microvolts, or milli-g in rows of three."""


def start_command(measurement: int, settings: dict[int, int]) -> bytes:
    """Return the command that starts a measurement with these settings."""
    fields = (struct.pack("<BBH", setting, 1, value) for setting, value in settings.items())
    return bytes([START, measurement]) + b"".join(fields)


def parse_settings(data: bytes) -> dict[int, tuple[float, ...]]:
    """Return the values of each setting in an answer, as far as they can be read."""
    settings = {}
    while len(data) >= 2 and data[0] in _SETTING_FORMATS:
        layout = struct.Struct(f"<2x{data[1]}{_SETTING_FORMATS[data[0]]}")
        if len(data) < layout.size:
            break
        settings[data[0]], data = layout.unpack_from(data), data[layout.size :]
    return settings


def parse_frame(packet: bytes, factor: float = 1.0) -> Frame | None:
    """Return the samples in a data packet, or None if its type is unknown.

    `factor` scales compressed acceleration. The device gives it when that measurement starts.
    """
    if len(packet) <= _HEADER.size:
        return None
    first, stamp_ns, frame_type = _HEADER.unpack_from(packet)
    measurement, body = first & 0x3F, packet[_HEADER.size :]
    if (measurement, frame_type) == (ECG, 0):
        values = _integers(body, size=3, columns=1)
    elif measurement == ACCEL and frame_type in (0, 1, 2):
        values = _integers(body, size=frame_type + 1, columns=3)
    elif measurement == ACCEL and frame_type in (_COMPRESSED, _COMPRESSED | 1):
        values = _decompress(body) * factor * (1 if frame_type & 1 else 1000)
    else:
        return None
    return Frame(measurement, stamp_ns, values)


class Polar(Protocol):
    """Starts a Polar H10's ECG and accelerometer, and decodes their frames."""

    streams = (*STREAMS.values(), *heart_rate.HeartRate.streams)

    def __init__(self, options: Options) -> None:
        self._heart_rate = heart_rate.HeartRate(options)
        self._frames = {measurement: StampedFrames(each) for measurement, each in STREAMS.items()}
        self._asked = self._answer = b""
        self._factor = 1.0
        self._has_ended = False

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        if CONTROL not in offered:
            yield from self._heart_rate.fall_back(offered, "it has no ECG service")
            return
        self.main_stream = STREAMS[ECG]
        yield Subscribe(CONTROL)
        yield Subscribe(DATA)
        for measurement in STREAMS:  # another program may have left them running
            yield from self._ask(bytes([STOP, measurement]))
        if refusal := (yield from self._ask(start_command(ECG, _SETTINGS[ECG]))):
            raise DeviceError(f"it will not start its ECG: {refusal}.")
        if refusal := (yield from self._ask(start_command(ACCEL, _SETTINGS[ACCEL]))):
            yield Warn(f"it will not start its accelerometer: {refusal}.")
        self._has_ended = False
        while not self._has_ended:
            yield Wait(1.0)
        raise DeviceError("it ended its own streams. Check the strap and the battery.")

    def farewell(self) -> Iterator[Step]:
        """Yield the steps that stop both streams.

        A stream that is left running keeps the sensor awake until its battery is flat.
        """
        if not self._asked:
            return
        for measurement in STREAMS:
            self._asked, self._answer = bytes([STOP, measurement]), b""
            yield Send(self._asked, CONTROL)
            yield Wait(1.0, until=lambda: self._answer)

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        if source == heart_rate.MEASUREMENT:
            return self._heart_rate.receive(data)
        if source == CONTROL:
            self._receive_control(data)
        elif frame := parse_frame(data, self._factor):
            frames = self._frames[frame.measurement]
            return frames.blocks(frame.last_sample_ns / 1e9, frame.values / 1000)
        return []

    def _ask(self, command: bytes) -> Generator[Step, None, str | None]:
        """Yield the steps that send a command and await its answer. Return any refusal's reason."""
        self._asked, self._answer = command[:2], b""
        yield Send(command, CONTROL)
        yield Wait(_ANSWER_S, until=lambda: self._answer)
        if not self._answer:
            raise DeviceError("it does not answer. Wet the strap, and bring it closer.")
        status = self._answer[0]
        if status in (_OK, _ALREADY):
            return None
        return _REFUSALS.get(status, f"status {status}. Take the sensor off its strap for a minute")

    def _receive_control(self, packet: bytes) -> None:
        """Note an answer to the last command, or a notice that the streams have ended."""
        if packet[:1] == bytes([_ENDED]):
            self._has_ended = True
        elif len(packet) >= 4 and packet[:3] == bytes([ANSWER]) + self._asked:
            self._answer = packet[3:]
            factors = parse_settings(packet[5:]).get(_FACTOR)
            if packet[1:3] == bytes([START, ACCEL]) and factors and 0 < factors[0] < 1e6:
                self._factor = factors[0]


def _integers(body: bytes, size: int, columns: int) -> _Floats:
    """Decode signed little-endian integers of `size` bytes, up to the last whole row."""
    rows = len(body) // (size * columns)
    raw = np.frombuffer(body, np.uint8, rows * size * columns).reshape(rows, columns, size)
    return _signed(raw @ 256.0 ** np.arange(size), 8 * size)


def _decompress(body: bytes) -> _Floats:
    """Decode compressed acceleration into rows of x, y and z.

    The body has one whole sample and then runs of differences. Each run has its own width in bits.
    """
    rows, body = [_integers(body[:6], size=2, columns=3)], body[6:]
    while len(body) >= 2 and body[0] <= _WIDEST_DELTA:
        width, count, body = body[0], body[1], body[2:]
        size = math.ceil(3 * width * count / 8)
        if len(body) < size:
            break
        bits = np.unpackbits(np.frombuffer(body[:size], np.uint8), bitorder="little")
        fields = bits[: 3 * width * count].reshape(count, 3, width) @ 2.0 ** np.arange(width)
        rows.append(_signed(fields, width))
        body = body[size:]
    return np.cumsum(np.concatenate(rows), axis=0)


def _signed(unsigned: _Floats, bits: int) -> _Floats:
    """Read unsigned integers of this many bits as two's complement."""
    return np.where(unsigned >= 2.0 ** (bits - 1), unsigned - 2.0**bits, unsigned)


KIND = Kind(name="polar-h10", ble=Polar, name_pattern="Polar H10")
