"""Grade the surrogate signals, which only follow breathing: the pulse, SpO2 and EDR.

Each has thresholds of its own. A surrogate may be convincing by itself. If it is only
suggestive, it needs another signal with the same cycle to corroborate it.
"""

import math
from dataclasses import dataclass, replace

from dsp._base import Floats, finite_mean
from dsp._periodicity import (
    WINDOW_S,
    Cycle,
    Grades,
    PbRules,
    Periodicity,
    Waves,
    find_waves,
    measure_periodicity,
)
from streamer._detection.counting import coverage_s
from streamer.events import Basis

# Their names in a window's `borne_out_by`.
PULSE, SPO2, EDR = "pulse", "spo2", "shape"


@dataclass(frozen=True, kw_only=True)
class Surrogate:
    """What one surrogate signal shows in a window."""

    name: str
    basis: Basis
    periodicity: Periodicity
    strength: float
    """The evidence for PB, from 0 to 1."""
    is_suggestive: bool
    is_convincing: bool

    @property
    def deep_cycles(self) -> tuple[Cycle, ...]:
        """Its cycles, marked as deep, because it takes deep ones to show in a surrogate."""
        return tuple(cycle._replace(is_deep=True) for cycle in self.periodicity.cycles)

    def corroborates(self, cycle_s: float, rules: PbRules) -> bool:
        """Say whether it suggests PB with about this length of cycle."""
        difference = abs(self.periodicity.cycle_s / cycle_s - 1)
        return self.is_suggestive and difference <= rules.same_cycle_tolerance


def grade_pulse(bpm: Floats, basis: Basis, end_s: int, rules: PbRules) -> Surrogate:
    waves = find_waves(bpm, end_s, rules)
    relative = replace(waves, swing=waves.swing / finite_mean(bpm[-WINDOW_S:]))
    return _grade(PULSE, basis, relative, rules.pulse_swing, end_s, rules)


def grade_spo2(spo2: Floats, end_s: int, rules: PbRules) -> Surrogate:
    return _grade(SPO2, Basis.SPO2, find_waves(spo2, end_s, rules), rules.spo2_swing, end_s, rules)


def grade_edr(ve: Floats, breaths_per_beat: float, end_s: int, rules: PbRules) -> Surrogate:
    """Grade ECG-derived respiration. It never convinces with too few beats to a breath."""
    periodicity = measure_periodicity(ve, end_s, rules)
    waves = Waves(periodicity.repeating_swing, periodicity.explained**0.5, periodicity)
    edr = _grade(EDR, Basis.ECG, waves, rules.edr_swing, end_s, rules)
    has_enough_beats = breaths_per_beat < rules.most_breaths_per_beat
    return replace(edr, is_convincing=edr.is_convincing and has_enough_beats)


def _grade(
    name: str, basis: Basis, waves: Waves, least_swing: Grades, end_s: int, rules: PbRules
) -> Surrogate:
    """Hold a surrogate's waves to the thresholds of swing and of clarity."""
    periodicity, cycles = waves.periodicity, waves.periodicity.cycles
    has_cycles = (
        periodicity.cycle_s >= rules.shortest_surrogate_cycle_s
        and len(cycles) >= rules.fewest_surrogate_cycles
        and coverage_s(cycles, end_s) >= rules.shallow_coverage_s
    )
    weight = math.sqrt(min(1, len(cycles) / rules.ample_surrogate_cycles))
    clarity = waves.share * periodicity.regularity * weight

    def reaches(swing: float, least_clarity: float) -> bool:
        return has_cycles and waves.swing >= swing and clarity >= least_clarity

    clear_swing = waves.swing * waves.share**2
    return Surrogate(
        name=name,
        basis=basis,
        periodicity=periodicity,
        strength=clear_swing / (clear_swing + least_swing.suggestive),
        is_suggestive=reaches(least_swing.suggestive, rules.clarity.suggestive),
        is_convincing=reaches(least_swing.convincing, rules.clarity.convincing),
    )
