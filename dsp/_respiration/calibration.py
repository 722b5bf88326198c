"""Calibrate RIP belts: volume = M · (K · thorax + abdomen), as in Garde et al. 2015."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats
from dsp._respiration.half_breaths import HalfBreath, HalfBreathFinder
from dsp._respiration.smoothing import BreathSmoother, Smoothed

_NEAR_EQUAL_SDS = 1.0  # breaths this close to the mean size count as near-equal
_FEWEST_NEAR_EQUAL = 20
_LEAST_SHARE = 0.1  # of a breath, from either belt: a belt that gives less is loose
_LEAST_IN_STEP = 0.9  # the share of the breaths that must move both belts the same way


@dataclass(frozen=True)
class Calibration:
    """The factors that turn RIP belts into litres: ``volume = m · (k · thorax + abdomen)``.

    After Garde et al. 2015 (doi:10.1007/s11517-015-1275-x). Both must be positive.
    """

    m: float
    """Litres for each unit of the belts' weighted sum."""
    k: float | None = None
    """The weight of the thorax. It is None for a single belt."""

    def __post_init__(self) -> None:
        for name, value in (("m", self.m), ("k", self.k)):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"a calibration's {name} must be a positive number, got {value}")


def breath_sizes(belts: Sequence[Floats], rate_hz: float) -> Floats:
    """Return the size of each whole breath (a row) in each belt (a column).

    The breaths are found in the belts' sum, at equal spreads. NaN in a belt is a gap.
    """
    smoothed = [BreathSmoother(rate_hz).push(belt) for belt in belts]
    traces = np.array([each.volume for each in smoothed])
    slopes = np.diff(traces)
    slopes = slopes.compress(np.isfinite(slopes).all(axis=0), axis=1)
    if not slopes.size:
        return np.empty((0, len(belts)))
    spreads = abs(slopes).mean(axis=1)
    if not spreads.all():  # a belt is flat
        return np.empty((0, len(belts)))
    traces *= np.sign(np.sign(slopes) @ np.sign(slopes[0]))[:, None]  # to one polarity
    is_noise = np.any([each.is_noise for each in smoothed], axis=0)
    total = Smoothed((1 / spreads) @ traces, np.zeros(len(is_noise)), is_noise)

    half_breaths = HalfBreathFinder(rate_hz).push(total)
    paired = half_breaths[: len(half_breaths) // 2 * 2]
    # Each field of these two is an array, with one value for each breath.
    first, second = HalfBreath._make(paired[0::2].T), HalfBreath._make(paired[1::2].T)
    is_whole = (first.change * second.change < 0) & (second.missing_s == first.missing_before_s)
    times_s = np.array([first.start_s, first.end_s, second.start_s, second.end_s])[:, is_whole]
    start, top, turn, end = traces[:, (times_s * rate_hz).astype(int)].swapaxes(0, 1)
    # Take the mean of inspiration and expiration, so that drift cancels.
    return ((top - start + turn - end) / 2 * np.sign(first.change)[is_whole]).T


def qualitative_k(sizes: Floats) -> float | None:
    """Return K by qualitative diagnostic calibration (QDC), or None if the breaths cannot give it.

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
    if len(near_equal) < _FEWEST_NEAR_EQUAL:
        return None
    thorax_sd, abdomen_sd = near_equal.std(axis=0)
    if thorax_sd == 0 or abdomen_sd == 0:
        return None
    k = float(abdomen_sd / thorax_sd)
    usual_thorax, usual_abdomen = usual
    thorax_share = k * usual_thorax / (k * usual_thorax + usual_abdomen)
    return k if _LEAST_SHARE < thorax_share < 1 - _LEAST_SHARE else None


def breath_litres(calibration: Calibration, sizes: Floats) -> Floats:
    """Return the tidal volume in litres for each row of `breath_sizes`."""
    weights = [calibration.k, 1.0] if calibration.k else [1.0]
    return calibration.m * sizes @ np.array(weights)
