"""The strongest rhythm in a stretch of ventilation, and its cycles however shallow."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, kernel, summing_kernel
from dsp._periodicity import minima
from dsp._periodicity.deep_cycles import FEWEST_CYCLES, LONGEST_S, SHORTEST_S, TOLERANCE, Cycle

_CANDIDATES_S = np.unique(np.round(np.geomspace(SHORTEST_S + 1, LONGEST_S, 60)))
_CYCLES_LOOKED_AT = 4.5
HISTORY_S = math.ceil(_CYCLES_LOOKED_AT * LONGEST_S)
_SMOOTHING = 0.25  # of a cycle: evens out single breaths
_SMOOTHING_GAIN = float(np.sinc(_SMOOTHING))
_SMALLEST_TROUGH = 0.15  # of the mean: half of the swing that a run must have on the whole


@dataclass(frozen=True)
class Periodicity:
    cycle_s: float
    repeating_swing: float
    """From peak to trough, over the mean, of the part that repeats from cycle to cycle."""
    regularity: float
    """That part's share of the variation: 1 if every cycle is alike, 0 in noise."""
    explained: float = 0.0
    """Its share of the variation with single breaths left in."""
    span_s: int = 0
    """How far back it was looked for."""
    cycles: tuple[Cycle, ...] = ()
    """The longest regular run, if it has three cycles or more."""
    swing: float = 0.0
    """The run's median swing from peak to trough, over the mean."""
    balance: float = 0.0
    """The smaller of the run's swings above and below its median, as a share of the whole:
    a half for a sine, and near 0 for sighs or swallows in even breathing."""


def measure_periodicity(ve: Floats, end_s: int, window_s: int) -> Periodicity:
    """Look at the last `window_s` of `ve`, and further back for cycles too long to repeat in it.

    For each candidate length, ventilation is divided by its own mean over one cycle, which
    removes gain and trend, and compared with itself one cycle later.
    """
    present, sums = np.isfinite(ve), _running_sums(ve)
    best, span, repeating, total = _best_candidate(
        sums, present, _CANDIDATES_S, window_s, np.empty(len(ve))
    )
    if repeating <= 0:
        return Periodicity(math.nan, 0.0, 0.0)

    cycle_s, smoothed = _CANDIDATES_S.item(best), np.empty(span)
    _fill_smoothed(sums, _SMOOTHING * cycle_s, len(ve) - span, smoothed)
    troughs = minima.spaced_minima(smoothed, cycle_s / 2)
    troughs = troughs[: minima.keep_prominent(smoothed, troughs, _SMALLEST_TROUGH)]
    first, end = minima.longest_run(troughs, present[-span:], cycle_s, TOLERANCE)
    strength = repeating / _SMOOTHING_GAIN**2
    return Periodicity(
        cycle_s,
        2 * math.sqrt(2 * strength),
        repeating / total,
        strength / max(strength, _variation(ve, sums, cycle_s, span)),
        span,
        *_describe_run(smoothed, troughs[first:end], end_s - span),
    )


def seen_deep_cycles(series: Floats, cycle_s: float, end_s: int) -> tuple[Cycle, ...]:
    """Each trough under half of the mean that is in no gap, whatever lies between them."""
    smoothed = np.empty(len(series))
    _fill_smoothed(_running_sums(series), _SMOOTHING * cycle_s, 0, smoothed)
    troughs = minima.spaced_minima(smoothed, 0.6 * cycle_s)
    is_seen = (smoothed[troughs] <= smoothed.mean() / 2) & np.isfinite(series[troughs])
    seen = troughs[is_seen] + end_s - len(series)
    return tuple(Cycle(float(trough_s), cycle_s, is_deep=True) for trough_s in seen)


def median_depth(ve: Floats, cycles: Iterable[Cycle], first_s: int) -> float:
    """Of (peak − trough) / (peak + trough) over cycles, where `ve` begins at second `first_s`."""
    sums = _running_sums(ve)
    return statistics.median(
        _depth(
            sums, int(each.start_s) - first_s, int(each.end_s) + 1 - first_s, float(each.length_s)
        )
        for each in cycles
    )


def _running_sums(ve: Floats) -> Floats:
    """Place n has the sum of the first n values, with gaps bridged. The last place is a spare."""
    sums = np.zeros(len(ve) + 2)
    _add_up(ve, sums)
    return sums


def _describe_run(
    smoothed: Floats, troughs: minima.Places, first_s: int
) -> tuple[tuple[Cycle, ...], float, float]:
    if len(troughs) < FEWEST_CYCLES:
        return (), 0.0, 0.0
    measures = np.empty((2, len(troughs) - 1))
    minima.measure_cycles(smoothed, troughs, np.empty(len(smoothed)), measures)
    swing, balance = map(statistics.median, measures.tolist())
    at = troughs.tolist()
    around = [2 * at[0] - at[1], *at, 2 * at[-1] - at[-2]]
    cycles = tuple(Cycle(first_s + at[k], (around[k + 2] - around[k]) / 2) for k in range(len(at)))
    return cycles, swing / _SMOOTHING_GAIN, 0.5 - abs(balance - 0.5)


