"""Whether a window shows periodic breathing: counted cycles, depth and spectrum together."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from dsp import ArSpectrum
from dsp._base import Floats
from dsp._periodicity import (
    FEWEST_CYCLES,
    STEP_S,
    WINDOW_S,
    Cycle,
    Periodicity,
    is_alike,
    measure_periodicity,
    median_depth,
    seen_deep_cycles,
)
from streamer.events import Basis, Verdict

_DEEP_COVERAGE_S = STEP_S
_SHALLOW_COVERAGE_S = WINDOW_S / 2
_SHALLOW_SWING = 0.3  # of the mean, from peak to trough; a smaller swing is never PB
_REGULARITY, _WITNESSED_REGULARITY = 0.6, 0.5
_BALANCE = 0.2
_GAPPY_SWING = 1.0  # a trough at half of the mean
_BREATHS_PER_CYCLE = 2.2  # two is one large breath and one small
# The spectrum must hold this share of its power near the cycle's frequency. An AR model of a
# 6-minute window cannot place a slow peak more closely than the least width.
_PEAK_SHARE, _PEAK_WIDTH, _LEAST_PEAK_WIDTH_HZ = 0.4, 0.3, 0.02
_HIGHEST_CYCLE_HZ = 0.15  # power above this is from single breaths, and is left out
_CHANCE, _WITNESSED_CHANCE = 1e-7, 1e-5  # for one length in one window; a night tries 20,000
_USUAL_BREATHS_PER_MIN = 15.0


@dataclass(frozen=True)
class Finding:
    state: Verdict
    score: float | None = None
    cycle_s: float | None = None
    depth: float | None = None
    reason: str | None = None
    basis: Basis | None = None
    borne_out_by: tuple[str, ...] = ()


def is_worth_bearing_out(rhythm: Periodicity) -> bool:
    return bool(rhythm.cycles) and rhythm.repeating_swing >= _SHALLOW_SWING / 2


def shallow_cycles(
    rhythm: Periodicity,
    spectrum: ArSpectrum | None,
    breaths_per_min: float,
    end_s: int,
    has_witness: bool,
) -> tuple[Cycle, ...]:
    """The rhythm's cycles, if the window that ends at `end_s` bears them out.

    Another signal with the same cycle leaves less to chance, and so less to prove.
    """
    if not rhythm.cycles or spectrum is None:
        return ()
    cycle_hz = 1 / rhythm.cycle_s
    width_hz = max(_PEAK_WIDTH * cycle_hz, _LEAST_PEAK_WIDTH_HZ)
    near_cycle = spectrum.band_power(cycle_hz - width_hz, cycle_hz + width_hz)
    borne_out = (
        coverage_s(rhythm.cycles, end_s) >= _SHALLOW_COVERAGE_S
        and min(rhythm.swing, rhythm.repeating_swing) >= _SHALLOW_SWING
        and rhythm.regularity >= (_WITNESSED_REGULARITY if has_witness else _REGULARITY)
        and rhythm.balance >= _BALANCE
        and near_cycle >= _PEAK_SHARE * spectrum.band_power(0, _HIGHEST_CYCLE_HZ)
        and _chance(rhythm, breaths_per_min) < (_WITNESSED_CHANCE if has_witness else _CHANCE)
        and not breaths_per_min * rhythm.cycle_s / 60 < _BREATHS_PER_CYCLE  # NaN if not counted
    )
    return rhythm.cycles if borne_out else ()


def cycles_across_gaps(movement: Floats, breaths_per_min: float, end_s: int) -> tuple[Cycle, ...]:
    """Deep cycles in a signal whose dropouts have cut so many breaths that none are counted.

    Only a deep and regular swing of what is there will do, since dropouts ripple it a little.
    """
    rhythm = measure_periodicity(movement, end_s, WINDOW_S)
    is_plain = (
        rhythm.repeating_swing >= _GAPPY_SWING
        and rhythm.regularity >= _REGULARITY
        and breaths_per_min * rhythm.cycle_s / 60 >= _BREATHS_PER_CYCLE
    )
    cycles = seen_deep_cycles(movement, rhythm.cycle_s, end_s) if is_plain else ()
    is_enough = len(cycles) > FEWEST_CYCLES and coverage_s(cycles, end_s) >= _SHALLOW_COVERAGE_S
    return cycles if is_enough else ()


def continuing_cycles(rhythm: Periodicity, ongoing_cycle_s: float) -> tuple[Cycle, ...]:
    """The rhythm's cycles, if they carry on an episode. That takes less than to begin one."""
    carries_on = is_alike(rhythm.cycle_s, ongoing_cycle_s) and rhythm.swing >= _SHALLOW_SWING
    return rhythm.cycles if carries_on and rhythm.regularity >= _REGULARITY else ()


def judge(
    ve: Floats,
    end_s: int,
    counted: Sequence[Cycle],
    shallow: Sequence[Cycle],
    rhythm: Periodicity,
    support: float,
) -> Finding:
    """The verdict on a usable window. Its score is 0.5 or more exactly when it is PB.

    `support`, from 0 to 1, is the strength of another signal with the same cycle.
    """
    start_s = end_s - WINDOW_S
    deep = [
        cycle
        for cycle in counted
        if cycle.is_deep and start_s < cycle.end_s and cycle.trough_s < end_s
    ]
    deep_s = coverage_s(deep, end_s)
    swing = rhythm.repeating_swing * (1 + support)
    strength = swing / (swing + _SHALLOW_SWING)
    if deep_s < _DEEP_COVERAGE_S and not shallow:
        return Finding(Verdict.NO_PB, strength / 2, depth=min(1.0, rhythm.repeating_swing / 2))
    cycles = shallow if coverage_s(shallow, end_s) > deep_s else deep
    return Finding(
        Verdict.PB,
        score=(1 + strength) / 2,
        cycle_s=statistics.fmean(cycle.length_s for cycle in cycles),
        depth=median_depth(ve, (cycle for cycle in cycles if cycle.trough_s >= start_s), start_s),
    )


def _chance(rhythm: Periodicity, breaths_per_min: float) -> float:
    """Fisher's test: the fewer the breaths, the more often random ones fall into a rhythm."""
    if math.isnan(breaths_per_min):
        breaths_per_min = _USUAL_BREATHS_PER_MIN
    breaths = breaths_per_min * (rhythm.span_s - 2 * rhythm.cycle_s) / 60
    return math.pow(1 - rhythm.explained, breaths / 2)


def coverage_s(cycles: Sequence[Cycle], end_s: int) -> float:
    start_s = end_s - WINDOW_S
    covered_s = 0.0
    for trough_s, length_s, _, _ in cycles:
        first_s, last_s = (
            max(0, start_s, trough_s - length_s / 2),
            min(end_s, trough_s + length_s / 2),
        )
        covered_s += last_s - first_s if last_s > first_s else 0.0
    return covered_s
