"""A night's oxygen saturation."""

from dataclasses import dataclass

import numpy as np

import dsp
from streamer._analysis.reasons import LackingError
from streamer._analysis.record import Record

# 90 and 88 are the sleep laboratory's levels, and the rest are for altitude.
_LEVELS = (90, 88, 85, 80, 75, 70, 65, 60)


@dataclass(frozen=True)
class OximetrySection:
    usable_s: int
    mean: float
    lowest: float | None
    odi3: float
    odi4: float
    hypoxic_burden: float
    """In %·min an hour."""
    time_under_s: dict[str, int]


def oximetry_section(record: Record) -> OximetrySection:
    spo2 = record.spo2
    if not (usable_s := int(np.isfinite(spo2).sum())):
        raise LackingError("it needs SpO2, in percent")
    return OximetrySection(
        usable_s=usable_s,
        mean=float(np.nanmean(spo2)),
        lowest=record.summary.spo2_lowest,
        odi3=dsp.desaturation_index(spo2, 3),
        odi4=dsp.desaturation_index(spo2, 4),
        hypoxic_burden=dsp.hypoxic_burden(spo2),
        time_under_s={str(level): dsp.time_under_s(spo2, level) for level in _LEVELS},
    )
