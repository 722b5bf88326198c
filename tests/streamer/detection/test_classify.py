"""Classification as a pure function, on evidence that is made by hand."""

from dataclasses import replace

import numpy as np
import pytest

import dsp
from dsp._periodicity import Cycle, PbRules, measure_periodicity
from streamer._detection.checks import Check
from streamer._detection.classify import classify_window, continuing_run
from streamer._detection.counting import CycleCount, Recount
from streamer._detection.evidence import Evidence, Ventilation
from streamer._detection.surrogates import grade_pulse, grade_spo2
from streamer._signals import Problem
from streamer.events import Basis

RULES = PbRules()
SECONDS = np.arange(360)
NOTHING_COUNTED = CycleCount()


def wave(cycle_s):
    return np.sin(2 * np.pi * SECONDS / cycle_s)


def belt_evidence(swing=0.6, breaths_per_min=18.0, **changes):
    """Ventilation with 30 s cycles. `changes` overrule what is measured of its periodicity."""
    ve = 10 * (1 + swing / 2 * wave(30)) + np.random.default_rng(0).normal(0, 0.3, 360)
    periodicity = replace(measure_periodicity(ve, 360, RULES), **changes)
    ventilation = Ventilation(ve=ve, breaths_per_min=breaths_per_min, periodicity=periodicity)
    spectrum = dsp.ar_spectrum(ve - ve.mean())
    return Evidence(end_s=360, basis=Basis.BELT, ventilation=ventilation, spectrum=spectrum)


def classify(evidence, count=NOTHING_COUNTED, rules=RULES):
    return classify_window(evidence, count, rules)


def failed(result):
    return {check for check, passed in result.checks.items() if not passed}


def deep_run(first_s, count):
    return tuple(Cycle(first_s + 30.0 * n, 30.0, is_deep=True) for n in range(count))


def test_shallow_cycles_that_pass_every_check_are_pb_and_are_handed_on():
    evidence = belt_evidence()
    result = classify(evidence)
    assert result.state == "pb"
    assert failed(result) == {Check.DEEP_CYCLES}
    assert result.cycle_s == pytest.approx(30, abs=0.5)
    assert result.run.cycles == evidence.ventilation.periodicity.cycles


@pytest.mark.parametrize(
    ("evidence", "check"),
    [
        (lambda: belt_evidence(swing=0.25), Check.SWING),
        (lambda: belt_evidence(regularity=0.55), Check.REGULARITY),
        (lambda: belt_evidence(balance=0.1), Check.BALANCE),
        (lambda: belt_evidence(explained=0.2), Check.BEYOND_CHANCE),
        (lambda: belt_evidence(breaths_per_min=4.2), Check.BREATHS_IN_CYCLE),
        (lambda: belt_evidence(cycles=deep_run(30, 5)), Check.COVERAGE),
        (lambda: replace(belt_evidence(), spectrum=dsp.ar_spectrum(wave(9))), Check.SPECTRAL_PEAK),
    ],
)
def test_the_result_names_the_check_that_failed(evidence, check):
    result = classify(evidence())
    routes = {Check.DEEP_CYCLES, Check.SHALLOW_CYCLES, Check.CYCLES_ACROSS_DROPOUTS}
    assert result.state == "no_pb"
    assert failed(result) == routes | {check}
    assert result.run is None


@pytest.mark.parametrize(("cycles", "state"), [(2, "no_pb"), (3, "pb")])
def test_counted_deep_cycles_make_a_window_pb_once_they_cover_90_s(cycles, state):
    count = CycleCount(deep_run(100, cycles), cycles)
    assert classify(belt_evidence(swing=0), count).state == state


def test_the_same_evidence_gives_the_same_result_and_is_left_as_it_was():
    evidence = belt_evidence()
    ve = evidence.ventilation.ve.copy()
    first = classify(evidence)
    classify(belt_evidence(swing=0))
    assert classify(evidence) == first
    np.testing.assert_array_equal(evidence.ventilation.ve, ve)


def test_the_thresholds_come_from_the_rules():
    assert classify(belt_evidence(), rules=PbRules(shallow_swing=0.7)).state == "no_pb"


@pytest.mark.parametrize(
    ("coherence", "state", "corroborated_by"), [(0.9, "pb", ("pulse",)), (0.5, "no_pb", ())]
)
def test_a_coherent_pulse_lets_less_regular_cycles_pass(coherence, state, corroborated_by):
    pulse = grade_pulse(70 + 5 * wave(30), Basis.RR, 360, RULES)
    evidence = replace(belt_evidence(regularity=0.55), surrogates=(pulse,), coherence=coherence)
    result = classify(evidence)
    assert result.state == state
    assert result.corroborated_by == corroborated_by


@pytest.mark.parametrize(("points", "state"), [(4, "pb"), (2, "no_pb")])
def test_a_surrogate_alone_must_be_convincing(points, state):
    spo2 = grade_spo2(90 + points / 2 * wave(30), 360, RULES)
    evidence = Evidence(end_s=360, basis=Basis.SPO2, surrogates=(spo2,))
    assert classify(evidence).state == state
    # To continue an episode, it need only be suggestive.
    assert continuing_run(evidence, 30, RULES).basis == "spo2"
    assert continuing_run(evidence, 60, RULES) is None


def test_an_unknown_window_has_its_cause_and_no_score():
    flat = Problem("it is flat", "thorax was usable for 0% of the window")
    unusable = classify(Evidence(end_s=360, basis=Basis.BELT, problem=flat))
    breathless = classify(belt_evidence(breaths_per_min=1.0))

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
    count = count.after(count.recount(deep_run(76, 4), RULES))
    assert [cycle.is_deep for cycle in count.recent] == [False] * 2 + [True] * 4
