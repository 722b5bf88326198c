"""Scaling and randomness of heart and breathing rates (Wesfreid and Billat 2011).

They are measured over the whole recording, and over each step of altitude.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import dsp
from devices import Role
from dsp._base import Floats, finite_mean
from streamer._analysis.altitude import altitude_m
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError, Reasons

STEP_M, WIDE_STEP_M = 250, 500
STEP_MEASURES = ("beta", "low_share", "entropy")
"""The measures of the local cosine transform, which the paper takes over the narrow steps."""
WIDE_STEP_MEASURES = ("alpha1", "alpha2", "tau1", "tau2")
"""The measures that it takes over the wide steps, because they need more values."""

_FEWEST_VALUES = {
    **dict.fromkeys(STEP_MEASURES, 128),
    **{"alpha1": 20, "alpha2": 360, "tau1": 96, "tau2": 1656},
}
_WITHOUT_RATE = {"hr": "it needs a heart rate", "breathing_rate": "it needs breaths"}
_ONLY_MEAN = {
    "hr": "the pulse's readings are too far apart to give more than its mean",
    "breathing_rate": "the device's breathing rate is an average, which gives only its mean",
}


class _Rate(NamedTuple):
    """The values of one rate, without the missing ones."""

    times_s: Floats
    values: Floats
    is_resolved: bool
    """Whether they follow the rate closely enough to show its scaling."""

    def between(self, start_s: float, end_s: float) -> "_Rate":
        inside = slice(*np.searchsorted(self.times_s, [start_s, end_s]))
        return _Rate(self.times_s[inside], self.values[inside], self.is_resolved)


@dataclass(frozen=True)
class RateScaling:
    """The scaling of one rate. A measure is NaN if there are too few values for it.

    `beta`, `low_share` and `entropy` are means over the boxes of the local cosine transform.
    """

    values: int
    """How many values of the rate there were."""
    mean: float
    beta: float
    """The log-log slope of the coefficients. The more negative it is, the smoother the rate."""
    low_share: float
    """The share of the energy that lies in the lower half of the frequencies."""
    entropy: float
    alpha1: float
    """The exponent of detrended fluctuation analysis (DFA), at short scales."""
    alpha2: float
    """The same at long scales."""
    tau1: float
    """The exponent of the wavelet leaders, at short scales."""
    tau2: float
    """The same at long scales."""


@dataclass(frozen=True)
class Step(dsp.AltitudeStep, dsp.ClimbingCost):
    """One step of altitude, with the cost of climbing it and the scaling of both rates."""

    hr: RateScaling | None
    breathing_rate: RateScaling | None


@dataclass(frozen=True)
class StepPair:
    """The test between two steps, which are named by their lowest altitudes."""

    lower_m: float
    upper_m: float
    p: float
    """The p-value, with Bonferroni's correction."""


@dataclass(frozen=True)
class StepAnova:
    """A one-way ANOVA of one measure across the steps of altitude."""

    f: float
    p: float
    pairs: list[StepPair]


@dataclass(frozen=True)
class ScalingSection:
    """The scaling of both rates, over the whole recording and by step of altitude."""

    one_value_per: str
    """It is "breath", or "second" if the recording shows no single breaths."""
    hr: RateScaling | None
    breathing_rate: RateScaling | None
    steps: list[Step] | None
    wide_steps: list[Step] | None
    """The same with steps of `WIDE_STEP_M` in place of `STEP_M`."""
    anova: dict[str, StepAnova] | None
    """For each measure of the cosine transform, a test of its boxes across the steps."""


def scaling_section(played: PlayedRecording, reasons: Reasons) -> ScalingSection:
    """Measure the scaling of both rates, and note in `reasons` why any value is missing."""
    per = "breath" if played.breaths else "second"
    rates = _rates(played)
    whole = {name: _scaling(rate) for name, rate in rates.items()}
    if not any(whole.values()):
        least = _FEWEST_VALUES["alpha1"]
        raise NotEnoughDataError(f"it needs {least} breaths or more, or a heart rate")
    for name, found in whole.items():
        reasons |= _why_missing("scaling", name, rates[name], found, per)

    altitude = altitude_m(played)

    def measure_steps(size_m: int, path: str) -> list[Step]:
        steps = [_step(played, rates, step) for step in dsp.altitude_steps(altitude, size_m)]
        if not steps:
            reasons[path] = _what_steps_need(played, altitude)
        for place, step in enumerate(steps):
            for name, rate in rates.items():
                found = getattr(step, name)
                reasons.update(_why_missing(f"{path}.{place}", name, rate, found, per))
        return steps

    steps = measure_steps(STEP_M, "scaling.steps")
    wide_steps = measure_steps(WIDE_STEP_M, "scaling.wide_steps")
    anova = _anova(played, rates, steps)
    if not anova:
        reasons["scaling.anova"] = f"it needs two steps of altitude with 256 {per}s in each"
        if not any(rate.is_resolved for rate in rates.values()):
            reasons["scaling.anova"] = "it needs single breaths, or a pulse every few seconds"
    return ScalingSection(
        one_value_per=per,
        hr=whole["hr"],
        breathing_rate=whole["breathing_rate"],
        steps=steps or None,
        wide_steps=wide_steps or None,
        anova=anova or None,
    )


