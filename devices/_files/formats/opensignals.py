"""Read OpenSignals text, from BITalino and biosignalsplux: a JSON header, and a row a sample."""

import json
from typing import Any

import numpy as np

from devices._files.limits import HIGHEST_RATE_HZ
from devices._files.options import Options
from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices._files.tables import Layout, Numbers, Rows, TableReader, Timing
from devices.errors import InputError
from devices.samples import _Floats

_ACCELEROMETERS = ("XYZ", "ACC", "ACCBIT")


def open_source(source: Source) -> list[Reader]:
    """Open an OpenSignals file."""
    sheet = source.sheet
    lines = sheet.head_lines[:9] if sheet else []
    header = next((line for line in lines if line.startswith("# {")), None)
    if not sheet or not header or not any("OpenSignals" in line for line in lines):
        return []
    try:
        devices = list(json.loads(header[1:].rstrip("\t,; ")).values())
        devices.sort(key=lambda device: device.get("position", 0))
        columns = [signal for device in devices for signal in _signals(device)]
        rate_hz = float(devices[0]["sampling rate"])
        if not 0 < rate_hz <= HIGHEST_RATE_HZ:
            raise ValueError(f"a rate of {rate_hz:g} Hz")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{sheet.path}: its OpenSignals header is damaged ({error}). Copy the file again."
        ) from None
    layout = Layout(sheet, columns, lines.index(header) + 2)
    return [OpenSignalsReader(layout, source.options, devices[0])]


def _signals(device: dict[str, Any]) -> list[Signal]:
    """Describe one device's columns, with each sensor's type as its alias.

    The sensors' columns come last. They are labelled by their ports, unless the user named them.
    """
    labels, sensors = [str(each) for each in device["column"]], device.get("sensor", [])
    aliases = [""] * (len(labels) - len(sensors)) + [str(sensor) for sensor in sensors]
    axes = [at for at, alias in enumerate(aliases) if alias in _ACCELEROMETERS]
    if len(axes) == 3:
        for at, axis in zip(axes, "xyz", strict=True):
            aliases[at] = f"accel_{axis}"
    return [
        Signal(
            label, alias=alias, unfit="it is light, not percent" if alias.startswith("SpO2") else ""
        )
        for label, alias in zip(labels, aliases, strict=True)
    ]


class OpenSignalsReader(TableReader):
    """Reads an OpenSignals file, with the start and the rate of its first device."""

    format = "OpenSignals"

    def __init__(self, layout: Layout, options: Options, device: Any) -> None:
        self._device = device
        super().__init__(layout, options)
        when = f"{device.get('date')} {device.get('time')}"
        self.set_start(when, "%Y-%m-%d %H:%M:%S")

    def _timing(self, first: Rows) -> Timing:
        if self.signals[0].label != "nSeq":
            raise self.error("its first column is not nSeq. Export it again from OpenSignals.")
        return _ByCounter(self, float(self._device["sampling rate"]), first)


class _ByCounter(Timing):
    """Times the rows by the counter nSeq, so that samples lost by radio become gaps.

    BITalino's counter has 4 bits, and that of the other devices has 16.
    """

    def __init__(self, reader: TableReader, rate_hz: float, first: Rows) -> None:
        self._reader, self.rate_hz = reader, rate_hz
        counts = Numbers().read(first.column(0)).values
        self._modulus = 16 if np.mean(counts < 16) > 0.9 else 1 << 16
        self._last, self._place = np.nan, -1.0

    def times_s(self, rows: Rows) -> _Floats:
        counts = Numbers().read(rows.column(0)).values
        steps = np.diff(counts, prepend=self._last) % self._modulus
        is_plausible = (steps >= 1) & (steps <= max(15, self._modulus / 2))
        steps[~is_plausible] = 1
        if (steps > 1).any():
            line = rows.lines[np.argmax(steps > 1)]
            self._reader.warn(f"samples were lost, first before line {line}", "lost")
        places = self._place + np.cumsum(steps)
        self._last, self._place = counts[-1], places[-1]
        return places / (self.rate_hz or 1)
