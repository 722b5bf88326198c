"""The measures of a night's oxygen saturation (SpO2)."""

from dataclasses import dataclass

import numpy as np

import dsp
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError, Reasons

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
    """The oxygen desaturation index: dips of 3 points or more in an hour.

    It and the next two are NaN if the readings are too far apart.
    """
    odi4: float
    hypoxic_burden: float
    """The area of the dips, in %·min an hour."""
    time_under_s: dict[str, int]
    """The time spent under each level of SpO2."""


def oximetry_section(played: PlayedRecording, reasons: Reasons) -> OximetrySection:
    spo2, oximeter = played.spo2, played.history.signals.oximeter
    usable_s = int(np.isfinite(spo2).sum())
    if not oximeter or not usable_s:
        raise NotEnoughDataError("it needs SpO2, in percent")
    resolved = played.resolved_series(oximeter)
    if played.is_mostly_slow(oximeter):
        resolved[:] = np.nan
        for measure in ("odi3", "odi4", "hypoxic_burden"):
            reasons[f"oximetry.{measure}"] = "the readings are too far apart to count dips"
    return OximetrySection(
        usable_s=usable_s,
        mean=float(np.nanmean(spo2)),
        lowest=played.summary.spo2_lowest,
        odi3=dsp.desaturation_index(resolved, 3),
        odi4=dsp.desaturation_index(resolved, 4),
        hypoxic_burden=dsp.hypoxic_burden(resolved),
        time_under_s={str(level): dsp.time_under_s(spo2, level) for level in _LEVELS},
    )
