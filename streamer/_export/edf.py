"""A wearer's signals as EDF+, with the episodes and the gaps as annotations."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from devices import Channel, Chunk, Role
from devices._base import LOWEST_RATES_HZ
from dsp._base import Floats
from streamer.events import Summary

_READINGS = (Role.SPO2, Role.HR, Role.ALTITUDE, Role.PRESSURE)
_UNITS = {Role.SPO2: "%", Role.HR: "bpm", Role.RR: "ms"}
_IRREGULAR_RATE_HZ, _LONGEST_SILENCE_S = 4, 10.0
_SHORTEST_NOTED_GAP_S, _MOST_NOTED_GAPS = 1.0, 1000
_EDF_YEARS = range(1985, 2085)


def write_edf(
    path: Path,
    subject: str,
    start: datetime | None,
    chunks: Mapping[Channel, Sequence[Chunk]],
    summary: Summary,
) -> None:
    """EDF has whole seconds of evenly spaced samples, and no missing value: a gap holds zeros."""
    seconds = max(1, math.ceil(summary.duration_s - 1e-6))
    signals, notes = [], []
    for channel, parts in chunks.items():
        times_s, values = (
            np.concatenate([getattr(p, name) for p in parts] or [[]])
            for name in ("times_s", "values")
        )
        rate_hz, even = _evenly(channel, times_s, values, seconds)
        notes += _gaps(channel.role, np.isnan(even), rate_hz)
        signals.append(_signal(channel.role, np.nan_to_num(even), rate_hz))
    notes += [
        edfio.EdfAnnotation(
            each.start,
            round(each.end - each.start, 1),
            f"Periodic breathing, {each.cycle_s:.0f} s cycle",
        )
        for each in summary.episodes
    ]
    start = start.astimezone(UTC) if start and start.year in _EDF_YEARS else None
    edfio.Edf(
        signals,
        patient=edfio.Patient(name=_ascii(subject)),
        recording=edfio.Recording(startdate=start and start.date(), equipment_code="pbwatch"),
        starttime=start.time().replace(microsecond=0) if start else None,
        annotations=sorted(notes, key=lambda note: note.onset),
    ).write(path)


def _evenly(channel: Channel, times_s: Floats, values: Floats, seconds: int) -> tuple[int, Floats]:
    """Waveforms are joined by lines. A reading holds until the next."""
    rate_hz = math.ceil((channel.rate_hz or _IRREGULAR_RATE_HZ) - 1e-6)
    if channel.role in _READINGS:
        rate_hz = min(rate_hz, _IRREGULAR_RATE_HZ) if channel.rate_hz else 1
    grid_s, present = np.arange(seconds * rate_hz) / rate_hz, np.isfinite(values)
    times_s, values = times_s[present], values[present]
    if not len(times_s):
        return rate_hz, np.full(len(grid_s), np.nan)
    before = np.searchsorted(times_s, grid_s + 1e-6) - 1
    is_waveform = channel.role in LOWEST_RATES_HZ or channel.role.startswith("accel")
    even = np.interp(grid_s, times_s, values) if is_waveform else values[before]
    reach_s = (
        2.5 / (channel.rate_hz or 1)
        if is_waveform
        else max(_LONGEST_SILENCE_S, 2 / (channel.rate_hz or 1))
    )
    even[(before < 0) | (grid_s - times_s[before] > reach_s)] = np.nan
    return rate_hz, even


def _signal(role: Role, values: Floats, rate_hz: int) -> edfio.EdfSignal:
    unit, largest = _UNITS.get(role, ""), float(abs(values).max()) or 1.0
    if not 1e-3 < largest < 1e6:  # the header has 8 characters for a limit
        power = math.floor(math.log10(largest))
        values, unit = values / 10.0**power, f"1e{power}"
    low, high = (
        (0, 655.35)
        if role in _UNITS and values.min() >= 0 and largest < 655
        else (values.min(), values.max())
    )
    return edfio.EdfSignal(
        values,
        rate_hz,
        label=role,
        physical_dimension=unit,
        physical_range=(low, max(high, low + 1e-3)),
    )


def _gaps(role: Role, missing: NDArray[np.bool_], rate_hz: int) -> list[edfio.EdfAnnotation]:
    edges_s = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2) / rate_hz
    long_s = [(a, b) for a, b in edges_s.tolist() if b - a >= _SHORTEST_NOTED_GAP_S]
    longest = sorted(long_s, key=lambda gap: gap[0] - gap[1])[:_MOST_NOTED_GAPS]
    return [edfio.EdfAnnotation(round(a, 2), round(b - a, 2), f"Gap in {role}") for a, b in longest]


def _ascii(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^!-~]+", "_", plain)[:60] or "X"
