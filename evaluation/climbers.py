"""Draw and score simulated climbers, whose ventilation comes from a loop that noise drives."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from devices._simulator import (
    SCENARIOS,
    Feedback,
    MarkedRun,
    Scenario,
    SimulatedWearer,
    reference_runs,
)
from evaluation.bodies import SENSORS, wear
from evaluation.playing import play
from streamer import Detection
from streamer.events import Verdict

_CLIMBERS, _CLIMB_S = 30, 3600
_PERIOD_S = (12.5, 18.0)
_UNSTABLE_Q, _UNSTABLE_SD = (3.5, 7.0), (0.27, 0.40)
_STABLE_Q, _STABLE_SD = (1.0, 2.2), (0.07, 0.17)


def climber(seed: int, has_pb: bool, duration_s: float = 1800.0) -> Scenario:
    """Draw a climber, with their own loop, breathing rate, pulse, SpO2 and footsteps.

    With `has_pb` the loop is unstable, and PB comes in short bursts.
    """
    draw = np.random.default_rng([seed, has_pb]).uniform
    q, sd = (_UNSTABLE_Q, _UNSTABLE_SD) if has_pb else (_STABLE_Q, _STABLE_SD)
    return replace(
        SCENARIOS["stable-climb"],
        duration_s=duration_s,
        feedback=Feedback(period_s=draw(*_PERIOD_S), q=draw(*q), sd=draw(*sd)),
        breaths_per_min=draw(25, 45),
        breath_variation=draw(0.10, 0.22),
        hr_bpm=draw(110, 160),
        spo2=draw(70, 82),
        footstep_size=draw(0.1, 0.4),
        seed=2 * seed + has_pb,
    )


def marked_runs(scenario: Scenario, strict: bool = True) -> list[MarkedRun]:
    """Return the runs that the reference rule marks in a scenario's true ventilation."""
    return reference_runs(SimulatedWearer(scenario), strict=strict)


def runs_table(pool: Executor) -> Iterator[list[str]]:
    """Count the marked runs that lie in an episode, for climbers in two belts."""
    yield [
        "climbers",
        "hours",
        "strict runs in an episode",
        "deep runs in an episode",
        "windows `pb`",
        "PB alerts",
    ]
    for name, has_pb in (("unstable", True), ("stable", False)):
        scenarios = [climber(seed, has_pb, _CLIMB_S) for seed in range(_CLIMBERS)]
        played = list(pool.map(_play_belts, scenarios))
        row = [name, f"{_CLIMBERS * _CLIMB_S / 3600:.0f}"]
        for strict in (True, False):
            inside = [
                lies_in_an_episode(run, found)
                for scenario, found in zip(scenarios, played, strict=True)
                for run in marked_runs(scenario, strict)
            ]
            row.append(f"{sum(inside)} of {len(inside)}")
        is_pb = [window.state is Verdict.PB for found in played for window in found.windows]
        yield [*row, f"{np.mean(is_pb):.0%}", str(sum(len(found.alerts) for found in played))]


def lies_in_an_episode(run: MarkedRun, found: Detection) -> bool:
    """Say whether the middle of a run lies in an episode."""
    middle_s = (run.start_s + run.end_s) / 2
    return any(each.start <= middle_s <= each.end for each in found.summary.episodes)


def _play_belts(scenario: Scenario) -> Detection:
    return play(wear(scenario, SENSORS["belts"]))
