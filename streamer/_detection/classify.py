"""Classify a window as PB, no PB or unknown. These functions are pure, and keep no state."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from dsp._periodicity import WINDOW_S, Cycle, PbRules, find_cycles, median_depth
from streamer._detection.counting import CycleCount, coverage_s
from streamer._detection.evidence import PULSE, VENTILATION, Evidence, Observation
from streamer._signals import Problem
from streamer.events import Basis, Verdict

_TOO_FEW_BREATHS = Problem("there were too few breaths to judge: check the wearer, then the sensor")
_CORROBORATION_GAIN = 0.25  # each corroborating surrogate raises the scored swing by this share


class Check(Enum):
    """A test of a window. `PbRules` has the thresholds."""

    # A window that fails either of these is unknown.
    USABLE_SIGNAL = auto()
    ENOUGH_BREATHS = auto()

    DEEP_CYCLES = auto()
    """This alone makes a window PB."""

    # So do these together. They are made in this order, until one fails.
    POSSIBLE_RHYTHM = auto()
    LOG_ODDS = auto()
    CYCLES = auto()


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
    log_odds: float = -math.inf
    """The evidence for PB, including what was carried over from the windows before."""
    score: float | None = None
    """From 0 to 1. It is 0.5 or more exactly when the window is PB."""
    cycle_s: float | None = None
    depth: float | None = None
    problem: Problem | None = None
    """Why the window is unknown."""
    corroborated_by: tuple[str, ...] = ()
    run: Run | None = None
    """The cycles that this window found, for the episode tracker to count."""


def classify_window(
    evidence: Evidence, last_log_odds: float, count: CycleCount, rules: PbRules
) -> Classification:
    """Classify a window from its evidence, the last window's log-odds, and the counted cycles."""
    ventilation, checks = evidence.ventilation, {Check.USABLE_SIGNAL: True}
    if not ventilation and not evidence.surrogates:
        checks[Check.USABLE_SIGNAL] = False
        return _unknown(evidence.basis, checks, evidence.problem)
    if ventilation:
        checks[Check.ENOUGH_BREATHS] = ventilation.has_breaths(rules)
        if not checks[Check.ENOUGH_BREATHS]:
            return _unknown(evidence.basis, checks, _TOO_FEW_BREATHS)

    deciding = _deciding(evidence)
    corroborating = _corroborating(evidence, deciding, rules)
    log_odds = deciding.log_odds + _prior(evidence, last_log_odds, count, rules)
    log_odds += sum(_support(each, rules) for each in corroborating)
    if _shows_only_surges(deciding, rules) and not count.in_episode:
        log_odds = -math.inf  # they are no evidence for the next window either
    found = _model_cycles(deciding, log_odds, evidence.end_s, count, rules, checks)
    deep = _deep_cycles(count.after(count.recount(found, rules)), evidence.end_s)
    deep_s = coverage_s(deep, evidence.end_s)
    checks[Check.DEEP_CYCLES] = bool(ventilation) and deep_s >= rules.least_coverage_s

    strength = _strength(deciding, corroborating)
    result = Classification(
        state=Verdict.NO_PB,
        basis=evidence.basis,
        checks=checks,
        log_odds=log_odds,
        score=strength / 2,
        depth=min(1.0, deciding.rhythm.swing / 2) if ventilation else None,
    )
    if not found and not checks[Check.DEEP_CYCLES]:
        return result
    start_s = evidence.end_s - WINDOW_S
    cycles = found if coverage_s(found, evidence.end_s) > deep_s or not ventilation else deep
    inside = [cycle for cycle in cycles if cycle.end_s > start_s]
    return replace(
        result,
        state=Verdict.PB,
        basis=deciding.basis,
        score=(1 + strength) / 2,
        cycle_s=statistics.fmean(cycle.length_s for cycle in inside),
        depth=median_depth(ventilation.ve, inside, start_s) if ventilation else None,
        corroborated_by=tuple(each.name for each in corroborating),
        run=Run(found, deciding.basis) if found else None,
    )


def _unknown(
    basis: Basis | None, checks: Mapping[Check, bool], problem: Problem | None
) -> Classification:
    return Classification(state=Verdict.UNKNOWN, basis=basis, checks=checks, problem=problem)


def _deciding(evidence: Evidence) -> Observation:
    """Choose the series that decides: ventilation, or else the most convincing surrogate."""
    if evidence.ventilation:
        return evidence.ventilation.observation

    def rank(each: Observation) -> tuple[bool, bool, float]:
        is_convincing = each.can_decide and each.log_odds > 0
        return is_convincing, each.basis is evidence.basis, each.log_odds

    return max(evidence.surrogates, key=rank)


