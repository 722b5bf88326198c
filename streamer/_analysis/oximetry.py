"""The measures of a night's oxygen saturation (SpO2)."""

from dataclasses import dataclass

import numpy as np

import dsp
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError

# 90 and 88 are the sleep laboratory's levels, and the rest are for altitude.
_LEVELS = (90, 88, 85, 80, 75, 70, 65, 60)


@dataclass(frozen=True)
class OximetrySection:
    """The level of SpO2, and how often and how far it dips."""

    usable_s: int
    mean: float
    lowest: float | None
    """The lowest mean over 10 s."""
    odi3: float
    """The oxygen desaturation index: dips of 3 points or more in an hour."""
    odi4: float
    hypoxic_burden: float
    """The area of the dips, in %·min an hour."""
    time_under_s: dict[str, int]
    """The time spent under each level of SpO2."""


def oximetry_section(played: PlayedRecording) -> OximetrySection:
    spo2 = played.spo2
    usable_s = int(np.isfinite(spo2).sum())
    if not usable_s:
        raise NotEnoughDataError("it needs SpO2, in percent")
    return OximetrySection(
        usable_s=usable_s,
        mean=float(np.nanmean(spo2)),
        lowest=played.summary.spo2_lowest,
        odi3=dsp.desaturation_index(spo2, 3),
        odi4=dsp.desaturation_index(spo2, 4),
        hypoxic_burden=dsp.hypoxic_burden(spo2),
        time_under_s={str(level): dsp.time_under_s(spo2, level) for level in _LEVELS},
    )
