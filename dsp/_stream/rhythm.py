"""The strongest rhythm in a stretch of ventilation, and its cycles however shallow."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from dsp._arrays import Floats
from dsp._jit import kernel
from dsp._stream.cycles import FEWEST_CYCLES, LONGEST_S, SHORTEST_S, Cycle, is_alike

_CANDIDATES_S = np.unique(np.round(np.geomspace(SHORTEST_S + 1, LONGEST_S, 60)))
_CYCLES_LOOKED_AT = 4.5
HISTORY_S = math.ceil(_CYCLES_LOOKED_AT * LONGEST_S)
_SMOOTHING = 0.25  # of a cycle: evens out single breaths
_SMOOTHING_GAIN = float(np.sinc(_SMOOTHING))
_SMALLEST_TROUGH = 0.15  # of the mean: half of the swing that a run must have on the whole


@dataclass(frozen=True)
class Rhythm:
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


def find_rhythm(ve: Floats, end_s: int, window_s: int) -> Rhythm:
    """Look at the last `window_s` of `ve`, and further back for cycles too long to repeat in it.

    For each candidate length, ventilation is divided by its own mean over one cycle, which
    removes gain and trend, and compared with itself one cycle later.
    """
    present = np.isfinite(ve)
    if not present.any():
        return Rhythm(math.nan, 0.0, 0.0)
    sums = _running_sums(ve)
    repeating, total = np.zeros((2, len(_CANDIDATES_S)))
    spans = np.minimum(len(ve), np.maximum(window_s, _CYCLES_LOOKED_AT * _CANDIDATES_S))
    _compare_cycles(sums, present, _CANDIDATES_S, spans, np.empty(len(ve)), repeating, total)
    best = int(np.argmax(repeating))
    if repeating[best] <= 0:
        return Rhythm(math.nan, 0.0, 0.0)

    cycle_s, span = float(_CANDIDATES_S[best]), int(spans[best])
    smoothed, trend = np.empty((2, span))
    _fill_smoothed(sums, _SMOOTHING * cycle_s, len(ve) - span, smoothed)
    _fill_smoothed(sums, cycle_s, len(ve) - span, trend)
    measured = present[-span:] & (trend > 0)
    variation = np.var(ve[-span:][measured] / trend[measured])
    strength = repeating[best] / _SMOOTHING_GAIN**2
    troughs = _longest_run(_find_troughs(smoothed, cycle_s), present[-span:], cycle_s)
    return Rhythm(
        cycle_s,
        2 * math.sqrt(2 * strength),
        float(repeating[best] / total[best]),
        float(strength / max(strength, variation)),
        span,
        *_describe_run(smoothed, troughs, end_s - span),
    )


def seen_deep_cycles(series: Floats, cycle_s: float, end_s: int) -> tuple[Cycle, ...]:
    """Each trough under half of the mean that is in no gap, whatever lies between them."""
    smoothed = np.empty(len(series))
    _fill_smoothed(_running_sums(series), _SMOOTHING * cycle_s, 0, smoothed)
    troughs, _ = signal.find_peaks(-smoothed, -smoothed.mean() / 2, distance=0.6 * cycle_s)
    seen = troughs[np.isfinite(series[troughs])] + end_s - len(series)
    return tuple(Cycle(float(trough_s), cycle_s, is_deep=True) for trough_s in seen)


def median_depth(ve: Floats, cycles: Iterable[Cycle], first_s: int) -> float:
    """Of (peak − trough) / (peak + trough) over cycles, where `ve` begins at second `first_s`."""
    sums = _running_sums(ve)
    depths = []
    for cycle in cycles:
        start = max(0, int(cycle.start_s) - first_s)
        smoothed = np.empty(min(len(ve), int(cycle.end_s) + 1 - first_s) - start)
        _fill_smoothed(sums, _SMOOTHING * cycle.length_s, start, smoothed)
        peak, trough = float(smoothed.max()), float(smoothed.min())
        depth = (peak - trough) / (peak + trough) / _SMOOTHING_GAIN if peak > 0 else 1.0
        depths.append(min(1.0, depth))
    return float(np.median(depths))


def _running_sums(ve: Floats) -> Floats:
    present = np.flatnonzero(np.isfinite(ve))
    return np.append(0, np.cumsum(np.interp(np.arange(len(ve)), present, ve[present])))


def _find_troughs(smoothed: Floats, cycle_s: float) -> list[int]:
    troughs, found = signal.find_peaks(-smoothed, distance=cycle_s / 2, prominence=0)
    falls = found["prominences"]
    kept: list[int] = troughs[falls > _SMALLEST_TROUGH * (smoothed[troughs] + falls / 2)].tolist()
    return kept


def _longest_run(troughs: list[int], present: NDArray[np.bool_], cycle_s: float) -> list[int]:
    longest: list[int] = []
    run: list[int] = []
    for trough in troughs:
        if run:
            hidden_s = np.count_nonzero(~present[run[-1] : trough])
            if hidden_s > cycle_s / 4 or not is_alike(trough - run[-1], cycle_s):
                run = []
        run.append(trough)
        if len(run) >= len(longest):
            longest = run
    return longest if len(longest) >= FEWEST_CYCLES else []


def _describe_run(
    smoothed: Floats, troughs: list[int], first_s: int
) -> tuple[tuple[Cycle, ...], float, float]:
    if not troughs:
        return (), 0.0, 0.0
    swings, balances = [], []
    for start, end in pairwise(troughs):
        cycle = smoothed[start : end + 1]
        peak, floor = cycle.max(), (cycle[0] + cycle[-1]) / 2
        # A sine fitted to the cycle: its extremes alone would count noise as swing.
        level = (cycle - np.linspace(cycle[0], cycle[-1], len(cycle)))[:-1]
        swings.append(4 * abs(np.fft.rfft(level)[1]) / cycle[:-1].sum() / _SMOOTHING_GAIN)
        balances.append((np.sort(cycle)[len(cycle) // 2] - floor) / (peak - floor))
    lengths_s = np.gradient(troughs).tolist()
    cycles = tuple(
        Cycle(first_s + at, length) for at, length in zip(troughs, lengths_s, strict=True)
    )
    return cycles, float(np.median(swings)), 0.5 - abs(float(np.median(balances)) - 0.5)


@kernel
def _sum_to(sums: Floats, place: float) -> float:
    whole = min(int(place), len(sums) - 2)
    return sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])


@kernel
def _mean_round(sums: Floats, i: int, width: float) -> float:
    start, end = max(0.0, i + 0.5 - width / 2), min(len(sums) - 1.0, i + 0.5 + width / 2)
    return (_sum_to(sums, end) - _sum_to(sums, start)) / (end - start)


@kernel
def _fill_smoothed(sums: Floats, width: float, first: int, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = _mean_round(sums, first + i, width)


@kernel
def _compare_cycles(
    sums: Floats,
    present: NDArray[np.bool_],
    cycles: Floats,
    spans: Floats,
    relative: Floats,
    repeating: Floats,
    total: Floats,
) -> None:
    n = len(relative)
    for c in range(len(cycles)):
        cycle, lag = cycles[c], int(cycles[c])
        first, last = max(n - int(spans[c]), lag // 2), n - lag // 2
        for i in range(first, last):
            mean = _mean_round(sums, i, cycle)
            relative[i] = _mean_round(sums, i, _SMOOTHING * cycle) / mean - 1 if mean > 0 else 0.0
            if not present[i]:
                relative[i] = math.nan
        product = energy = 0.0
        count = 0
        for i in range(first + lag, last):
            if math.isfinite(relative[i] + relative[i - lag]):
                product += relative[i] * relative[i - lag]
                energy += (relative[i] ** 2 + relative[i - lag] ** 2) / 2
                count += 1
        if count >= lag / 2:
            repeating[c], total[c] = product / count, energy / count