def _corroborating(evidence: Evidence, deciding: Observation, rules: PbRules) -> list[Observation]:
    """Return the other surrogates that suggest PB with the same cycle."""
    return [
        each
        for each in evidence.surrogates
        if each is not deciding
        and _support(each, rules) > 0
        and abs(each.rhythm.cycle_s / deciding.rhythm.cycle_s - 1) <= rules.same_cycle_tolerance
    ]


def _support(surrogate: Observation, rules: PbRules) -> float:
    """Return the log-odds that a corroborating surrogate adds."""
    return min(surrogate.log_odds - rules.suggestive_log_odds, rules.largest_support)


def _shows_only_surges(deciding: Observation, rules: PbRules) -> bool:
    """Say whether shallow cycles are only surges from even breathing, as in repeated movements."""
    if deciding.shows_only_deep_cycles:
        return False
    return deciding.rhythm.skewness > rules.most_shallow_skewness


def _prior(evidence: Evidence, last_log_odds: float, count: CycleCount, rules: PbRules) -> float:
    """Return the log-odds that a window starts from.

    Quiet windows leave a doubt. A clear rhythm outweighs it at once, and a faint one over several
    windows. During an episode, a window is given the benefit of the doubt.
    """
    if count.in_episode:
        return rules.episode_log_odds if evidence.ventilation else rules.surrogate_episode_log_odds
    return rules.carried_share * min(0.0, max(last_log_odds, -rules.largest_doubt))


def _model_cycles(
    deciding: Observation,
    log_odds: float,
    end_s: int,
    count: CycleCount,
    rules: PbRules,
    checks: dict[Check, bool],
) -> tuple[Cycle, ...]:
    """Return the cycles of a rhythm that the model takes for PB, and add its tests to `checks`."""
    checks[Check.POSSIBLE_RHYTHM] = deciding.can_decide
    if not deciding.can_decide:
        return ()
    checks[Check.LOG_ODDS] = log_odds >= 0
    if log_odds < 0:
        return ()
    ample_swing = None if deciding.shows_only_deep_cycles else rules.ample_swing
    find = partial(
        find_cycles, deciding.series, deciding.rhythm.cycle_s, end_s, rules, ample_swing=ample_swing
    )
    cycles = find(ripple_share=rules.ripple_share)
    if count.in_episode:
        checks[Check.CYCLES] = coverage_s(cycles, end_s) >= rules.least_coverage_s
        if deciding.shows_only_deep_cycles:
            cycles = find(ripple_share=rules.counted_ripple_share)
    else:
        cycles = _joined_to_window(cycles, end_s, rules)
        new = count.recount(cycles, rules).new
        checks[Check.CYCLES] = _can_begin_episode(deciding, new, end_s, rules)
    if not checks[Check.CYCLES]:
        return ()
    return tuple(cycle._replace(is_deep=deciding.shows_only_deep_cycles) for cycle in cycles)


def _joined_to_window(cycles: tuple[Cycle, ...], end_s: int, rules: PbRules) -> tuple[Cycle, ...]:
    """Drop the cycles from before the window that do not lead up to it without a break."""
    first = sum(cycle.end_s <= end_s - WINDOW_S for cycle in cycles)
    while 0 < first < len(cycles):
        spacing_s = cycles[first].trough_s - cycles[first - 1].trough_s
        if spacing_s > rules.trough_spacing[1] * cycles[first].length_s:
            break
        first -= 1
    return cycles[first:]


def _can_begin_episode(
    deciding: Observation, new: Sequence[Cycle], end_s: int, rules: PbRules
) -> bool:
    """Say whether there are enough new cycles, and whether they are still going on."""
    fewest = rules.fewest_cycles if deciding.name == VENTILATION else rules.fewest_surrogate_cycles
    if len(new) < fewest or coverage_s(new, end_s) < rules.first_coverage_s:
        return False
    return end_s - new[-1].trough_s <= rules.latest_trough_cycles * new[-1].length_s


def _deep_cycles(count: CycleCount, end_s: int) -> list[Cycle]:
    """Return the counted deep cycles that reach into the window."""
    start_s = end_s - WINDOW_S
    return [c for c in count.recent if c.is_deep and start_s < c.end_s and c.trough_s < end_s]


def _strength(deciding: Observation, corroborating: Sequence[Observation]) -> float:
    """Rank windows of one verdict from 0 to 1, by the swing that repeats.

    It is a half at the swing that is usual for PB in that kind of series. The log-odds would rank
    worse, because they are fitted to be right near the threshold.
    """
    swing = deciding.rhythm.repeating_swing * (1 + _CORROBORATION_GAIN * len(corroborating))
    if deciding.name == PULSE:
        swing *= deciding.rhythm.slow_share**2  # a healthy pulse swings too, but with each breath
    return swing / (swing + deciding.model.usual_swing)
