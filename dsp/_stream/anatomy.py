"""The measures of one cycle, which together say what kind of PB it is."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._arrays import Floats

_SHORTEST_CIRCULATION_S = 4  # from the lungs to any finger
_LONGEST_CIRCULATION_S = 70
_LEAST_DIP_POINTS = 1.5
# The belts still move by this share of their breaths' movement in an obstructed trough.
_LEAST_EFFORT = 0.15
_AGAINST_EACH_OTHER = -0.3  # a correlation
_EFFORT_LAG_S = 0.5  # changes over this time show breaths, and neither drift nor noise
_MIDDLE_OF_BREATHING = (0.25, 0.8)


@dataclass(frozen=True)
class Anatomy:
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


def under_half_s(ve: Floats) -> float:
    """Of one cycle's ventilation, against the mean of its breaths."""
    breathing = ve[ve > 0]
    return float(np.sum(ve < breathing.mean() / 2)) if len(breathing) else math.nan


def waxes_and_wanes(ve: Floats) -> bool | None:
    """From one trough to the next: is the largest breath well inside the breathing, not first?"""
    if not np.isfinite(ve).all() or not ve.max() > 0:
        return None
    breathing = np.flatnonzero(ve > ve.max() / 4)
    place = (ve.argmax() - breathing[0]) / max(1, breathing[-1] - breathing[0])
    return bool(_MIDDLE_OF_BREATHING[0] <= place <= _MIDDLE_OF_BREATHING[1])


def spo2_delay_s(spo2: Floats) -> float:
    """To the lowest point of one cycle's SpO2, which begins at the trough."""
    search = spo2[_SHORTEST_CIRCULATION_S:][:_LONGEST_CIRCULATION_S]
    if not len(search) or not np.isfinite(search).all() or np.ptp(search) < _LEAST_DIP_POINTS:
        return math.nan
    lowest = np.flatnonzero(search <= search.min() + 1e-9)  # whole percents give a level floor
    return _SHORTEST_CIRCULATION_S + float(lowest[len(lowest) // 2])


def is_obstructed(belts: Floats, trough: slice, rate_hz: int) -> bool | None:
    """Do the belts, a column each over one cycle, work against each other through its trough?

    The rest of the cycle shows which way round they are worn.
    """
    lag = round(_EFFORT_LAG_S * rate_hz)
    moves = belts[lag:] - belts[:-lag]
    inside = np.zeros(len(moves), bool)
    inside[trough] = True
    if not np.isfinite(moves).all() or inside.sum() < 2 * lag or inside.all():
        return None
    during, around = (np.cov(moves[part].T) for part in (inside, ~inside))
    if not (around.diagonal() > 0).all():
        return None
    effort = np.sqrt(during.diagonal() / around.diagonal()).min()
    if effort < _LEAST_EFFORT:
        return False
    together = np.sign(around[0, 1]) * during[0, 1] / np.sqrt(during.diagonal().prod())
    return bool(together < _AGAINST_EACH_OTHER)
