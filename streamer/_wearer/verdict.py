"""Whether a window shows periodic breathing: counted cycles, depth and spectrum together."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from dsp import ArSpectrum
from dsp._arrays import Floats
from dsp._stream.cycles import Cycle, is_alike
from dsp._stream.rhythm import Rhythm, median_depth
from streamer.events import Verdict

WINDOW_S, STEP_S = 360, 90

_DEEP_COVERAGE_S = STEP_S
_SHALLOW_COVERAGE_S = WINDOW_S / 2
_SHALLOW_SWING = 0.3  # of the mean, from peak to trough; a smaller swing is never PB
_REGULARITY = 0.6
_BALANCE = 0.2
_BREATHS_PER_CYCLE = 2.2  # two is one large breath and one small
# The spectrum must hold this share of its power near the cycle's frequency. An AR model of a
# 6-minute window cannot place a slow peak more closely than the least width.
_PEAK_SHARE, _PEAK_WIDTH, _LEAST_PEAK_WIDTH_HZ = 0.4, 0.3, 0.02
_HIGHEST_CYCLE_HZ = 0.15  # power above this is from single breaths, and is left out
_CHANCE = 1e-7  # for one length in one window; a night tries 20,000
_USUAL_BREATHS_PER_MIN = 15.0


@dataclass(frozen=True)
class Finding:
    state: Verdict
    score: float | None = None
    cycle_s: float | None = None
    depth: float | None = None
    reason: str | None = None


def shallow_cycles(
    rhythm: Rhythm, spectrum: ArSpectrum | None, breaths_per_min: float, end_s: int
) -> tuple[Cycle, ...]:
    """The rhythm's cycles, if the window that ends at `end_s` bears them out."""
    if not rhythm.cycles or spectrum is None:
        return ()
    cycle_hz = 1 / rhythm.cycle_s
    width_hz = max(_PEAK_WIDTH * cycle_hz, _LEAST_PEAK_WIDTH_HZ)
    near_cycle = spectrum.band_power(cycle_hz - width_hz, cycle_hz + width_hz)
    borne_out = (
        _coverage_s(rhythm.cycles, end_s) >= _SHALLOW_COVERAGE_S
        and min(rhythm.swing, rhythm.repeating_swing) >= _SHALLOW_SWING
        and rhythm.regularity >= _REGULARITY
        and rhythm.balance >= _BALANCE
        and near_cycle >= _PEAK_SHARE * spectrum.band_power(0, _HIGHEST_CYCLE_HZ)
        and _is_beyond_chance(rhythm, breaths_per_min)
        and not breaths_per_min * rhythm.cycle_s / 60 < _BREATHS_PER_CYCLE  # NaN if not counted
    )
    return rhythm.cycles if borne_out else ()


def continuing_cycles(rhythm: Rhythm, ongoing_cycle_s: float) -> tuple[Cycle, ...]:
    """The rhythm's cycles, if they carry on an episode. That takes less than to begin one."""
    carries_on = is_alike(rhythm.cycle_s, ongoing_cycle_s) and rhythm.swing >= _SHALLOW_SWING
    return rhythm.cycles if carries_on and rhythm.regularity >= _REGULARITY else ()


def judge(
    ve: Floats, end_s: int, counted: Sequence[Cycle], shallow: Sequence[Cycle], rhythm: Rhythm
) -> Finding:
    """The verdict on a usable window. Its score is 0.5 or more exactly when it is PB."""
    start_s = end_s - WINDOW_S
    deep = [cycle for cycle in counted if cycle.is_deep and cycle.end_s > start_s]
    deep_s = _coverage_s(deep, end_s)
    strength = rhythm.repeating_swing / (rhythm.repeating_swing + _SHALLOW_SWING)
    if deep_s < _DEEP_COVERAGE_S and not shallow:
        return Finding(Verdict.NO_PB, strength / 2, depth=min(1.0, rhythm.repeating_swing / 2))
    cycles = shallow if _coverage_s(shallow, end_s) > deep_s else deep
    return Finding(
        Verdict.PB,
        score=(1 + strength) / 2,
        cycle_s=statistics.fmean(cycle.length_s for cycle in cycles),
        depth=median_depth(ve, (cycle for cycle in cycles if cycle.trough_s >= start_s), start_s),
    )


def _is_beyond_chance(rhythm: Rhythm, breaths_per_min: float) -> bool:
    """Fisher's test: the fewer the breaths, the more often random ones fall into a rhythm."""
    if math.isnan(breaths_per_min):
        breaths_per_min = _USUAL_BREATHS_PER_MIN
    breaths = breaths_per_min * (rhythm.span_s - 2 * rhythm.cycle_s) / 60
    return math.pow(1 - rhythm.explained, breaths / 2) < _CHANCE


def _coverage_s(cycles: Sequence[Cycle], end_s: int) -> float:
    start_s = end_s - WINDOW_S
    return sum(max(0.0, min(c.end_s, end_s) - max(c.start_s, start_s)) for c in cycles)
