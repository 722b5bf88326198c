"""Smooth a whole series with a moving mean or a moving median. The series must have no NaN."""

import numpy as np

from dsp._base.arrays import Floats
from dsp._base.jit import kernel


def moving_mean(values: Floats, width: float) -> Floats:
    """Return the mean over `width` samples round each one, or over fewer at either end."""
    means = np.empty(len(values))
    _fill_means(np.cumsum(values), width, means)
    return means


def moving_median(values: Floats, reach: int) -> Floats:
    """Return the median of each value and `reach` more on either side, mirrored at the ends."""
    padded = np.concatenate((values[reach:0:-1], values, values[-2 : -reach - 2 : -1]))
    medians = np.empty(len(values))
    _fill_medians(padded, np.sort(padded[: 2 * reach + 1]), medians)
    return medians


@kernel
def _sum_before(sums: Floats, place: float) -> float:
    """Return the sum of the values before a place, which may lie inside a sample."""
    whole = min(int(place), len(sums) - 1)
    before = sums[whole - 1] if whole else 0.0
    return before + (place - whole) * (sums[whole] - before)


@kernel
def _fill_means(sums: Floats, width: float, out: Floats) -> None:
    for i in range(len(out)):
        start, end = max(0.0, i + 0.5 - width / 2), min(float(len(out)), i + 0.5 + width / 2)
        out[i] = (_sum_before(sums, end) - _sum_before(sums, start)) / (end - start)


@kernel
def _fill_medians(padded: Floats, ordered: Floats, out: Floats) -> None:
    """Slide along `padded`, and keep the values in reach sorted in `ordered`."""
    width = len(ordered)
    out[0] = ordered[width // 2]
    for i in range(1, len(out)):
        leaving, entering, at = padded[i - 1], padded[i - 1 + width], 0
        while at < width - 1 and ordered[at] != leaving:
            at += 1
        while at > 0 and ordered[at - 1] > entering:
            ordered[at] = ordered[at - 1]
            at -= 1
        while at < width - 1 and ordered[at + 1] < entering:
            ordered[at] = ordered[at + 1]
            at += 1
        ordered[at] = entering
        out[i] = ordered[width // 2]
