"""Compare a cohort's ascents by step of altitude (Wesfreid and Billat 2011)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import dsp
from streamer._analysis import (
    COST_NAMES,
    RATE_NAMES,
    STEP_M,
    STEP_MEASURES,
    WIDE_STEP_M,
    WIDE_STEP_MEASURES,
    Step,
    StepAnova,
    anova_by_step,
)
from streamer._cohort.rows import Row


@dataclass(frozen=True)
class ByAltitude:
    """One measure by step of altitude. Each ascent gives one value to each step that it climbs."""

    step_m: int
    steps: dict[str, dsp.Quartiles]
    """The quartiles of each step, by its lowest altitude in metres."""
    anova: StepAnova | None


def by_altitude(rows: Sequence[Row]) -> dict[str, ByAltitude]:
    """Gather each measure of the ascents by step, and test it across the steps."""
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
            {f"{low_m:g}": dsp.quartiles(groups[low_m]) for low_m in sorted(groups)},
            anova_by_step(groups),
        )
        for (key, step_m), groups in values.items()
    }


def _measures(step: Step, step_m: int) -> Iterator[tuple[str, float]]:
    """Yield the key and value of each measure that the paper takes over steps of this size."""
    is_wide = step_m == WIDE_STEP_M
    if not is_wide:
        yield from ((key, getattr(step, key)) for key in COST_NAMES)
    keys = WIDE_STEP_MEASURES if is_wide else STEP_MEASURES
    for rate in RATE_NAMES:
        if scaling := getattr(step, rate):
            yield from ((f"{rate}_{key}", getattr(scaling, key)) for key in keys)
