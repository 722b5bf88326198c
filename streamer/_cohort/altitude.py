"""A cohort's ascents, by step of altitude (Wesfreid and Billat 2011)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import dsp
from streamer._analysis import (
    COSTS,
    RATES,
    SCALING,
    STEP_M,
    WIDE_STEP_M,
    Step,
    StepAnova,
    anova_by_step,
)
from streamer._cohort.rows import Row

_OVER_WIDE_STEPS = ("alpha1", "alpha2", "tau1", "tau2")


@dataclass(frozen=True)
class ByAltitude:
    """Of one value for each ascent in each step. A step is named by its foot, in metres."""

    step_m: int
    steps: dict[str, dsp.Quartiles]
    anova: StepAnova | None


def by_altitude(rows: Sequence[Row]) -> dict[str, ByAltitude]:
    values: dict[tuple[str, int], dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        for step_m, steps in ((STEP_M, row.steps), (WIDE_STEP_M, row.wide_steps)):
            for step in steps:
                for key, value in _measures(step, step_m):
                    if math.isfinite(value):
                        values[key, step_m][step.low_m // step_m * step_m].append(value)
    return {
        key: ByAltitude(
            step_m,
            {f"{foot_m:g}": dsp.quartiles(groups[foot_m]) for foot_m in sorted(groups)},
            anova_by_step(groups),
        )
        for (key, step_m), groups in values.items()
    }


def _measures(step: Step, step_m: int) -> Iterator[tuple[str, float]]:
    if step_m == STEP_M:
        yield from ((key, getattr(step, key)) for key in COSTS)
    for rate in RATES:
        for key in SCALING:
            if (scaling := getattr(step, rate)) and (key in _OVER_WIDE_STEPS) == (step_m != STEP_M):
                yield f"{rate}_{key}", getattr(scaling, key)
