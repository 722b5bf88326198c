"""Classification as a pure function, on evidence that is made by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from dsp._periodicity import Cycle, PbRules, measure_rhythm
from streamer._detection import Model
from streamer._detection.classify import Check, classify_window
from streamer._detection.counting import CycleCount, Recount, coverage_s
from streamer._detection.evidence import PULSE, VENTILATION, Evidence, Observation, Ventilation
from streamer._signals import Problem
from streamer.events import Basis

RULES = PbRules()
SECONDS = np.arange(360)
NOTHING_COUNTED = CycleCount()
AFTER_QUIET = -math.inf


def observed(log_odds, name=VENTILATION, cycle_s=30, until_s=360, **changes):
    """A rhythm to which its model gives these log-odds."""
    series = 10 + 3 * np.sin(2 * np.pi * SECONDS / cycle_s) * (until_s > SECONDS)
    series += np.random.default_rng(0).normal(0, 0.1, 360)
    observation = Observation(
        name=name,
        basis=Basis.BELT if name == VENTILATION else Basis.RR,
        series=series,
        rhythm=measure_rhythm(series, RULES.searched_cycles_s, is_relative=True),
        model=Model(intercept=log_odds, weights={}, noise_swing=0, usual_swing=0.7),
        shows_only_deep_cycles=name != VENTILATION,
    )
    return replace(observation, **changes)


def belt(log_odds, *surrogates, breaths_per_min=18.0, **changes):
    observation = observed(log_odds, **changes)
    ventilation = Ventilation(
        ve=observation.series, breaths_per_min=breaths_per_min, observation=observation
    )
    return Evidence(end_s=360, basis=Basis.BELT, ventilation=ventilation, surrogates=surrogates)


def classify(evidence, last_log_odds=AFTER_QUIET, count=NOTHING_COUNTED, rules=RULES):
    return classify_window(evidence, last_log_odds, count, rules)


def verdicts(each_log_odds):
    """Classify windows in a row, with no episode under way."""
    last_log_odds, states = AFTER_QUIET, []
    for log_odds in each_log_odds:
        result = classify(belt(log_odds), last_log_odds)
        last_log_odds = result.log_odds
        states.append(result.state)
    return states


def failed(result):
    return {check for check, passed in result.checks.items() if not passed}


def deep_run(first_s, count):
    return tuple(Cycle(first_s + 30.0 * n, 30.0, is_deep=True) for n in range(count))


def test_a_clear_rhythm_is_pb_at_once_and_its_cycles_are_handed_on():
    result = classify(belt(5))
    assert result.state == "pb"
    assert failed(result) == {Check.DEEP_CYCLES}
    assert result.cycle_s == pytest.approx(30, abs=0.5)
    assert result.depth == pytest.approx(0.3, abs=0.02)
    assert len(result.run.cycles) >= 11
    assert not any(cycle.is_deep for cycle in result.run.cycles)


def test_one_odd_window_raises_nothing():
    assert verdicts([-8, -8, 2.5, -8]) == ["no_pb"] * 4


def test_a_steady_faint_rhythm_is_found_after_a_few_windows():
    assert verdicts([-8, 0.7, 0.7, 0.7, 0.7]) == ["no_pb"] * 4 + ["pb"]
    assert verdicts([-0.1] * 30) == ["no_pb"] * 30


def test_it_takes_less_to_continue_an_episode_than_to_begin_one():
    in_episode = CycleCount(deep_run(-150, 4), 4)
    assert classify(belt(-0.5)).state == "no_pb"
    assert classify(belt(-0.5), count=in_episode).state == "pb"
    assert classify(belt(-1.5), count=in_episode).state == "no_pb"


@pytest.mark.parametrize(
    ("evidence", "check"),
    [
        (lambda: belt(9, can_decide=False), Check.POSSIBLE_RHYTHM),
        (lambda: belt(-1), Check.LOG_ODDS),
        (lambda: belt(9, until_s=250), Check.CYCLES),  # the spell has already ended
    ],
)
def test_the_result_names_the_check_that_failed(evidence, check):
    result = classify(evidence())
    assert result.state == "no_pb"
    assert result.score < 0.5
    assert failed(result) == {Check.DEEP_CYCLES, check}
    assert result.run is None


@pytest.mark.parametrize(("cycles", "state"), [(2, "no_pb"), (3, "pb")])
def test_counted_deep_cycles_make_a_window_pb_once_they_cover_90_s(cycles, state):
    result = classify(belt(-20), count=CycleCount(deep_run(100, cycles), cycles))
    assert result.state == state
    assert (result.score >= 0.5) == (state == "pb")


def test_the_same_evidence_gives_the_same_result_and_is_left_as_it_was():
    evidence = belt(5)
    ve = evidence.ventilation.ve.copy()
    first = classify(evidence)
    classify(belt(-5))
    assert classify(evidence) == first
    np.testing.assert_array_equal(evidence.ventilation.ve, ve)


def test_the_thresholds_come_from_the_rules():
    assert classify(belt(5), rules=PbRules(largest_doubt=9)).state == "no_pb"


@pytest.mark.parametrize(
    ("log_odds", "cycle_s", "state", "corroborated_by"),
    [(1, 30, "pb", ("pulse",)), (1, 50, "no_pb", ()), (-3, 30, "no_pb", ())],
)
def test_a_pulse_with_the_same_cycle_adds_to_the_evidence(
    log_odds, cycle_s, state, corroborated_by
):
    result = classify(belt(2, observed(log_odds, PULSE, cycle_s)))
    assert result.state == state
    assert result.corroborated_by == corroborated_by


def test_a_surrogate_alone_decides_and_its_cycles_count_as_deep():
    result = classify(Evidence(end_s=360, basis=Basis.RR, surrogates=(observed(5, PULSE),)))
    assert (result.state, result.basis, result.depth) == ("pb", "rr", None)
    assert {cycle.is_deep for cycle in result.run.cycles} == {True}


def test_an_unknown_window_has_its_cause_and_no_score():
    flat = Problem("it is flat", "thorax was usable for 0% of the window")
    unusable = classify(Evidence(end_s=360, basis=Basis.BELT, problem=flat))
    breathless = classify(belt(5, breaths_per_min=1.0))

    assert (unusable.state, unusable.score, unusable.problem) == ("unknown", None, flat)
    assert failed(unusable) == {Check.USABLE_SIGNAL}
    assert (breathless.state, breathless.score) == ("unknown", None)
    assert failed(breathless) == {Check.ENOUGH_BREATHS}


def test_overlapping_runs_count_each_cycle_once():
    assert NOTHING_COUNTED.recount(deep_run(15, 2), RULES) == Recount(0, ())
    count = NOTHING_COUNTED.after(NOTHING_COUNTED.recount(deep_run(15, 4), RULES))
    count = count.after(count.recount(deep_run(47, 5), RULES))
    assert [cycle.trough_s for cycle in count.recent] == [15, 45, 75, 105, 137, 167]
    assert count.in_episode == 6


def test_a_deep_run_replaces_the_shallow_cycles_that_it_covers():
    shallow = tuple(cycle._replace(is_deep=False) for cycle in deep_run(15, 5))
    count = CycleCount(shallow, 5)
    assert count.recount(deep_run(76, 4), RULES).replaced == 0  # as from a surrogate signal
    count = count.after(count.recount(deep_run(76, 4), RULES, is_measured=True))
    assert [cycle.is_deep for cycle in count.recent] == [False] * 2 + [True] * 4


def test_cycles_that_overlap_cover_their_time_once():
    assert coverage_s([Cycle(100, 40), Cycle(120, 40)], 360) == 60
