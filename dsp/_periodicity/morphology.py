"""Measure the morphology of one cycle: its pause, its crescendo and decrescendo, and effort."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from dsp._base import Floats, kernel

_SHORTEST_CIRCULATION_S = 4  # from the lungs to any finger
_LONGEST_CIRCULATION_S = 70
_LEAST_DIP_POINTS = 1.5
# In a trough with effort, one belt still moves by this share of its breaths' movement.
_LEAST_EFFORT = 0.15
_PARADOX_CORRELATION = -0.3  # under this, thorax and abdomen move against each other
_IN_STEP_CORRELATION = 0.5  # between the two, noise or a single belt gives the movement
_EFFORT_LAG_S = 0.5  # changes over this time show breaths, and neither drift nor noise
_MIDDLE_OF_BREATHING = (0.25, 0.8)  # where the largest breath of a crescendo lies


class Effort(Enum):
    """What thorax and abdomen do in a trough."""

    ABSENT = auto()
    """Both are still, as in a central apnoea."""
    IN_STEP = auto()
    """They move less, and together. A central hypopnoea looks so, and so may an obstruction."""
    PARADOX = auto()
    """They move against each other, as in an obstruction."""


@dataclass(frozen=True)
class Morphology:
    """The measures of one cycle. A measure that the signals cannot show is NaN or None."""

    depth: float = math.nan
    """(peak − low) / (peak + low) of ventilation."""
    pause_s: float = math.nan
    """The longest apnoea, or 0 with none."""
    under_half_s: float = math.nan
    """The length of the hypopnoea: the time under half of the cycle's mean breath."""
    waxes_and_wanes: bool | None = None
    crest_share: float = math.nan
    """The share of the cycle in which ventilation is nearer to its peak than to its low."""
    effort: Effort | None = None
    spo2_delay_s: float = math.nan
    """From the trough of ventilation to the lowest SpO2."""
    hr_bpm: float = math.nan
    """The mean pulse."""


def loop_gain(cycle_s: float, pause_s: float) -> float:
    """Estimate loop gain as 2π / (2πD − sin 2πD), where D is the share of a cycle with breaths."""
    angle = 2 * math.pi * (1 - pause_s / cycle_s)
    return 2 * math.pi / (angle - math.sin(angle)) if 0 < pause_s < cycle_s else math.nan


@kernel
def under_half_s(ve: Floats) -> float:
    """Return how long one cycle's ventilation is under half of the mean of its breaths."""
    total = breathing = under = 0.0
    for value in ve:
        if value > 0:
            total, breathing = total + value, breathing + 1
    for value in ve:
        under += value < total / breathing / 2
    return under if breathing else math.nan


def waxes_and_wanes(ve: Floats) -> bool | None:
    """Say whether the breathing from one trough to the next has a crescendo and a decrescendo.

    It has if its largest breath lies well inside it. After an obstruction, that breath is first.
    """
    place = _place_of_peak(ve)
    if math.isnan(place):
        return None
    earliest, latest = _MIDDLE_OF_BREATHING
    return earliest <= place <= latest


def crest_share(ve: Floats) -> float:
    """Return the share of one cycle's ventilation that is in the upper half of its range.

    It is a half for a sine, and far less for the short burst of breaths that ends an obstruction.
    """
    if not len(ve) or np.isnan(ve).any():
        return math.nan
    return float(np.mean(ve > (ve.max() + ve.min()) / 2))


def spo2_delay_s(spo2: Floats) -> float:
    """Return the time to the lowest point of `spo2`, which begins at a trough of ventilation."""
    search = spo2[_SHORTEST_CIRCULATION_S:][:_LONGEST_CIRCULATION_S].tolist()
    if math.isnan(sum(search)) or not search or max(search) - min(search) < _LEAST_DIP_POINTS:
        return math.nan
    floor = min(search) + 1e-9  # in whole percents, the lowest value lasts a while
    lowest = [second for second, value in enumerate(search) if value <= floor]
    return _SHORTEST_CIRCULATION_S + float(lowest[len(lowest) // 2])


def trough_effort(thorax: Floats, abdomen: Floats, trough: slice, rate_hz: int) -> Effort | None:
    """Say what two belts do in a trough, or return None if they do not show it clearly.

    The rest of the cycle shows which way round they are worn.
    """
    lag = round(_EFFORT_LAG_S * rate_hz)
    inside = range(len(thorax) - lag)[trough]
    if not 2 * lag <= len(inside) < len(thorax) - lag:
        return None
    during = _Movement(*_covariance(thorax, abdomen, lag, inside.start, inside.stop, True))
    around = _Movement(*_covariance(thorax, abdomen, lag, inside.start, inside.stop, False))
    if not (around.thorax > 0 and around.abdomen > 0) or math.isnan(sum(during)):
        return None
    if max(during.thorax / around.thorax, during.abdomen / around.abdomen) < _LEAST_EFFORT**2:
        return Effort.ABSENT
    if not (during.thorax > 0 and during.abdomen > 0):
        return None
    together = np.sign(around.covariance) * during.covariance
    correlation = together / math.sqrt(during.thorax * during.abdomen)
    if correlation < _PARADOX_CORRELATION:
        return Effort.PARADOX
    return Effort.IN_STEP if correlation > _IN_STEP_CORRELATION else None


class _Movement(NamedTuple):
    """The variance of each belt's movement, and their covariance."""

    thorax: float
    abdomen: float
    covariance: float


@kernel
def _place_of_peak(ve: Floats) -> float:
    """Return where the peak lies, from 0 at the first breath to 1 at the last. NaN with a gap."""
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
    """Return the variances and covariance of the changes over `lag`, in a stretch or outside it."""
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