def _what_steps_need(played: PlayedRecording, altitude: Floats) -> str:
    if not np.isnan(altitude).all():
        return "it needs a larger ascent"
    if played.samples.keys() & {Role.ALTITUDE, Role.PRESSURE}:
        return "no value of its altitude or pressure is possible: give the unit in its label"
    return "it needs an altitude or barometric channel"


def anova_by_step(groups: Mapping[float, Sequence[float] | Floats]) -> StepAnova | None:
    """Test values that are grouped by the lowest altitude of their step, if there are enough."""
    lows_m = sorted(groups)
    found = dsp.anova([groups[low_m] for low_m in lows_m])
    pairs = [StepPair(lows_m[a], lows_m[b], p) for (a, b), p in found.pairs.items()]
    return StepAnova(found.f, found.p, pairs) if pairs else None


def _rates(played: PlayedRecording) -> dict[str, _Rate]:
    """Return the heart rate and the breathing rate, with one value a breath as in the paper.

    If there are no breaths, each has one value a second, and the breathing rate is a device's.
    """

    def present(times_s: Floats, values: Floats, is_resolved: bool) -> _Rate:
        has_value = np.isfinite(values)
        return _Rate(times_s[has_value], values[has_value], is_resolved)

    seconds = np.arange(played.seconds, dtype=np.float64)
    is_resolved = not all(map(played.is_mostly_slow, played.hearts))
    hr_bpm = played.resolved_hr_bpm if is_resolved else played.hr_bpm
    if not (breaths := played.breaths):
        return {
            "hr": present(seconds, hr_bpm, is_resolved),
            "breathing_rate": present(seconds, played.reported_breaths_per_min, is_resolved=False),
        }
    return {
        "hr": present(breaths.times_s, np.interp(breaths.times_s, seconds, hr_bpm), is_resolved),
        "breathing_rate": present(breaths.times_s, breaths.per_min, is_resolved=True),
    }


def _scaling(rate: _Rate) -> RateScaling | None:
    values = rate.values
    if len(values) < _FEWEST_VALUES["alpha1"]:
        return None
    if not rate.is_resolved:
        unknown = dict.fromkeys(_FEWEST_VALUES, math.nan)
        return RateScaling(values=len(values), mean=float(values.mean()), **unknown)
    boxes = dsp.cosine_features(values)
    return RateScaling(
        values=len(values),
        mean=float(values.mean()),
        **{
            name: finite_mean(getattr(boxes, name)) if boxes else math.nan for name in STEP_MEASURES
        },
        alpha1=dsp.dfa(values, range(4, 11)),
        alpha2=dsp.dfa(values, range(11, 181)),
        tau1=dsp.leader_exponent(values, range(1, 4)),
        tau2=dsp.leader_exponent(values, range(4, 8)),
    )


def _why_missing(path: str, name: str, rate: _Rate, found: RateScaling | None, per: str) -> Reasons:
    """Return the reasons for what is missing from the scaling of one rate, under `path`."""
    if found is None:
        return {f"{path}.{name}": _WITHOUT_RATE[name]}
    if not rate.is_resolved:
        return {f"{path}.{name}.{measure}": _ONLY_MEAN[name] for measure in _FEWEST_VALUES}
    reasons = {}
    for measure, fewest in _FEWEST_VALUES.items():
        if math.isnan(getattr(found, measure)):
            short = f"it needs {fewest:,} {per}s, and there are {found.values:,}"
            reason = short if found.values < fewest else "the rate is constant"
            reasons[f"{path}.{name}.{measure}"] = reason
    return reasons


def _step(played: PlayedRecording, rates: dict[str, _Rate], step: dsp.AltitudeStep) -> Step:
    span = slice(step.start, step.end)
    cost = dsp.climbing_cost(
        step.high_m - step.low_m,
        step.end - step.start,
        played.hr_bpm[span],
        played.any_breaths_per_min[span],
    )
    return Step(
        low_m=step.low_m,
        high_m=step.high_m,
        start=step.start + played.offset_s,
        end=step.end + played.offset_s,
        **vars(cost),
        hr=_scaling(rates["hr"].between(step.start, step.end)),
        breathing_rate=_scaling(rates["breathing_rate"].between(step.start, step.end)),
    )


def _anova(
    played: PlayedRecording, rates: dict[str, _Rate], steps: list[Step]
) -> dict[str, StepAnova]:
    """Test each measure of the cosine transform across the steps, with a value for each box."""
    tests = {}
    for name, rate in rates.items():
        if not rate.is_resolved:
            continue
        moved = rate._replace(times_s=rate.times_s + played.offset_s)
        boxes = {s.low_m: dsp.cosine_features(moved.between(s.start, s.end).values) for s in steps}
        for measure in STEP_MEASURES:
            groups = {low_m: getattr(each, measure) for low_m, each in boxes.items() if each}
            if found := anova_by_step(groups):
                tests[f"{name}_{measure}"] = found
    return tests
