"""Belts to litres: volume = M · (K · thorax + abdomen), as in Garde et al. 2015."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats
from dsp._respiration.half_breaths import HalfBreath, HalfBreathFinder
from dsp._respiration.smoothing import BreathSmoother, Smoothed

_NEAR_EQUAL_SDS = 1.0
_FEWEST_NEAR_EQUAL = 20
_LEAST_SHARE = 0.1  # of a breath, from either belt: less is a belt that is loose
_LEAST_IN_STEP = 0.9  # of the breaths move both belts the same way


@dataclass(frozen=True)
class Calibration:
    """`m` is litres to one unit of the belts' sum. `k` weights the thorax; one belt has none."""

    m: float
    k: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("m", self.m), ("k", self.k)):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"a calibration's {name} must be a positive number, got {value}")


def breath_sizes(belts: Sequence[Floats], rate_hz: float) -> Floats:
    """A row for each whole breath, and its size in each belt. NaN in the belts is a gap."""
    smoothed = [BreathSmoother(rate_hz).push(belt) for belt in belts]
    traces = np.array([each.volume for each in smoothed])
    slopes = np.diff(traces)
    slopes = slopes.compress(np.isfinite(slopes).all(axis=0), axis=1)
    if not slopes.size or not (spreads := abs(slopes).mean(axis=1)).all():
        return np.empty((0, len(belts)))
    traces *= np.sign(np.sign(slopes) @ np.sign(slopes[0]))[:, None]  # one may be upside down
    is_noise = np.any([each.is_noise for each in smoothed], axis=0)
    total = Smoothed((1 / spreads) @ traces, np.zeros(len(is_noise)), is_noise)

    half_breaths = HalfBreathFinder(rate_hz).push(total)
    first, second = (
        HalfBreath._make(half_breaths[n : len(half_breaths) // 2 * 2 : 2].T) for n in (0, 1)
    )
    is_whole = (first.change * second.change < 0) & (second.missing_s == first.missing_before_s)
    times_s = np.array([first.start_s, first.end_s, second.start_s, second.end_s])[:, is_whole]
    start, top, turn, end = traces[:, (times_s * rate_hz).astype(int)].swapaxes(0, 1)
    # In and out together, so that drift cancels.
    return ((top - start + turn - end) / 2 * np.sign(first.change)[is_whole]).T


def qualitative_k(sizes: Floats) -> float | None:
    """K by qualitative diagnostic calibration (QDC), or None if these breaths cannot give it.

    Among breaths of near-equal volume, what the thorax gains the abdomen loses. So K is the SD
    of the abdomen's sizes over the SD of the thorax's.
    """
    in_step = (sizes > 0).all(axis=1)
    if in_step.sum() < max(_FEWEST_NEAR_EQUAL, _LEAST_IN_STEP * len(sizes)):
        return None
    sizes = sizes[in_step]
    usual = np.median(sizes, axis=0)
    totals = sizes @ (1 / usual)  # whatever the belts' gains
    near_equal = sizes[abs(totals - totals.mean()) <= _NEAR_EQUAL_SDS * totals.std()]
    if len(near_equal) < _FEWEST_NEAR_EQUAL or not (spreads := near_equal.std(axis=0)).all():
        return None
    k = float(spreads[1] / spreads[0])
    share = k * usual[0] / (k * usual[0] + usual[1])
    return k if _LEAST_SHARE < share < 1 - _LEAST_SHARE else None


def breath_litres(calibration: Calibration, sizes: Floats) -> Floats:
    weights = [calibration.k, 1.0] if calibration.k else [1.0]
    return calibration.m * sizes @ np.array(weights)
