"""Check the arrays that are given to `streamer.detect`, and make a recording of them."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from devices import Channel, Chunk, InputError, Role
from devices._base import ACCELERATION, LOWEST_RATES_HZ, MONITORED
from dsp._base import Floats
from streamer._signals import SLOWEST_ACCELERATION_HZ

Signals = Mapping[str, Any] | Mapping[Role, Any]

_LOWEST_HZ = LOWEST_RATES_HZ | dict.fromkeys(ACCELERATION, SLOWEST_ACCELERATION_HZ)
# They may be given, but no verdict reads them.
_UNUSED_ROLES = (Role.ALTITUDE, Role.PRESSURE, Role.BREATHING_RATE)
_LONGEST_S = 31 * 86_400  # longer is a mistake of units, and would take hours to play
_LAST_READING_S = 0.001  # a chunk must end after its last sample
# The median of a signal in the right unit lies above these.
_UNITS = {
    Role.RR: (10, "milliseconds"),
    Role.SPO2: (1, "percent"),
    Role.HR: (10, "beats a minute"),
    Role.BREATHING_RATE: (1, "breaths a minute"),
}


@dataclass(frozen=True)
class ArrayRecording:
    """Has what a pipeline needs of a `devices.Recording`, with one chunk for each channel."""

    channels: list[Channel]
    chunks: list[Chunk]

    @property
    def id(self) -> str:
        """A fingerprint of the samples."""
        digest = hashlib.sha256()
        for chunk in self.chunks:
            digest.update(chunk.values.data)
        return digest.hexdigest()[:16]

    def __iter__(self) -> Iterator[Chunk]:
        return iter(self.chunks)


def read_arrays(signals: Signals) -> ArrayRecording:
    """Make a recording of signals by role. Raises InputError if any of them cannot be used."""
    if not signals.keys() - set(_UNUSED_ROLES):
        raise InputError('no signal was given. Give one, as in {"thorax": (samples, rate_hz)}.')
    recording = ArrayRecording([], [])
    for name, given in signals.items():
        if name not in MONITORED + _UNUSED_ROLES:
            raise InputError(f"{name!r} is no signal of pbwatch's. Use: {', '.join(MONITORED)}.")
        channel, chunk = _read_signal(Role(name), given)
        recording.channels.append(channel)
        recording.chunks.append(chunk)
    if 0 < sum(role in signals for role in ACCELERATION) < len(ACCELERATION):
        raise InputError(f"acceleration needs all three axes. Give {', '.join(ACCELERATION)}.")
    return recording


def _read_signal(role: Role, given: Any) -> tuple[Channel, Chunk]:
    """Make the channel and the chunk of one signal, in any of the forms that `detect` takes."""
    is_pair = isinstance(given, tuple | list) and len(given) == 2 and np.iterable(given[0])
    if not is_pair and role is not Role.RR:
        raise InputError(f"{role} needs its rate. Give it as (samples, rate_hz).")
    values = _numbers(given[0] if is_pair else given, f"the samples of {role}")
    _check_unit(role, values)

    rate_hz = None
    if not is_pair:
        times_s = _beat_times_s(values)
    elif not np.iterable(given[1]):
        rate_hz = _rate_hz(role, given[1])
        times_s = np.arange(len(values)) / rate_hz
    else:
        times_s = _times_s(role, given[1], len(values))
        if role in _LOWEST_HZ:
            rate_hz = _rate_hz(role, 1 / _usual_step_s(role, times_s))

    end_s = round(float(times_s[-1]) + (1 / rate_hz if rate_hz else _LAST_READING_S), 9)
    if end_s > _LONGEST_S:
        raise InputError(
            f"{role} would last {end_s / 86_400:.0f} days. Check its rate, or give its times in "
            "seconds from the recording's start."
        )
    return Channel(role, rate_hz), Chunk(role, times_s, values, end_s)


def _numbers(given: ArrayLike, what: str) -> Floats:
    """Return a vector of floats, in which infinities and masked values are NaN."""
    try:
        array: Any = np.ma.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError
        values = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{what} are not real numbers. Give an array of them.") from None
    if values.ndim != 1 or not len(values):
        raise InputError(f"{what} have the shape {values.shape}. Give one row, with some values.")
    return np.where(np.isfinite(values), values, np.nan)


def _check_unit(role: Role, values: Floats) -> None:
    if role not in _UNITS or not (values > 0).any():
        return
    least, unit = _UNITS[role]
    usual = np.median(values[values > 0])
    if usual <= least:
        raise InputError(f"{role} is mostly about {usual:.3g}. Give it in {unit}.")


def _beat_times_s(rr_ms: Floats) -> Floats:
    """Time each beat by the sum of the intervals. A missing one takes as long as a usual one."""
    is_real = rr_ms > 0
    if not is_real.any():
        raise InputError("rr has no interval above 0. Give the intervals in milliseconds.")
    return np.cumsum(np.where(is_real, rr_ms, np.median(rr_ms[is_real]))) / 1000


def _rate_hz(role: Role, given: Any) -> float:
    """Return the rate as a float, if it is fast enough for the role."""
    try:
        rate_hz = float(given)
    except (TypeError, ValueError):
        rate_hz = math.nan
    if not 0 < rate_hz <= 1e6:
        raise InputError(f"the rate of {role} is {given!r}. Give its samples a second.")
    if rate_hz < _LOWEST_HZ.get(role, 0):
        raise InputError(
            f"{role} has {rate_hz:.3g} samples a second, and needs {_LOWEST_HZ[role]:g} or more. "
            "Check the rate."
        )
    return rate_hz


def _usual_step_s(role: Role, times_s: Floats) -> float:
    """Return the median time from one sample of a waveform to the next."""
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0
    if not step_s:
        raise InputError(f"most times of {role} repeat. Give it as (samples, rate_hz).")
    return step_s


def _times_s(role: Role, given: Any, count: int) -> Floats:
    times_s = _numbers(given, f"the times of {role}")
    if len(times_s) != count:
        raise InputError(f"{role} has {count} samples and {len(times_s)} times. Give one for each.")
    if not (np.diff(times_s, prepend=0) >= 0).all():
        raise InputError(
            f"the times of {role} are missing, negative or out of order. "
            "Give (samples, times_s), with the times in seconds from the recording's start."
        )
    return times_s
