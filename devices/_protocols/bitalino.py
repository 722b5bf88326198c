"""Decode a BITalino (r)evolution: up to six analogue ports, over serial, Bluetooth SPP or BLE."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devices._base import WAVEFORMS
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
from devices.errors import InputError
from devices.samples import Role

SERVICE = "c566488a-0882-4e1b-a6d0-0b717e652234"
COMMANDS = "4051eb11-bf0a-4c74-8730-a48f4193fcea"
FRAMES = "40fdba6b-672e-47c4-808a-e529adff3633"

STOP, VERSION, STATUS = b"\x00", b"\x07", b"\x0b"
RATES_HZ = (1, 10, 100, 1000)
FRAME_BYTES = (3, 4, 6, 7, 8, 8)  # for one channel, two channels, and so on
WIDTHS = (10, 10, 10, 10, 6, 6)  # bits of each channel, by its place in the frame, not its port

_Bytes = NDArray[np.uint8]

_EXAMPLE = "a1=thorax,a2=abdomen,a3=ecg"
_CRC_TABLE = np.array([0, 3, 6, 5, 12, 15, 10, 9, 11, 8, 13, 14, 7, 4, 1, 2], np.uint8)
_SEQUENCES = 16
_FRAMES_TO_LOCK = 4  # one wrong alignment in 16 passes the CRC
_STATUS_BYTES = 17
_LONGEST_ANSWER = 256
_COMMAND_GAP_S = 0.1
_ECG_SPAN_MV, _BELT_SPAN_PERCENT = 3.0, 100.0
_BATTERY_COUNTS, _BATTERY_VOLTS = (527, 590), (3.4, 3.8)
_LOW_VOLTS = 3.5  # the board's own lamp lights at 3.4


def crc4(frames: _Bytes) -> _Bytes:
    """Return the 4-bit CRC of each row of bytes, with the row's own CRC field taken as 0."""
    size = frames.shape[1]
    return np.bitwise_xor.reduce(_crc_shares(size).take(frames.T + 256 * np.arange(size)[:, None]))


@cache
def _crc_shares(size: int) -> _Bytes:
    """Return a table of what each byte adds to the CRC, by its place and its value.

    A frame's CRC is the exclusive or of its bytes' entries.
    """
    values = np.arange(256)
    shares = [_CRC_TABLE[values >> 4]]
    share = _CRC_TABLE[values >> 4] ^ values & 0x0F
    for _ in range(size - 1):
        share = _CRC_TABLE[_CRC_TABLE[share]]
        shares.insert(0, share)
    return np.concatenate(shares)


def parse_counts(frames: _Bytes, channels: int) -> NDArray[np.uint64]:
    """Return the raw value of each channel in each frame.

    From its highest bit down, a frame has its sequence number, its CRC, four digital lines, and
    then each channel.
    """
    bits = frames.astype(np.uint64) @ (256 ** np.arange(frames.shape[1], dtype=np.uint64))
    widths = np.array(WIDTHS[:channels], np.uint64)
    return bits[:, None] >> (8 * frames.shape[1] - 12 - widths.cumsum()) & (2**widths - 1)


