"""Measure the strongest periodicity of ventilation by autocorrelation, however shallow it is."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, bridged_block, kernel, summing_kernel
from dsp._periodicity import minima
from dsp._periodicity.deep_cycles import Cycle
from dsp._periodicity.rules import WINDOW_S, PbRules

_CANDIDATE_LENGTHS = 60
_SMOOTHING = 0.25  # a moving mean over this share of a cycle evens out single breaths
_SMOOTHING_GAIN = float(np.sinc(_SMOOTHING))  # how much of a cycle's swing survives it


@dataclass(frozen=True)
class Periodicity:
    """The cycle length at which a series repeats best, and how well it does."""

    cycle_s: float
    """NaN if nothing repeats."""
    repeating_swing: float
    """The swing of the part that repeats, from peak to trough, as a share of the mean."""
    regularity: float
    """That part's share of the smoothed variation: 1 if every cycle is alike, and 0 in noise."""
    explained: float = 0.0
    """That part's share of the variation with single breaths left in."""
    span_s: int = 0
    """How far back it was looked for."""
    cycles: tuple[Cycle, ...] = ()
    """The longest regular run of cycles, or none if that is too short to count."""
    swing: float = 0.0
    """The run's median swing from peak to trough, as a share of the mean."""
    balance: float = 0.0
    """The smaller of the run's swings above and below its median, as a share of the whole.
    It is a half for a sine, and near 0 for sighs or swallows in even breathing."""


NO_PERIODICITY = Periodicity(math.nan, 0.0, 0.0)


def measure_periodicity(ve: Floats, end_s: int, rules: PbRules) -> Periodicity:
    """Find the strongest periodicity in the last window of `ve`, which ends at second `end_s`.

    For each candidate length, ventilation is divided by its own mean over one cycle, which
    removes gain and trend, and compared with itself one cycle later. Cycles that are too long
    to repeat in one window are looked for further back.
    """
    present, sums = np.isfinite(ve), _running_sums(ve)
    candidates_s = _candidate_lengths_s(rules.shortest_cycle_s, rules.longest_cycle_s)
    best, span, repeating, total = _best_candidate(
        sums, present, candidates_s, WINDOW_S, rules.cycles_looked_back, np.empty(len(ve))
    )
    if repeating <= 0:
        return NO_PERIODICITY

    cycle_s, strength = candidates_s.item(best), repeating / _SMOOTHING_GAIN**2
    found = Periodicity(
        cycle_s=cycle_s,
        repeating_swing=2 * math.sqrt(2 * strength),
        regularity=repeating / total,
        explained=strength / max(strength, _variation(ve, sums, cycle_s, span)),
        span_s=span,
    )
    smoothed = np.empty(span)
    _fill_smoothed(sums, _SMOOTHING * cycle_s, len(ve) - span, smoothed)
    troughs = minima.spaced_minima(smoothed, cycle_s / 2)
    troughs = troughs[: minima.keep_prominent(smoothed, troughs, rules.least_shallow_trough)]
    first, end = minima.longest_run(
        troughs, present[-span:], cycle_s, rules.length_tolerance, rules.longest_gap_share
    )
    if end - first < rules.fewest_cycles:
        return found
    return _with_run(found, smoothed, troughs[first:end], end_s - span)


def visible_deep_cycles(
    series: Floats, cycle_s: float, end_s: int, rules: PbRules
) -> tuple[Cycle, ...]:
    """Return a cycle for each deep trough that is in no gap, whatever gaps lie between them."""
    smoothed = np.empty(len(series))
    _fill_smoothed(_running_sums(series), _SMOOTHING * cycle_s, 0, smoothed)
    troughs = minima.spaced_minima(smoothed, rules.spacing_across_dropouts * cycle_s)
    is_deep = smoothed[troughs] <= rules.trough_level * smoothed.mean()
    troughs_s = troughs[is_deep & np.isfinite(series[troughs])] + end_s - len(series)
    return tuple(Cycle(float(trough_s), cycle_s, is_deep=True) for trough_s in troughs_s)


def median_depth(ve: Floats, cycles: Iterable[Cycle], first_s: int) -> float:
    """Return the cycles' median (peak − low) / (peak + low). `ve` begins at `first_s`."""
    sums = _running_sums(ve)
    return statistics.median(
        _depth(
            sums, int(each.start_s) - first_s, int(each.end_s) + 1 - first_s, float(each.length_s)
        )
        for each in cycles
    )


