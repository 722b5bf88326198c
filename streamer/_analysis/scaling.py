"""Scaling and randomness of heart and breathing rates, by step of altitude."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import dsp
from devices import Role
from dsp._base import Floats, Samples, finite_mean
from streamer._analysis.reasons import LackingError, Reasons
from streamer._analysis.record import Record

STEP_M, WIDE_STEP_M = 250, 500
_ALTITUDE_M, _PRESSURE_HPA = (-500, 9000), (250, 1100)  # anything else is a code, or no barometer
_ZERO_M, _SHORE_M = 0.2, 50  # an EDF's scaling leaves a zero a little off
_COSINE = ("beta", "low_share", "entropy")
_FEWEST_VALUES = {
    **dict.fromkeys(_COSINE, 128),
    **{"alpha1": 20, "alpha2": 360, "tau1": 96, "tau2": 1656},
}


@dataclass(frozen=True)
class RateScaling:
    """The cosine transform's measures are means over its boxes."""

    values: int
    mean: float
    beta: float
    low_share: float
    entropy: float
    alpha1: float
    alpha2: float
    tau1: float
    tau2: float


@dataclass(frozen=True)
class Step(dsp.AltitudeStep, dsp.ClimbingCost):
    hr: RateScaling | None
    breathing_rate: RateScaling | None


@dataclass(frozen=True)
class StepPair:
    lower_m: float
    upper_m: float
    p: float
    """With Bonferroni's correction."""


@dataclass(frozen=True)
class StepAnova:
    f: float
    p: float
    pairs: list[StepPair]


@dataclass(frozen=True)
class ScalingSection:
    one_value_per: str
    hr: RateScaling | None
    breathing_rate: RateScaling | None
    steps: list[Step] | None
    wide_steps: list[Step] | None
    """The paper takes DFA and leaders over these, since they need more values."""
    anova: dict[str, StepAnova] | None
    """Of the cosine transform's boxes, across the steps."""


def scaling_section(record: Record, reasons: Reasons) -> ScalingSection:
    per, rates = "breath" if record.breaths else "second", _rates(record)
    whole = {name: _scaling(values) for name, (_, values) in rates.items()}
    if not any(whole.values()):
        least = _FEWEST_VALUES["alpha1"]
        raise LackingError(f"it needs {least} breaths or more, or a heart rate")
    for name, found in whole.items():
        _explain(f"scaling.{name}", found, per, reasons)

    altitude = altitude_m(record)
    steps, wide_steps = (
        [_step(record, rates, step) for step in dsp.altitude_steps(altitude, size_m)]
        for size_m in (STEP_M, WIDE_STEP_M)
    )
    for path, some in (("steps", steps), ("wide_steps", wide_steps)):
        if not some:
            reasons[f"scaling.{path}"] = _what_steps_need(record, altitude)
        for place, step in enumerate(some):
            for name in rates:
                _explain(f"scaling.{path}.{place}.{name}", getattr(step, name), per, reasons)
    if not (anova := _anova(record, rates, steps)):
        reasons["scaling.anova"] = f"it needs two steps of altitude with 256 {per}s in each"
    return ScalingSection(
        per, whole["hr"], whole["breathing_rate"], steps or None, wide_steps or None, anova or None
    )


def altitude_m(record: Record) -> Floats:
    """At 1 Hz, and NaN with no channel for it."""
    for role, (low, high) in ((Role.ALTITUDE, _ALTITUDE_M), (Role.PRESSURE, _PRESSURE_HPA)):
        times_s, values = record.samples.get(role, (np.empty(0), np.empty(0)))
        if (is_real := (values >= low) & (values <= high)).any():
            times_s, metres = times_s[is_real], values[is_real]
            metres = metres if role is Role.ALTITUDE else dsp.pressure_altitude(metres)
            kept = ~_lacks_fix(times_s, metres)
            return np.interp(np.arange(record.seconds), times_s[kept], metres[kept], np.nan, np.nan)
    return np.full(record.seconds, np.nan)


def _lacks_fix(times_s: Floats, metres: Floats) -> NDArray[np.bool_]:
    """A zero is the sea only where the values round it are near the sea."""
    is_zero = abs(metres) < _ZERO_M
    if is_zero.all():
        return ~is_zero
    around = np.interp(times_s, times_s[~is_zero], metres[~is_zero])
    return is_zero & (abs(around) > _SHORE_M)