class Bitalino(Protocol):
    """Sets a BITalino's rate and ports, starts it, and decodes its frames."""

    def __init__(self, options: Options) -> None:
        self._rate_hz = options.choice("rate", RATES_HZ) or 100
        ports = {port: options.choice(f"a{port + 1}", WAVEFORMS) for port in range(len(WIDTHS))}
        self._roles = {port: role for port, role in ports.items() if role}
        if not self._roles:
            raise InputError(f"say which sensor is on which port, as in {_EXAMPLE}.")
        roles = tuple(self._roles.values())
        self.streams = (Stream(roles, self._rate_hz, Timing.COUNTED),)
        self._size = FRAME_BYTES[len(roles) - 1]
        self._full_scales = 2.0 ** np.array(WIDTHS[: len(roles)])
        self._spans = [_ECG_SPAN_MV if role is Role.ECG else _BELT_SPAN_PERCENT for role in roles]

        self._answer: bytes | None = None  # the answer so far, or None while it is sampling
        self._rest = b""
        self._skipped = 0  # bytes since the last good frame
        self._number: int | None = None  # of the last sample
        self._is_locked = False  # whether the frames' boundaries are known

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        # It may still be running, and would then take other commands for digital outputs.
        self._answer = b""
        yield Subscribe(FRAMES)
        yield Send(STOP, COMMANDS)
        yield Wait(3 * _COMMAND_GAP_S)
        yield from self._ask(VERSION, lambda answer: b"\n" in answer.partition(b"BITalino")[2])
        yield from self._ask(STATUS, lambda answer: len(answer) >= _STATUS_BYTES)
        self.battery = _battery(self._answer)
        yield Send(bytes([RATES_HZ.index(self._rate_hz) << 6 | 0b11]), COMMANDS)
        yield Wait(_COMMAND_GAP_S)
        self._answer = None
        yield Send(bytes([sum(4 << port for port in self._roles) | 0b01]), COMMANDS)

    def farewell(self) -> list[Send]:
        return [Send(STOP, COMMANDS)]

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        if self._answer is not None:
            self._answer = (self._answer + data)[-_LONGEST_ANSWER:]
            return []
        runs = list(self._runs(data))
        if not runs:
            return []
        numbers, frames = map(np.concatenate, zip(*runs, strict=True))
        values = (parse_counts(frames, len(self._spans)) / self._full_scales - 0.5) * self._spans
        return Block.numbered(self.streams[0], numbers, values)

    def _ask(self, command: bytes, is_complete: Callable[[bytes], bool]) -> Iterator[Step]:
        """Yield the steps that send a command and wait for its answer."""
        self._answer = b""
        yield Send(command, COMMANDS)
        yield Wait(1.0, until=lambda: is_complete(self._answer or b""))
        yield Wait(_COMMAND_GAP_S)

    def _runs(self, data: bytes) -> Iterator[tuple[NDArray[np.intp], _Bytes]]:
        """Yield each unbroken run of frames in the bytes, as sample numbers and frames.

        There is no sync byte. A frame is recognised by a correct CRC and by a sequence number that
        follows on.
        """
        stream = np.frombuffer(self._rest + data, np.uint8)
        size = self._size
        at = 0
        if len(stream) >= size:
            frames = sliding_window_view(stream, size)  # one at every byte
            sequences = np.where(crc4(frames) == frames[:, -1] & 0x0F, frames[:, -1] >> 4, np.nan)
            next_follows = (sequences[:-size] + 1) % _SEQUENCES == sequences[size:]
        while len(stream) - at >= size * (1 if self._is_locked else _FRAMES_TO_LOCK):
            if self._is_locked:
                self._is_locked = sequences[at] == ((self._number or 0) + 1) % _SEQUENCES
            elif next_follows[at::size][: _FRAMES_TO_LOCK - 1].all():
                self._is_locked = True
            else:
                self._skipped += 1
                at += 1
            if self._is_locked:
                count = 1 + int(np.append(next_follows[at::size], False).argmin())
                first = self._number_of(int(sequences[at]))
                yield first + np.arange(count), frames[at::size][:count]
                self._number = first + count - 1
                self._skipped = 0
                at += count * size
        self._rest = stream[at:].tobytes()

    def _number_of(self, sequence: int) -> int:
        """Return the sample number of a frame, given its 4-bit sequence number."""
        if self._number is None:
            return sequence
        missing = (sequence - self._number - 1) % _SEQUENCES
        # The sequence wraps at 16, so the skipped bytes must show how often it has wrapped.
        wraps = max(0, round((self._skipped / self._size - missing) / _SEQUENCES))
        return self._number + 1 + missing + wraps * _SEQUENCES


def _battery(status: bytes) -> Battery | None:
    """Return the battery's state from a status answer, or None if the answer is damaged.

    Only an idle board answers, so this is the level at the time of connecting.
    """
    if len(status) != _STATUS_BYTES or crc4(np.array([[*status]], np.uint8)) != status[-1] & 0x0F:
        return None
    volts_per_count = np.ptp(_BATTERY_VOLTS) / np.ptp(_BATTERY_COUNTS)
    counts = int.from_bytes(status[12:14], "little")
    volts = float(_BATTERY_VOLTS[0] + (counts - _BATTERY_COUNTS[0]) * volts_per_count)
    return Battery(volts=round(volts, 2), is_low=volts < _LOW_VOLTS)


KIND = Kind(
    name="bitalino",
    serial=Bitalino,
    ble=Bitalino,
    name_pattern="bitalino",
    service=SERVICE,
    example_options=_EXAMPLE,
)
