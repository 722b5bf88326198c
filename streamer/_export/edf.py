"""Write a wearer's signals as EDF+, with the episodes and the gaps as annotations."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from numpy.typing import NDArray

from devices import Channel, Chunk, Role
from devices._base import WAVEFORMS
from dsp._base import Floats, runs_of
from streamer.events import Summary

_READINGS = (Role.SPO2, Role.HR, Role.ALTITUDE, Role.PRESSURE, Role.BREATHING_RATE)
_UNITS = {Role.SPO2: "%", Role.HR: "bpm", Role.RR: "ms", Role.BREATHING_RATE: "/min"}
_IRREGULAR_RATE_HZ = 4  # for RR intervals and breaths, which have no rate of their own
_LONGEST_SILENCE_S = 10.0  # a reading holds for this long, or for two of its intervals
_LONGEST_WAVEFORM_STEP = 2.5  # in intervals between samples; a longer step is a gap
_LATEST_BEAT_S = 2.0  # a beat may be stamped this long after the end of its interval
_SHORTEST_NOTED_GAP_S = 1.0
_MOST_NOTED_GAPS = 1000
_HUNDREDTHS_RANGE = (0, 655.35)  # with this range, a 16-bit sample counts exact hundredths
_EDF_YEARS = range(1985, 2085)


class _Gap(NamedTuple):
    """A stretch of a channel that has no samples."""

    start_s: float
    length_s: float


def write_edf(
    path: Path,
    subject: str,
    start: datetime | None,
    utc_offset: timedelta,
    chunks: Mapping[Channel, Sequence[Chunk]],
    summary: Summary,
) -> None:
    """Write each channel's chunks as one signal of an EDF+ file.

    EDF needs whole seconds of evenly spaced samples. It has no missing value, so a gap holds zeros
    and gets an annotation. The start is written in local time, `utc_offset` ahead of UTC.
    """
    seconds = max(1, math.ceil(summary.duration_s - 1e-6))
    signals, annotations = [], []
    for channel, parts in chunks.items():
        times_s = np.concatenate([np.empty(0), *(chunk.times_s for chunk in parts)])
        values = np.concatenate([np.empty(0), *(chunk.values for chunk in parts)])
        rate_hz, even = _resample(channel, times_s, values, seconds)
        annotations += _gap_annotations(channel.role, np.isnan(even), rate_hz)
        signals.append(_edf_signal(channel.role, np.nan_to_num(even), rate_hz))
    annotations += [
        edfio.EdfAnnotation(
            each.start,
            round(each.end - each.start, 1),
            f"Periodic breathing, {each.cycle_s:.0f} s cycle",
        )
        for each in summary.episodes
    ]
    start = _local_start(start, utc_offset)
    # EDF+ has no field for the zone. pbwatch reads this note, such as UTC+05:45, back.
    zone_notes = [f"{start:%Z}"] if start and start.utcoffset() else []
    edfio.Edf(
        signals,
        patient=edfio.Patient(name=_ascii(subject)),
        recording=edfio.Recording(
            startdate=start and start.date(), equipment_code="pbwatch", additional=zone_notes
        ),
        starttime=start.time().replace(microsecond=0) if start else None,
        annotations=sorted(annotations, key=lambda note: note.onset),
    ).write(path)


def _local_start(start: datetime | None, utc_offset: timedelta) -> datetime | None:
    """Return the start in a zone of whole minutes, or None if EDF cannot hold its year."""
    if not start or start.year in (datetime.min.year, datetime.max.year):
        return None
    local = start.astimezone(timezone(timedelta(minutes=round(utc_offset.total_seconds() / 60))))
    return local if local.year in _EDF_YEARS else None


def _resample(
    channel: Channel, times_s: Floats, values: Floats, seconds: int
) -> tuple[int, Floats]:
    """Return a whole number of samples a second, and the values at that rate, with NaN in gaps.

    A waveform is interpolated along straight lines. An RR interval fills the time that it measures.
    Any other value holds until the next one.
    """
    rate_hz = math.ceil((channel.rate_hz or _IRREGULAR_RATE_HZ) - 1e-6)
    if channel.role in _READINGS:
        rate_hz = min(rate_hz, _IRREGULAR_RATE_HZ) if channel.rate_hz else 1
    grid_s = np.arange(seconds * rate_hz) / rate_hz
    present = np.isfinite(values)
    times_s, values = times_s[present], values[present]
    if not len(times_s):
        return rate_hz, np.full(len(grid_s), np.nan)
    before = np.searchsorted(times_s, grid_s + 1e-6) - 1
    if channel.role is Role.RR and not channel.rate_hz:
        # An interval fills the time before its beat. After it, a short one would fill a pause.
        after = np.minimum(before + 1, len(times_s) - 1)
        wait_s = times_s[after] - grid_s
        is_within = (wait_s > 0) & (wait_s <= values[after] / 1000 + _LATEST_BEAT_S)
        return rate_hz, np.where(is_within, values[after], np.nan)
    recorded_hz = channel.rate_hz or 1
    if channel.role in WAVEFORMS:
        even = np.interp(grid_s, times_s, values)
        valid_for_s = _LONGEST_WAVEFORM_STEP / recorded_hz
    else:
        even = values[before]
        valid_for_s = max(_LONGEST_SILENCE_S, 2 / recorded_hz)
    even[(before < 0) | (grid_s - times_s[before] > valid_for_s)] = np.nan
    return rate_hz, even


def _edf_signal(role: Role, values: Floats, rate_hz: int) -> edfio.EdfSignal:
    """Make an EDF signal, with a physical range that fits both its values and the header."""
    unit = _UNITS.get(role, "")
    largest = float(abs(values).max()) or 1.0
    if not 1e-3 < largest < 1e6:  # the header has 8 characters for a limit
        power = math.floor(math.log10(largest))
        values, unit = values / 10.0**power, f"1e{power}"
    low, high = values.min(), values.max()
    if role in _UNITS and low >= 0 and largest < 655:
        low, high = _HUNDREDTHS_RANGE
    return edfio.EdfSignal(
        values,
        rate_hz,
        label=role,
        physical_dimension=unit,
        physical_range=(low, max(high, low + 1e-3)),
    )


def _gap_annotations(
    role: Role, missing: NDArray[np.bool_], rate_hz: int
) -> list[edfio.EdfAnnotation]:
    """Annotate a signal's gaps, except short ones. If there are very many, keep the longest."""
    gaps = []
    for run in runs_of(missing):
        start_s = run.start / rate_hz
        length_s = run.stop / rate_hz - start_s
        if length_s >= _SHORTEST_NOTED_GAP_S:
            gaps.append(_Gap(start_s, length_s))
    longest = sorted(gaps, key=lambda gap: -gap.length_s)[:_MOST_NOTED_GAPS]
    return [
        edfio.EdfAnnotation(round(gap.start_s, 2), round(gap.length_s, 2), f"Gap in {role}")
        for gap in longest
    ]


def _ascii(name: str) -> str:
    """Return a name as EDF allows it: printable ASCII with no spaces, or "X" for unknown."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^!-~]+", "_", plain)[:60] or "X"