def _what_steps_need(record: Record, altitude: Floats) -> str:
    if not np.isnan(altitude).all():
        return "it needs a larger ascent"
    if record.samples.keys() & {Role.ALTITUDE, Role.PRESSURE}:
        return "no value of its altitude or pressure is possible: give the unit in its label"
    return "it needs an altitude or barometric channel"


def anova_by_step(groups: Mapping[float, Sequence[float] | Floats]) -> StepAnova | None:
    """For values by the foot of their step."""
    lows_m = sorted(groups)
    found = dsp.anova([groups[low_m] for low_m in lows_m])
    pairs = [StepPair(lows_m[a], lows_m[b], p) for (a, b), p in found.pairs.items()]
    return StepAnova(found.f, found.p, pairs) if pairs else None


def _rates(record: Record) -> dict[str, Samples]:
    """The paper's one value of each a breath. With no breaths, the heart rate's each second."""
    seconds, breaths = np.arange(record.seconds, dtype=np.float64), record.breaths
    if not breaths:
        rates = {"hr": (seconds, record.hr_bpm), "breathing_rate": (seconds[:0], seconds[:0])}
    else:
        hr = np.interp(breaths.times_s, seconds, record.hr_bpm)
        rates = {"hr": (breaths.times_s, hr), "breathing_rate": (breaths.times_s, breaths.per_min)}
    return {name: (t[np.isfinite(x)], x[np.isfinite(x)]) for name, (t, x) in rates.items()}


def _scaling(values: Floats) -> RateScaling | None:
    if len(values) < _FEWEST_VALUES["alpha1"]:
        return None
    boxes = dsp.cosine_features(values)
    return RateScaling(
        values=len(values),
        mean=float(values.mean()),
        **{name: finite_mean(getattr(boxes, name)) if boxes else math.nan for name in _COSINE},
        alpha1=dsp.dfa(values, range(4, 11)),
        alpha2=dsp.dfa(values, range(11, 181)),
        tau1=dsp.leader_exponent(values, range(1, 4)),
        tau2=dsp.leader_exponent(values, range(4, 8)),
    )


def _explain(path: str, found: RateScaling | None, per: str, reasons: Reasons) -> None:
    if found is None:
        reasons[path] = "it needs a heart rate" if path.endswith("hr") else "it needs breaths"
        return
    for name, fewest in _FEWEST_VALUES.items():
        if math.isnan(getattr(found, name)):
            short = f"it needs {fewest:,} {per}s, and there are {found.values:,}"
            reasons[f"{path}.{name}"] = short if found.values < fewest else "the rate is constant"


def _within(samples: Samples, start_s: float, end_s: float) -> Floats:
    return samples[1][slice(*np.searchsorted(samples[0], [start_s, end_s]))]


def _step(record: Record, rates: dict[str, Samples], step: dsp.AltitudeStep) -> Step:
    span = slice(step.start, step.end)
    breathing = [record.history.whole(s.breaths_per_min, record.seconds) for s in record.breathing]
    cost = dsp.climbing_cost(
        step.high_m - step.low_m,
        step.end - step.start,
        record.hr_bpm[span],
        record.best_of(breathing)[span],
    )
    return Step(
        low_m=step.low_m,
        high_m=step.high_m,
        start=step.start + record.offset_s,
        end=step.end + record.offset_s,
        **vars(cost),
        hr=_scaling(_within(rates["hr"], step.start, step.end)),
        breathing_rate=_scaling(_within(rates["breathing_rate"], step.start, step.end)),
    )


def _anova(record: Record, rates: dict[str, Samples], steps: list[Step]) -> dict[str, StepAnova]:
    tests = {}
    for name, (times_s, values) in rates.items():
        samples = times_s + record.offset_s, values
        boxes = {s.low_m: dsp.cosine_features(_within(samples, s.start, s.end)) for s in steps}
        for measure in _COSINE:
            groups = {low_m: getattr(each, measure) for low_m, each in boxes.items() if each}
            if found := anova_by_step(groups):
                tests[f"{name}_{measure}"] = found
    return tests
