"""The tests that a window's evidence is put to."""

import math
from enum import Enum, auto

from dsp import ArSpectrum
from dsp._periodicity import Cycle, PbRules, measure_periodicity, visible_deep_cycles
from streamer._detection.counting import coverage_s
from streamer._detection.evidence import Evidence, Ventilation


class Check(Enum):
    """A test of a window. `PbRules` has the thresholds."""

    # A window that fails either of these is unknown.
    USABLE_SIGNAL = auto()
    ENOUGH_BREATHS = auto()

    # Any one of these makes a window PB.
    DEEP_CYCLES = auto()
    SHALLOW_CYCLES = auto()
    CYCLES_ACROSS_DROPOUTS = auto()
    SURROGATE_CYCLES = auto()

    # Shallow cycles must pass all of these.
    COVERAGE = auto()
    SWING = auto()
    REGULARITY = auto()
    BALANCE = auto()
    SPECTRAL_PEAK = auto()
    BEYOND_CHANCE = auto()
    BREATHS_IN_CYCLE = auto()


def check_shallow_cycles(
    evidence: Evidence, ventilation: Ventilation, is_corroborated: bool, rules: PbRules
) -> dict[Check, bool]:
    """Test the cycles of ventilation, however shallow. Corroborated ones have less to prove."""
    found = ventilation.periodicity
    if not found.cycles:
        return {Check.COVERAGE: False}
    least_regularity = rules.corroborated_regularity if is_corroborated else rules.regularity
    most_chance = rules.corroborated_chance if is_corroborated else rules.chance
    breaths = ventilation.breaths_per_min * found.cycle_s / 60
    has_breaths = math.isnan(breaths) or breaths >= rules.fewest_breaths_in_shallow_cycle
    return {
        Check.COVERAGE: coverage_s(found.cycles, evidence.end_s) >= rules.shallow_coverage_s,
        Check.SWING: min(found.swing, found.repeating_swing) >= rules.shallow_swing,
        Check.REGULARITY: found.regularity >= least_regularity,
        Check.BALANCE: found.balance >= rules.balance,
        Check.SPECTRAL_PEAK: _has_peak(evidence.spectrum, 1 / found.cycle_s, rules),
        Check.BEYOND_CHANCE: _chance(ventilation, rules) < most_chance,
        Check.BREATHS_IN_CYCLE: has_breaths,
    }


def cycles_across_dropouts(
    ventilation: Ventilation, end_s: int, rules: PbRules
) -> tuple[Cycle, ...]:
    """Find deep cycles in a signal whose dropouts cut too many breaths for them to be counted."""
    if ventilation.movement is None:
        return ()
    found = measure_periodicity(ventilation.movement, end_s, rules)
    breaths = ventilation.breaths_per_min * found.cycle_s / 60
    is_deep_and_regular = (
        found.repeating_swing >= rules.swing_across_dropouts
        and found.regularity >= rules.regularity
        and breaths >= rules.fewest_breaths_in_shallow_cycle
    )
    if not is_deep_and_regular:
        return ()
    cycles = visible_deep_cycles(ventilation.movement, found.cycle_s, end_s, rules)
    if len(cycles) <= rules.fewest_cycles or coverage_s(cycles, end_s) < rules.shallow_coverage_s:
        return ()
    return cycles


def _has_peak(spectrum: ArSpectrum | None, cycle_hz: float, rules: PbRules) -> bool:
    """Say whether enough of the spectrum's slow power lies near the cycle's frequency."""
    if spectrum is None:
        return False
    width_hz = max(rules.peak_half_width * cycle_hz, rules.least_peak_half_width_hz)
    near_cycle = spectrum.band_power(cycle_hz - width_hz, cycle_hz + width_hz)
    return near_cycle >= rules.peak_share * spectrum.band_power(0, rules.highest_slow_hz)


def _chance(ventilation: Ventilation, rules: PbRules) -> float:
    """Return the probability that so many random breaths would repeat as well (Fisher's test)."""
    found, breaths_per_min = ventilation.periodicity, ventilation.breaths_per_min
    if math.isnan(breaths_per_min):
        breaths_per_min = rules.usual_breaths_per_min
    breaths = breaths_per_min * (found.span_s - 2 * found.cycle_s) / 60
    return math.pow(1 - found.explained, breaths / 2)
