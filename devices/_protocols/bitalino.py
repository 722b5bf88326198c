"""BITalino (r)evolution: up to six analogue ports, over serial, Bluetooth SPP or BLE."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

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
from devices._roles import ACCELERATION, LOWEST_RATES_HZ
from devices.errors import InputError
from devices.samples import Role

SERVICE = "c566488a-0882-4e1b-a6d0-0b717e652234"
COMMANDS = "4051eb11-bf0a-4c74-8730-a48f4193fcea"
FRAMES = "40fdba6b-672e-47c4-808a-e529adff3633"

STOP, VERSION, STATUS = b"\x00", b"\x07", b"\x0b"
RATES_HZ = (1, 10, 100, 1000)
FRAME_BYTES = (3, 4, 6, 7, 8, 8)
WIDTHS = (10, 10, 10, 10, 6, 6)  # by place in the frame, not by port

_EXAMPLE = "a1=thorax,a2=abdomen,a3=ecg"
_ROLES = (*LOWEST_RATES_HZ, *ACCELERATION)
_CRC_TABLE = (0, 3, 6, 5, 12, 15, 10, 9, 11, 8, 13, 14, 7, 4, 1, 2)
_SEQUENCES = 16
_FRAMES_TO_LOCK = 4  # one wrong alignment in 16 passes the CRC
_STATUS_BYTES = 17
_LONGEST_ANSWER = 256
_COMMAND_GAP_S = 0.1
_ECG_SPAN_MV, _BELT_SPAN_PERCENT = 3.0, 100.0
_BATTERY_COUNTS, _BATTERY_VOLTS = (527, 590), (3.4, 3.8)
_LOW_VOLTS = 3.5  # the board's own lamp lights at 3.4


class Frame(NamedTuple):
    sequence: int
    counts: list[int]


def crc4(frame: bytes) -> int:
    crc = 0
    for byte in frame[:-1] + bytes([frame[-1] & 0xF0]):
        crc = _CRC_TABLE[_CRC_TABLE[crc] ^ (byte >> 4)] ^ (byte & 0x0F)
    return crc


def parse_frame(frame: bytes, channels: int) -> Frame | None:
    """From the top down: sequence, CRC, four digital lines, then each channel."""
    if crc4(frame) != frame[-1] & 0x0F:
        return None
    bits, shift, counts = int.from_bytes(frame, "little"), 8 * len(frame) - 12, []
    for width in WIDTHS[:channels]:
        shift -= width
        counts.append(bits >> shift & (1 << width) - 1)
    return Frame(frame[-1] >> 4, counts)


class Bitalino(Protocol):
    def __init__(self, options: Options) -> None:
        self._rate_hz = options.choice("rate", RATES_HZ) or 100
        ports = {port: options.choice(f"a{port + 1}", _ROLES) for port in range(len(WIDTHS))}
        self._roles = {port: role for port, role in ports.items() if role}
        if not self._roles:
            raise InputError(f"say which sensor is on which port, as in {_EXAMPLE}.")
        roles = tuple(self._roles.values())
        self.streams = (Stream(roles, self._rate_hz, Timing.COUNTED),)
        self._size = FRAME_BYTES[len(roles) - 1]
        self._full_scales = 2.0 ** np.array(WIDTHS[: len(roles)])
        self._spans = [_ECG_SPAN_MV if role is Role.ECG else _BELT_SPAN_PERCENT for role in roles]

        self._answer: bytes | None = None  # while the board is idle, what it has said
        self._rest = b""
        self._skipped = 0
        self._number: int | None = None
        self._is_locked = False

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
        numbered = list(self._frames(data))
        if not numbered:
            return []
        numbers, counts = zip(*numbered, strict=True)
        values = (np.array(counts) / self._full_scales - 0.5) * self._spans
        return Block.numbered(self.streams[0], numbers, values)

    def _ask(self, command: bytes, is_whole: Callable[[bytes], bool]) -> Iterator[Step]:
        self._answer = b""
        yield Send(command, COMMANDS)
        yield Wait(1.0, until=lambda: is_whole(self._answer or b""))
        yield Wait(_COMMAND_GAP_S)

    def _frames(self, data: bytes) -> Iterator[tuple[int, list[int]]]:
        """There is no sync byte: a frame is one that passes its CRC and carries on the count."""
        data, at = self._rest + data, 0
        while len(data) - at >= self._size * (1 if self._is_locked else _FRAMES_TO_LOCK):
            frame = self._parse(data, at)
            if self._is_locked and not (frame and self._missing_before(frame) == 0):
                self._is_locked = False
            elif frame and (self._is_locked or self._begins_run(frame, data, at)):
                self._number = self._number_of(frame)
                self._is_locked, self._skipped = True, 0
                at += self._size
                yield self._number, frame.counts
            else:
                self._skipped += 1
                at += 1
        self._rest = data[at:]

    def _parse(self, data: bytes, at: int) -> Frame | None:
        return parse_frame(data[at : at + self._size], len(self._spans))

    def _begins_run(self, first: Frame, data: bytes, at: int) -> bool:
        return all(
            (frame := self._parse(data, at + later * self._size))
            and frame.sequence == (first.sequence + later) % _SEQUENCES
            for later in range(1, _FRAMES_TO_LOCK)
        )

    def _missing_before(self, frame: Frame) -> int:
        return (frame.sequence - (self._number or 0) - 1) % _SEQUENCES

    def _number_of(self, frame: Frame) -> int:
        if self._number is None:
            return frame.sequence
        missing = self._missing_before(frame)
        # The count wraps at 16, but the bytes passed over tell of longer damage.
        wraps = max(0, round((self._skipped / self._size - missing) / _SEQUENCES))
        return self._number + 1 + missing + wraps * _SEQUENCES


def _battery(status: bytes) -> Battery | None:
    """Only an idle board answers, so this is the level at the time of connecting."""
    if len(status) != _STATUS_BYTES or crc4(status) != status[-1] & 0x0F:
        return None
    volts_per_count = np.ptp(_BATTERY_VOLTS) / np.ptp(_BATTERY_COUNTS)
    counts = int.from_bytes(status[12:14], "little")
    volts = float(_BATTERY_VOLTS[0] + (counts - _BATTERY_COUNTS[0]) * volts_per_count)
    return Battery(volts=round(volts, 2), is_low=volts < _LOW_VOLTS)


KIND = Kind(
    name="bitalino",
    serial=Bitalino,
    ble=Bitalino,
    called="bitalino",
    service=SERVICE,
    example_options=_EXAMPLE,
)
