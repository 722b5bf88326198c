"""Belts to litres: volume = M · (K · thorax + abdomen), as in Garde et al. 2015."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._arrays import Floats
from dsp._stream.smoothing import BreathSmoother, Smoothed
from dsp._stream.strokes import StrokeFinder

__all__ = ["Calibration"]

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


def _breath_sizes(belts: Sequence[Floats], rate_hz: float) -> Floats:
    """A row for each whole breath, and its size in each belt. NaN in the belts is a gap."""
    smoothed = [BreathSmoother(rate_hz).push(belt) for belt in belts]
    traces = np.column_stack([each.volume for each in smoothed])
    slopes = np.diff(traces, axis=0)
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    if not len(slopes) or not (spreads := abs(slopes).mean(axis=0)).all():
        return np.empty((0, len(belts)))
    traces = traces * np.sign(np.sign(slopes).T @ np.sign(slopes[:, 0]))  # one may be upside down
    is_noise = np.any([each.is_noise for each in smoothed], axis=0)
    total = Smoothed(traces @ (1 / spreads), np.zeros(len(traces)), is_noise)

    sizes = []
    strokes = iter(StrokeFinder(rate_hz).push(total))
    for first, second in zip(strokes, strokes, strict=False):
        if first.change * second.change < 0 and second.missing_s == first.missing_before_s:
            times_s = first.start_s, first.end_s, second.start_s, second.end_s
            start, top, turn, end = (traces[int(time_s * rate_hz)] for time_s in times_s)
            # In and out together, so that drift cancels.
            sizes.append(np.sign(first.change) * (top - start + turn - end) / 2)
    return np.reshape(sizes, (-1, len(belts)))


def _qualitative_k(sizes: Floats) -> float | None:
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


def _litres(calibration: Calibration, sizes: Floats) -> Floats:
    weights = [calibration.k, 1.0] if calibration.k else [1.0]
    return calibration.m * sizes @ np.array(weights)
