"""Measure desaturations, ODI and hypoxic burden in a series of SpO2, in percent at 1 Hz.

A value that is NaN, under 40 or over 100 is a gap. Rates are per hour of what is left.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series
from dsp._oximetry import LONGEST_FALL_S, ROUNDING, DesaturationCounter, is_saturation

__all__ = ["Dip", "desaturation_index", "find_dips", "hypoxic_burden", "time_under_s"]

_HOUR_S = 3600


@dataclass(frozen=True)
class Dip:
    """One desaturation, in seconds: from the peak before it, through its nadir, to its recovery."""

    start: int
    trough: int
    end: int
    points: float
    area: float
    """The area under the level of that peak, in %·min."""


def find_dips(spo2: ArrayLike, points: float = 4.0) -> list[Dip]:
    """Find each desaturation of `points` or more within two minutes, as the monitor counts them.

    A median baseline or a minimum duration would miss most dips of a 20 s cycle. A dip ends
    when it is back at its peak's level, or else at its highest before the next dip, a gap, or two
    minutes after its fall.
    """
    if not 0 < points < math.inf:
        raise ValueError(f"points must be a positive number, not {points}")
    series, counter = _readings(spo2), DesaturationCounter(points)
    falls = [
        (second - fall_s, second)
        for second, reading in enumerate(series.tolist())
        if (fall_s := counter.push(reading))
    ]
    dips = []
    for (start, fallen), (limit, _) in zip(falls, [*falls[1:], (len(series), 0)], strict=False):
        under = series[start] - series[start : min(limit, fallen + LONGEST_FALL_S) + 1]
        stops = np.flatnonzero((under <= ROUNDING) | np.isnan(under))  # a recovery, or a gap
        stops = stops[stops > fallen - start]
        if len(stops):
            stop = stops[0]
            under = under[:stop] if np.isnan(under[stop]) else under[: stop + 1]
        trough = int(under.argmax())
        end = trough + int(under[trough:].argmin())
        area = float(np.maximum(under[: end + 1], 0).sum()) / 60
        dips.append(Dip(start, start + trough, start + end, float(under[trough]), area))
    return dips


def desaturation_index(spo2: ArrayLike, points: float = 4.0) -> float:
    """Return the oxygen desaturation index (ODI) in dips an hour, or NaN with no readings."""
    return _per_hour(len(find_dips(spo2, points)), spo2)


def hypoxic_burden(spo2: ArrayLike, points: float = 3.0) -> float:
    """Return the area of the desaturations in %·min an hour, or NaN with no readings."""
    return _per_hour(sum(dip.area for dip in find_dips(spo2, points)), spo2)


def time_under_s(spo2: ArrayLike, level: float) -> int:
    """Return for how many seconds SpO2 was below `level` percent."""
    return int((_readings(spo2) < level - ROUNDING).sum())


def _readings(spo2: ArrayLike) -> Floats:
    series = as_series(spo2, "spo2")
    return np.where(is_saturation(series), series, np.nan)


def _per_hour(total: float, spo2: ArrayLike) -> float:
    usable_s = int(np.isfinite(_readings(spo2)).sum())
    return _HOUR_S * total / usable_s if usable_s else math.nan
