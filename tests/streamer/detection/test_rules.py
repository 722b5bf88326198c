"""The constants that decide PB stand in one place, and the whole pipeline reads them there."""

import ast
import inspect
import re
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import pytest

from dsp._periodicity import Cycle, Effort, Morphology, PbRules
from streamer._detection import CountedCycle
from streamer._detection.criteria import CriteriaTally
from streamer._signals import WearerSignals
from streamer.events import Basis, Episode
from streamer.pipeline import Pipeline
from tests.support import alerts, periodic, play, simulated, states

ROOT = Path(__file__).parents[3]
NAMES = [field.name for field in fields(PbRules)]


def test_every_rule_gives_its_source():
    (definition,) = ast.parse(inspect.getsource(PbRules)).body
    sourced = [
        field.target.id
        for field, after in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and "Source: " in ast.unparse(after)
    ]
    assert sourced == NAMES


def test_every_rule_is_read():
    paths = [*(ROOT / "dsp").rglob("*.py"), *(ROOT / "streamer").rglob("*.py")]
    code = "".join(path.read_text(encoding="utf-8") for path in paths)
    read = set(re.findall(r"(?:(?<=rules)|(?<=self))\.(\w+)", code))
    assert [name for name in NAMES if name not in read] == []


@pytest.mark.parametrize(
    ("rules", "deep_cycles", "state"),
    [
        (PbRules(), 25, "pb"),
        (PbRules(trough_level=0.0), 0, "pb"),
        (PbRules(cycle_range_s=(60.0, 140.0), shallow_swing=9), 0, "no_pb"),
    ],
)
def test_other_rules_reach_the_kernels_and_the_verdict(monkeypatch, rules, deep_cycles, state):
    monkeypatch.setattr(Pipeline, "_rules", rules)
    events = play(simulated(periodic()))
    assert events[-1].pb_cycles == deep_cycles
    assert states(events, 200, 800) == {state}
    assert len(alerts(events)) == (state == "pb")


@pytest.mark.parametrize(("in_a_row", "is_met"), [(2, False), (3, True)])
@pytest.mark.parametrize("fewest_cycles", [2, 5])
def test_the_aasms_three_in_a_row_is_no_rule_of_the_detector(fewest_cycles, in_a_row, is_met):
    tally = CriteriaTally(WearerSignals([], None, PbRules(fewest_cycles=fewest_cycles)))
    tally._breathing_s = 7200
    apnoea = Morphology(pause_s=20, under_half_s=25, effort=Effort.ABSENT)
    event = CountedCycle(Cycle(30, 60, is_deep=True), None, Basis.BELT, apnoea)
    for _ in range(6):
        episode = Episode(start=0, end=180, cycles=in_a_row, cycle_s=60, deep_cycles=in_a_row)
        tally.add_episode(episode, [event] * in_a_row)
    assert tally.result().aasm_cheyne_stokes.met is is_met