@cache
def _candidate_lengths_s(shortest_s: float, longest_s: float) -> Floats:
    return np.unique(np.round(np.geomspace(shortest_s + 1, longest_s, _CANDIDATE_LENGTHS)))


def _running_sums(ve: Floats) -> Floats:
    """Return the sum of the first n values at place n, with gaps bridged, and one spare place."""
    sums = np.zeros(len(ve) + 2)
    _add_up(bridged_block(ve), sums)
    return sums


def _with_run(
    found: Periodicity, smoothed: Floats, troughs: minima.Places, first_s: int
) -> Periodicity:
    """Add the cycles round the troughs, and their median swing and balance."""
    measures = np.empty((2, len(troughs) - 1))
    minima.measure_cycles(smoothed, troughs, np.empty(len(smoothed)), measures)
    swing, share_below = map(statistics.median, measures.tolist())
    at = troughs.tolist()
    around = [2 * at[0] - at[1], *at, 2 * at[-1] - at[-2]]
    cycles = tuple(Cycle(first_s + at[k], (around[k + 2] - around[k]) / 2) for k in range(len(at)))
    balance = 0.5 - abs(share_below - 0.5)
    return replace(found, cycles=cycles, swing=swing / _SMOOTHING_GAIN, balance=balance)


@kernel
def _add_up(values: Floats, sums: Floats) -> None:
    for i in range(len(values)):
        sums[i + 1] = sums[i + 2] = sums[i] + values[i]


@kernel
def _sum_to(sums: Floats, place: float) -> float:
    """Return the running sum at a place between two samples."""
    whole = int(place)
    return sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])


@kernel
def _mean_round(sums: Floats, i: int, width: float) -> float:
    """Return the mean over `width` seconds that are centred on sample `i`."""
    start, end = max(0.0, i + 0.5 - width / 2), min(len(sums) - 2.0, i + 0.5 + width / 2)
    return (_sum_to(sums, end) - _sum_to(sums, start)) / (end - start)


@kernel
def _fill_smoothed(sums: Floats, width: float, first: int, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = _mean_round(sums, first + i, width)


@kernel
def _depth(sums: Floats, start: int, end: int, length_s: float) -> float:
    """Return the depth of one cycle, from 0 to 1."""
    peak, trough = -math.inf, math.inf
    for i in range(max(0, start), min(len(sums) - 2, end)):
        level = _mean_round(sums, i, _SMOOTHING * length_s)
        peak, trough = max(peak, level), min(trough, level)
    return min(1.0, (peak - trough) / (peak + trough) / _SMOOTHING_GAIN) if peak > 0 else 1.0


@kernel
def _variation(ve: Floats, sums: Floats, cycle_s: float, span: int) -> float:
    """Return the variance of the last values, each divided by the mean of the cycle round it."""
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
    """Divide the smoothed series by its mean over one cycle, and subtract 1.

    This is done only where a whole cycle lies round a sample. Each edge of either mean is then
    at one distance from every sample, so the loop vectorises.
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
    """Sum the products and the mean squares of the pairs that are there, and count the pairs."""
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
    sums: Floats,
    present: NDArray[np.bool_],
    cycles: Floats,
    window: int,
    cycles_looked_back: float,
    work: Floats,
) -> tuple[int, int, float, float]:
    """Find the cycle length with the most repeating variance.

    Returns its index, the span that was looked at, the repeating variance, and all the variance.
    """
    n = len(work)
    best, best_span, most_repeating, total = 0, 0, 0.0, 0.0
    for candidate in range(len(cycles)):
        lag = int(cycles[candidate])
        span = min(n, max(window, int(cycles_looked_back * lag)))
        first = max(n - span, lag // 2)
        relative = work[: max(0, n - lag // 2 - first)]
        _fill_relative(sums, present, first, cycles[candidate], relative)
        product, energy, count = _compare(relative, relative[lag:])
        if count >= lag / 2 and product / count > most_repeating:
            best, best_span = candidate, span
            most_repeating, total = product / count, energy / count
    return best, best_span, most_repeating, total
