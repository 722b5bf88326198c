"""Draw simulated climbers, whose ventilation comes from a feedback loop that noise drives."""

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
