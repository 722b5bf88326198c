"""Whether a signal can carry a window's verdict, and if not, what the user should do."""

from dataclasses import dataclass

import numpy as np

from dsp._base import Floats
from dsp._quality import Quality

SLOW_READINGS = "the readings are too far apart: record each breath, or a reading every 4 s or less"

_REMEDIES = {
    Quality.MISSING: "its samples are missing: check the sensor and its link",
    Quality.FROZEN: "it keeps repeating its last value: check the sensor's link",
    Quality.FLAT: "it is flat: check the wearer, then the sensor and its cable",
    Quality.CLIPPED: "it is clipped, which could hide a trough: loosen it, or lower its gain",
    Quality.MOVING: "the wearer is moving: wait, or fasten the sensor",
    Quality.HUM: "it is full of mains hum: wet the electrodes, and unplug the charger",
    Quality.NOISE: "it is only noise, as off the body: check the wearer, then the sensor",
}
_LEAST_FAULT_SHARE = 0.25  # of the unusable seconds, for a fault to be named as the cause


@dataclass(frozen=True)
class Problem:
    """Why a window cannot be classified."""

    cause: str
    """The cause and its remedy. Windows with the same cause have the same words here."""
    extent: str | None = None
    """Which signal it spoilt, and how much of this window."""

    def __str__(self) -> str:
        return f"{self.extent}; {self.cause}" if self.extent else self.cause


@dataclass(frozen=True)
class Usability:
    """How much of a window a signal was usable for, and its problem if that is not enough."""

    share: float
    problem: Problem | None = None

    @property
    def is_usable(self) -> bool:
        return self.problem is None


def commonest_fault(labels: Floats) -> str | None:
    """Return the words for the commonest fault among quality labels, or None if none stands out."""
    counts = np.bincount(labels.astype(int).ravel(), minlength=len(Quality))
    total = counts.sum()
    counts[Quality.GOOD] = 0
    if counts[Quality.FLAT]:  # the first seconds of a flat signal are labelled as frozen
        counts[Quality.FLAT] += counts[Quality.FROZEN]
        counts[Quality.FROZEN] = 0
    worst = Quality(int(counts.argmax()))
    if worst is Quality.GOOD or counts[worst] < _LEAST_FAULT_SHARE * total:
        return None
    return _REMEDIES[worst]