@kernel
def _add_up(ve: Floats, sums: Floats) -> None:
    level, ahead = math.nan, 0  # `ahead` is the next place with a value
    for i in range(len(ve)):
        while ahead < len(ve) and (ahead < i or not math.isfinite(ve[ahead])):
            ahead += 1
        if ahead < len(ve):
            is_bridged = ahead > i and not math.isnan(level)
            level = level + (ve[ahead] - level) / (ahead - i + 1) if is_bridged else ve[ahead]
        sums[i + 1] = sums[i + 2] = sums[i] + level


@kernel
def _sum_to(sums: Floats, place: float) -> float:
    whole = int(place)
    return sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])


@kernel
def _mean_round(sums: Floats, i: int, width: float) -> float:
    start, end = max(0.0, i + 0.5 - width / 2), min(len(sums) - 2.0, i + 0.5 + width / 2)
    return (_sum_to(sums, end) - _sum_to(sums, start)) / (end - start)


@kernel
def _fill_smoothed(sums: Floats, width: float, first: int, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = _mean_round(sums, first + i, width)


@kernel
def _depth(sums: Floats, start: int, end: int, length_s: float) -> float:
    peak, trough = -math.inf, math.inf
    for i in range(max(0, start), min(len(sums) - 2, end)):
        level = _mean_round(sums, i, _SMOOTHING * length_s)
        peak, trough = max(peak, level), min(trough, level)
    return min(1.0, (peak - trough) / (peak + trough) / _SMOOTHING_GAIN) if peak > 0 else 1.0


@kernel
def _variation(ve: Floats, sums: Floats, cycle_s: float, span: int) -> float:
    """The variance of the last values, each over the mean of the cycle round it."""
    total = squares = count = 0.0
    for i in range(len(ve) - span, len(ve)):
        trend = _mean_round(sums, i, cycle_s)
        if trend > 0 and math.isfinite(ve[i]):
            excess = ve[i] / trend - 1
            total, squares, count = total + excess, squares + excess**2, count + 1
    return squares / count - (total / count) ** 2


@summing_kernel
def _fill_relative(
    sums: Floats, present: NDArray[np.bool_], first: int, cycle: float, out: Floats
) -> None:
    """The smoothed series over its mean for a cycle, less 1, where a whole cycle lies round it.

    Each edge of either mean is then at one distance from every sample, so the loop vectorises.
    """

    def edge(width: float) -> tuple[Floats, float]:
        place = first + 0.5 + width / 2
        return sums[int(place) :], place - int(place)

    (a, at_a), (b, at_b) = edge(-cycle), edge(cycle)
    (c, at_c), (d, at_d) = edge(-_SMOOTHING * cycle), edge(_SMOOTHING * cycle)
    there = present[first:]
    for i in range(len(out)):
        whole = (b[i] - a[i]) + at_b * (b[i + 1] - b[i]) - at_a * (a[i + 1] - a[i])
        part = (d[i] - c[i]) + at_d * (d[i + 1] - d[i]) - at_c * (c[i + 1] - c[i])
        relative = part / (_SMOOTHING * whole) - 1 if whole > 0 else 0.0
        out[i] = relative if there[i] else math.nan


@summing_kernel
def _compare(earlier: Floats, later: Floats) -> tuple[float, float, float]:
    """The sums of products and of mean squares, over the pairs that are there, and their count."""
    product = energy = count = 0.0
    for i in range(len(later)):
        one, other = earlier[i], later[i]
        is_there = not math.isnan(one + other)
        product += one * other if is_there else 0.0
        energy += one * one + other * other if is_there else 0.0
        count += 1.0 if is_there else 0.0
    return product, energy / 2, count


@kernel
def _best_candidate(
    sums: Floats, present: NDArray[np.bool_], cycles: Floats, window: int, work: Floats
) -> tuple[int, int, float, float]:
    """The one with the most repeating variance, its span, that variance, and all of it."""
    n, best = len(work), (0, 0, 0.0, 0.0)
    for candidate in range(len(cycles)):
        lag = int(cycles[candidate])
        span = min(n, max(window, int(_CYCLES_LOOKED_AT * lag)))
        first = max(n - span, lag // 2)
        relative = work[: max(0, n - lag // 2 - first)]
        _fill_relative(sums, present, first, cycles[candidate], relative)
        product, energy, count = _compare(relative, relative[lag:])
        if count >= lag / 2 and product / count > best[2]:
            best = candidate, span, product / count, energy / count
    return best
