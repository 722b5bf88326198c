"""Classify a window as PB, no PB or unknown. These functions are pure, and keep no state."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dsp._periodicity import WINDOW_S, Cycle, PbRules, median_depth
from streamer._detection.checks import Check, check_shallow_cycles, cycles_across_dropouts
from streamer._detection.counting import CycleCount, coverage_s
from streamer._detection.evidence import Evidence, Ventilation
from streamer._detection.surrogates import PULSE, Surrogate
from streamer._signals import Problem
from streamer.events import Basis, Verdict

_TOO_FEW_BREATHS = Problem("there were too few breaths to judge: check the wearer, then the sensor")


class Run(NamedTuple):
    """Cycles that are ready to be counted, and the kind of signal that showed them."""

    cycles: Sequence[Cycle]
    basis: Basis


@dataclass(frozen=True, kw_only=True)
class Classification:
    """The verdict on a window, and how it was reached."""

    state: Verdict
    basis: Basis | None
    checks: Mapping[Check, bool]
    """Each test that was made, and whether it passed."""
    score: float | None = None
    """From 0 to 1. It is 0.5 or more exactly when the window is PB."""
    cycle_s: float | None = None
    depth: float | None = None
    problem: Problem | None = None
    """Why the window is unknown."""
    corroborated_by: tuple[str, ...] = ()
    run: Run | None = None
    """The cycles that this window found, for the episode tracker to count."""


def classify_window(evidence: Evidence, count: CycleCount, rules: PbRules) -> Classification:
    """Classify a window from its evidence, and from the cycles that have been counted so far."""
    basis, ventilation = evidence.basis, evidence.ventilation
    if basis is None or not (ventilation or evidence.surrogates):
        checks = {Check.USABLE_SIGNAL: False}
        problem = evidence.problem
    elif ventilation is None:
        return _classify_surrogates(evidence, basis, rules)
    elif ventilation.has_breaths(rules):
        return _classify_ventilation(evidence, ventilation, basis, count, rules)
    else:
        checks = {Check.USABLE_SIGNAL: True, Check.ENOUGH_BREATHS: False}
        problem = _TOO_FEW_BREATHS
    return Classification(state=Verdict.UNKNOWN, basis=basis, checks=checks, problem=problem)


def continuing_run(evidence: Evidence, cycle_s: float, rules: PbRules) -> Run | None:
    """Return the cycles that continue an episode. That takes less evidence than to begin one."""
    if evidence.ventilation and evidence.basis:
        found = evidence.ventilation.periodicity
        continues = (
            rules.is_alike(found.cycle_s, cycle_s)
            and found.swing >= rules.shallow_swing
            and found.regularity >= rules.regularity
        )
        if continues and found.cycles:
            return Run(found.cycles, evidence.basis)
        cycles = cycles_across_dropouts(evidence.ventilation, evidence.end_s, rules)
        return Run(cycles, evidence.basis) if cycles else None
    for surrogate in evidence.ranked_surrogates:
        if surrogate.corroborates(cycle_s, rules):
            return Run(surrogate.deep_cycles, surrogate.basis)
    return None


def _classify_ventilation(
    evidence: Evidence, ventilation: Ventilation, basis: Basis, count: CycleCount, rules: PbRules
) -> Classification:
    """Call a window PB if counted deep cycles cover enough of it, or if it shows cycles itself."""
    end_s, start_s = evidence.end_s, evidence.end_s - WINDOW_S
    periodicity = ventilation.periodicity
    corroborating = _corroborating(evidence, periodicity.cycle_s, rules)

    shallow_checks = check_shallow_cycles(evidence, ventilation, bool(corroborating), rules)
    checks = {Check.USABLE_SIGNAL: True, Check.ENOUGH_BREATHS: True, **shallow_checks}
    checks[Check.SHALLOW_CYCLES] = all(shallow_checks.values())
    if checks[Check.SHALLOW_CYCLES]:
        found = periodicity.cycles
    else:
        found = cycles_across_dropouts(ventilation, end_s, rules)
        checks[Check.CYCLES_ACROSS_DROPOUTS] = bool(found)

    counted = count.after(count.recount(found, rules)).recent
    deep = [c for c in counted if c.is_deep and start_s < c.end_s and c.trough_s < end_s]
    deep_s = coverage_s(deep, end_s)
    checks[Check.DEEP_CYCLES] = deep_s >= rules.deep_coverage_s

    support = max((each.strength for each in corroborating), default=0.0)
    swing = periodicity.repeating_swing * (1 + support)
    strength = swing / (swing + rules.shallow_swing)
    if not checks[Check.DEEP_CYCLES] and not found:
        return Classification(
            state=Verdict.NO_PB,
            basis=basis,
            checks=checks,
            score=strength / 2,
            depth=min(1.0, periodicity.repeating_swing / 2),
        )
    cycles = found if coverage_s(found, end_s) > deep_s else deep
    inside = [cycle for cycle in cycles if cycle.trough_s >= start_s]
    return Classification(
        state=Verdict.PB,
        basis=basis,
        checks=checks,
        score=(1 + strength) / 2,
        cycle_s=statistics.fmean(cycle.length_s for cycle in cycles),
        depth=median_depth(ventilation.ve, inside, start_s),
        corroborated_by=tuple(each.name for each in corroborating),
        run=Run(found, basis) if found else None,
    )


def _corroborating(evidence: Evidence, cycle_s: float, rules: PbRules) -> list[Surrogate]:
    """Return the surrogates that have the cycle of ventilation. The pulse must be coherent too."""
    is_coherent = evidence.coherence >= rules.least_coherence
    return [
        each
        for each in evidence.surrogates
        if each.corroborates(cycle_s, rules) and (is_coherent or each.name != PULSE)
    ]


def _classify_surrogates(evidence: Evidence, basis: Basis, rules: PbRules) -> Classification:
    """Call a window PB if one surrogate is convincing, or if two suggestive ones agree."""
    strength = statistics.fmean(each.strength for each in evidence.surrogates)
    for surrogate in evidence.ranked_surrogates:
        agreeing = tuple(
            other.name
            for other in evidence.surrogates
            if other is not surrogate and other.corroborates(surrogate.periodicity.cycle_s, rules)
        )
        # An oximeter's pulse may swing with arousals alone, so it cannot overrule its SpO2.
        decides_alone = surrogate.is_convincing and surrogate.basis in (basis, Basis.SPO2)
        if decides_alone or (surrogate.is_suggestive and agreeing):
            cycles = surrogate.deep_cycles
            return Classification(
                state=Verdict.PB,
                basis=surrogate.basis,
                checks={Check.USABLE_SIGNAL: True, Check.SURROGATE_CYCLES: True},
                score=(1 + strength) / 2,
                cycle_s=statistics.fmean(cycle.length_s for cycle in cycles),
                corroborated_by=agreeing,
                run=Run(cycles, surrogate.basis),
            )
    checks = {Check.USABLE_SIGNAL: True, Check.SURROGATE_CYCLES: False}
    return Classification(state=Verdict.NO_PB, basis=basis, checks=checks, score=strength / 2)
