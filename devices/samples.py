"""The types in which every file and device hands its samples to the pipeline."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

__all__ = ["Channel", "Chunk", "Role"]

_Floats = NDArray[np.float64]


class Role(StrEnum):
    """A role says what a channel measures, and in which unit.

    Each member equals its name in lower case, so `Role.SPO2 == "spo2"`. A file's values are
    converted to the unit that is given here.
    """

    TIME = "time"
    """A table's column of times. It never becomes a channel."""
    THORAX = "thorax"
    """The chest belt, such as a RIP band, in any unit and at 1 Hz or more."""
    ABDOMEN = "abdomen"
    """The abdominal belt, in any unit and at 1 Hz or more."""
    VOLUME = "volume"
    """A single belt or a sum of belts, in any unit and at 1 Hz or more."""
    FLOW = "flow"
    """Airflow, in any unit and at 1 Hz or more."""
    VE = "ve"
    """Minute ventilation, with one value at the end of each breath.

    Any unit will do. A file's L/s and mL/min are converted to L/min.
    """
    ECG = "ecg"
    """One ECG lead, in any unit and at 50 Hz or more."""
    RR = "rr"
    """The RR interval in milliseconds. Each beat has one value: the time since the beat before."""
    HR = "hr"
    """The heart rate or pulse, in beats a minute."""
    SPO2 = "spo2"
    """Oxygen saturation from a pulse oximeter, in percent."""
    ACCEL_X = "accel_x"
    """The first axis of an accelerometer. All three are needed, in one unit and at 4 Hz or more."""
    ACCEL_Y = "accel_y"
    """The second axis of the accelerometer."""
    ACCEL_Z = "accel_z"
    """The third axis of the accelerometer."""
    ALTITUDE = "altitude"
    """Altitude, in metres."""
    PRESSURE = "pressure"
    """Barometric pressure, in hPa. It is never the pressure in a mask."""
    BREATHING_RATE = "breathing_rate"
    """Breaths a minute, as a device reports them. No verdict and no alert rests on it."""


@dataclass(frozen=True)
class Channel:
    """A channel describes one signal of a recording or a device."""

    role: Role
    """What the signal measures."""
    rate_hz: float | None = None
    """The sampling rate, or None if the samples come at irregular times, as beats do."""


@dataclass(frozen=True, eq=False)
class Chunk:
    """A chunk holds all of a channel's samples since its last chunk and before `end_s`.

    Missing signal is left out, or is NaN. So a chunk with no samples says that time has passed
    without any.

    The times and values may be given as any sequences of numbers, and are kept as float64 arrays.
    ValueError is raised if they differ in length, are not one-dimensional, or if the last time is
    not before `end_s`.
    """

    role: Role
    """The channel that the samples belong to."""
    times_s: _Floats
    """The time of each sample, in seconds from the recording's start. Times never decrease."""
    values: _Floats
    """The value of each sample, in the role's unit."""
    end_s: float
    """The time up to which the channel is complete. No later chunk has a sample before it."""

    def __post_init__(self) -> None:
        for name in ("times_s", "values"):
            array = np.asarray(getattr(self, name), np.float64)
            object.__setattr__(self, name, array if array.flags.carray else array.copy())
        if self.times_s.ndim != 1 or self.times_s.shape != self.values.shape:
            raise ValueError(
                f"a chunk needs one time for each value, got shapes "
                f"{self.times_s.shape} and {self.values.shape}"
            )
        if len(self.times_s) and not self.times_s[-1] < self.end_s:
            raise ValueError(
                f"a chunk that ends at {self.end_s} s holds a sample at {self.times_s[-1]} s"
            )
