"""The measures of one cycle, which together say what kind of PB it is."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, kernel

_SHORTEST_CIRCULATION_S = 4  # from the lungs to any finger
_LONGEST_CIRCULATION_S = 70
_LEAST_DIP_POINTS = 1.5
# The belts still move by this share of their breaths' movement in an obstructed trough.
_LEAST_EFFORT = 0.15
_AGAINST_EACH_OTHER = -0.3  # a correlation
_EFFORT_LAG_S = 0.5  # changes over this time show breaths, and neither drift nor noise
_MIDDLE_OF_BREATHING = (0.25, 0.8)


@dataclass(frozen=True)
class Morphology:
    """NaN or None is what the signals cannot show."""

    depth: float = math.nan
    pause_s: float = math.nan
    under_half_s: float = math.nan
    waxes_and_wanes: bool | None = None
    is_obstructed: bool | None = None
    spo2_delay_s: float = math.nan


def loop_gain(cycle_s: float, pause_s: float) -> float:
    """2π / (2πD − sin 2πD), where D is the share of a cycle spent breathing."""
    angle = 2 * math.pi * (1 - pause_s / cycle_s)
    return 2 * math.pi / (angle - math.sin(angle)) if 0 < pause_s < cycle_s else math.nan


@kernel
def under_half_s(ve: Floats) -> float:
    """Of one cycle's ventilation, against the mean of its breaths."""
    total = breathing = under = 0.0
    for value in ve:
        if value > 0:
            total, breathing = total + value, breathing + 1
    for value in ve:
        under += value < total / breathing / 2
    return under if breathing else math.nan


def waxes_and_wanes(ve: Floats) -> bool | None:
    """From one trough to the next: is the largest breath well inside the breathing, not first?"""
    place = _place_of_peak(ve)
    return (
        None if math.isnan(place) else _MIDDLE_OF_BREATHING[0] <= place <= _MIDDLE_OF_BREATHING[1]
    )


def spo2_delay_s(spo2: Floats) -> float:
    """To the lowest point of one cycle's SpO2, which begins at the trough."""
    search = spo2[_SHORTEST_CIRCULATION_S:][:_LONGEST_CIRCULATION_S].tolist()
    if math.isnan(sum(search)) or not search or max(search) - min(search) < _LEAST_DIP_POINTS:
        return math.nan
    floor = min(search) + 1e-9  # whole percents give a level one
    lowest = [second for second, value in enumerate(search) if value <= floor]
    return _SHORTEST_CIRCULATION_S + float(lowest[len(lowest) // 2])


def is_obstructed(thorax: Floats, abdomen: Floats, trough: slice, rate_hz: int) -> bool | None:
    """Do the belts, over one cycle, work against each other through its trough?

    The rest of the cycle shows which way round they are worn.
    """
    lag = round(_EFFORT_LAG_S * rate_hz)
    inside = range(len(thorax) - lag)[trough]
    if not 2 * lag <= len(inside) < len(thorax) - lag:
        return None
    during, around = (
        _covariance(thorax, abdomen, lag, inside.start, inside.stop, is_in)
        for is_in in (True, False)
    )
    if not (around[0] > 0 and around[1] > 0) or math.isnan(sum(during)):
        return None
    if min(during[0] / around[0], during[1] / around[1]) < _LEAST_EFFORT**2:
        return False
    together = np.sign(around[2]) * during[2] / math.sqrt(during[0] * during[1])
    return bool(together < _AGAINST_EACH_OTHER)


@kernel
def _place_of_peak(ve: Floats) -> float:
    """From 0 at the first breath to 1 at the last. NaN with a gap, or with no breath."""
    peak = 0
    for i in range(len(ve)):
        if not math.isfinite(ve[i]):
            return math.nan
        peak = i if ve[i] > ve[peak] else peak
    if not len(ve) or not ve[peak] > 0:
        return math.nan
    first = last = peak
    for i in range(len(ve)):
        if ve[i] > ve[peak] / 4:
            first, last = min(first, i), max(last, i)
    return (peak - first) / max(1, last - first)


@kernel
def _covariance(
    x: Floats, y: Floats, lag: int, start: int, end: int, is_inside: bool
) -> tuple[float, float, float]:
    """The variances and covariance of the changes over `lag`, inside two places or outside them."""
    n = sx = sy = sxx = syy = sxy = 0.0
    for i in range(len(x) - lag):
        if (start <= i < end) == is_inside:
            dx, dy = x[i + lag] - x[i], y[i + lag] - y[i]
            n, sx, sy = n + 1, sx + dx, sy + dy
            sxx, syy, sxy = sxx + dx * dx, syy + dy * dy, sxy + dx * dy
    return (
        (sxx - sx * sx / n) / (n - 1),
        (syy - sy * sy / n) / (n - 1),
        (sxy - sx * sy / n) / (n - 1),
    )
