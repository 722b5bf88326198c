"""Decode a Movesense's ECG and acceleration, by its GATT SensorData protocol."""

import struct
from collections.abc import Iterator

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
from devices._protocols.stamps import StampedFrames, Unwrapper
from devices.samples import Role, _Floats

SERVICE = "34802252-7185-4d5d-b431-630e7050e8f0"
COMMANDS = "34800001-7185-4d5d-b431-630e7050e8f0"
DATA = "34800002-7185-4d5d-b431-630e7050e8f0"

SUBSCRIBE, UNSUBSCRIBE = 0x01, 0x02
RESULT, SAMPLES = 0x01, 0x02
MV_PER_COUNT = 0.00038147
M_S2_PER_G = 9.80665

_ECG, _ACCEL = 100, 101  # pbwatch chooses these references, and the device repeats them
_ECG_RATES_HZ = (125, 128, 200, 250, 256, 500, 512)
_ACCEL_HZ = 26
_HEADER = struct.Struct("<BBI")
_ECG_SAMPLES = 16
_LARGEST_G = 32.0
_FIRST_ERROR_STATUS = 400  # as in HTTP
_RESULT_S = 2.0  # some firmware sends no result


class Movesense(Protocol):
    """Subscribes to a Movesense's ECG and acceleration, and decodes them.

    The protocol can split a long message in two, but neither stream's messages are that long.
    """

    def __init__(self, options: Options) -> None:
        ecg_hz = options.choice("rate", _ECG_RATES_HZ) or 200
        self._paths = {_ECG: f"/Meas/ECG/{ecg_hz}", _ACCEL: f"/Meas/Acc/{_ACCEL_HZ}"}
        self._frames = {
            _ECG: StampedFrames(Stream((Role.ECG,), ecg_hz, Timing.STAMPED)),
            _ACCEL: StampedFrames(Stream(ACCELERATION, _ACCEL_HZ, Timing.STAMPED)),
        }
        self._heart_rate = heart_rate.HeartRate(options)
        self.streams = (*(each.stream for each in self._frames.values()), *self._heart_rate.streams)
        self._clocks = {reference: Unwrapper(1 << 32) for reference in self._paths}
        self._results: dict[int, int | None] = {}

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        if COMMANDS not in offered:
            yield from self._heart_rate.fall_back(offered, "it has no SensorData service")
            return
        self.main_stream = self._frames[_ECG].stream
        yield Subscribe(DATA)
        for reference, path in self._paths.items():
            self._results[reference] = None
            yield Send(bytes([SUBSCRIBE, reference]) + path.encode(), COMMANDS)
            yield Wait(_RESULT_S, until=lambda: all(self._results.values()))
            status = self._results[reference] or 0
            if status >= _FIRST_ERROR_STATUS:
                problem = f"it refuses {path} (status {status}). Check its firmware and rate."
                if reference == _ECG:
                    raise DeviceError(problem)
                yield Warn(problem)

    def farewell(self) -> list[Send]:
        return [Send(bytes([UNSUBSCRIBE, reference]), COMMANDS) for reference in self._results]

    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        if source == heart_rate.MEASUREMENT:
            return self._heart_rate.receive(data)
        if len(data) >= 4 and data[0] == RESULT and data[1] in self._results:
            self._results[data[1]] = int.from_bytes(data[2:4], "little")
        if len(data) <= _HEADER.size or data[0] != SAMPLES or data[1] not in self._frames:
            return []
        _, reference, first_ms = _HEADER.unpack_from(data)
        body = data[_HEADER.size :]
        values = _ecg_mv(body) if reference == _ECG else _acceleration_g(body)
        frames = self._frames[reference]
        assert frames.stream.rate_hz
        first_s = self._clocks[reference](first_ms) / 1000
        return frames.blocks(first_s + (len(values) - 1) / frames.stream.rate_hz, values)


def _ecg_mv(body: bytes) -> _Floats:
    """Return the ECG samples in a message's body, or none if its length is wrong.

    They are 32-bit counts. Firmware 2.3 and later may send 16-bit microvolts instead.
    """
    if len(body) == 4 * _ECG_SAMPLES:
        return (np.frombuffer(body, "<i4") * MV_PER_COUNT).round(8)
    return np.frombuffer(body if len(body) == 2 * _ECG_SAMPLES else b"", "<i2") / 1000


def _acceleration_g(body: bytes) -> _Floats:
    """Return the rows of x, y and z in a message's body, with NaN for impossible values."""
    rows = np.array(list(struct.iter_unpack("<3f", body[: len(body) // 12 * 12])))
    in_g = np.where(abs(rows) < _LARGEST_G * M_S2_PER_G, rows, np.nan) / M_S2_PER_G
    return in_g.round(5)  # finer than the sensor, and a third of the size when recorded


KIND = Kind(name="movesense", ble=Movesense, name_pattern="Movesense", service=SERVICE)
