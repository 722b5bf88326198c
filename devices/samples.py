"""What every source hands to the pipeline."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

__all__ = ["Channel", "Chunk", "Role"]

_Floats = NDArray[np.float64]


class Role(StrEnum):
    """What a channel measures. Units are free unless given here."""

    TIME = "time"
    """A table's column of times. It never becomes a channel."""
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    VOLUME = "volume"
    """One belt, or a sum of belts."""
    FLOW = "flow"
    VE = "ve"
    """Ventilation, one value at the end of each breath."""
    ECG = "ecg"
    RR = "rr"
    """Milliseconds since the beat before, one value at each beat."""
    HR = "hr"
    """Beats a minute."""
    SPO2 = "spo2"
    """Percent."""
    ACCEL_X = "accel_x"
    ACCEL_Y = "accel_y"
    ACCEL_Z = "accel_z"
    ALTITUDE = "altitude"
    """Metres."""
    PRESSURE = "pressure"
    """Barometric, in hPa. Never a mask's."""


@dataclass(frozen=True)
class Channel:
    """A signal that a source has. `rate_hz` is None where samples come at irregular times."""

    role: Role
    rate_hz: float | None = None


@dataclass(frozen=True, eq=False)
class Chunk:
    """All of a channel's samples since its last chunk and before `end_s`.

    Times are seconds from the recording's start, and never fall. Signal that is missing is
    left out or NaN, so a chunk with no samples says that time has passed without any.
    """

    role: Role
    times_s: _Floats
    values: _Floats
    end_s: float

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
