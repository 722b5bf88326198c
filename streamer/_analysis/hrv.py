"""Heart rate variability as LF/HFn (García-González et al. 2000).

A varying breathing rate confounds the index, so the two are always given together.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

import numpy as np

import dsp
from dsp._base import Floats, runs_of
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError, Reasons

_PART_S = 300  # the length of the paper's series
_SHORTEST_PART_S = 120
_LONGEST_RR_S = 5.0  # a few beats may be removed from a part; more is a gap
# The paper's simulated breathing, which raised the index a millionfold, varies by 0.24.
_HIGH_VARIABILITY = 0.2
_SLOWEST_PER_MIN = 5.4  # 0.09 Hz: slower breathing is itself LF


class _Confounder(StrEnum):
    """What can raise LF/HFn without any change in autonomic balance."""

    PB = "there is PB"
    VARYING_RATE = "the breathing rate varies"
    SLOW_BREATHING = "breathing is slow enough to be LF itself"


@dataclass(frozen=True)
class HrvPart:
    """The index of about five minutes of unbroken heartbeats."""

    start: float
    end: float
    lf_hf_n: float
    breathing_rate_cv: float
    """The SD of the breathing rate over its mean."""
    confounded: bool | None
    """It is None if there is no breathing signal to decide by."""


@dataclass(frozen=True)
class HrvSection:
    """The medians over a recording's parts, and the parts themselves."""

    lf_hf_n: float
    lf_hf_n_high_passed: float
    lf_hf_n_unconfounded: float
    """The median over the parts that are known not to be confounded."""
    breaths_per_min: float
    breathing_rate_cv: float
    confounded: bool | None
    note: str | None
    """What confounds the index, in words."""
    parts: list[HrvPart]


def hrv_section(played: PlayedRecording, reasons: Reasons) -> HrvSection:
    """Compute LF/HFn for each part of the recording, and say whether breathing confounds it."""
    parts, high_passed, rates = [], [], []
    all_confounders: set[_Confounder] = set()
    for times_s, rr_ms in _split_into_parts(played):
        index = dsp.lf_hf_n(rr_ms, times_s=times_s)
        if math.isnan(index):
            continue
        high_passed.append(dsp.lf_hf_n(rr_ms, high_pass=True, times_s=times_s))
        start_s, end_s = float(times_s[0]), float(times_s[-1])
        per_min = np.empty(0)
        if breaths := played.breaths:
            per_min = breaths.per_min[slice(*np.searchsorted(breaths.times_s, [start_s, end_s]))]
        rate = dsp.quartiles(per_min).median
        rates.append(rate)
        variability = dsp.rate_variability(per_min)

        confounders = set()
        if any(each.start < end_s and start_s < each.end for each in played.summary.episodes):
            confounders.add(_Confounder.PB)
        if variability > _HIGH_VARIABILITY:
            confounders.add(_Confounder.VARYING_RATE)
        if rate < _SLOWEST_PER_MIN:
            confounders.add(_Confounder.SLOW_BREATHING)
        all_confounders |= confounders
        is_unknown = not confounders and math.isnan(variability)
        parts.append(
            HrvPart(
                start=start_s + played.offset_s,
                end=end_s + played.offset_s,
                lf_hf_n=index,
                breathing_rate_cv=variability,
                confounded=None if is_unknown else bool(confounders),
            )
        )
    if not parts:
        raise NotEnoughDataError("it needs 2 minutes of unbroken heartbeats that vary")

    variability = _median([part.breathing_rate_cv for part in parts])
    unconfounded = _median([part.lf_hf_n for part in parts if part.confounded is False])
    count = sum(bool(part.confounded) for part in parts)
    confounded: bool | None = False
    note = None
    if count:
        # PB in any part is enough, because it raises that part's index many times over.
        confounded = _Confounder.PB in all_confounders or 2 * count >= len(parts)
        note = f"in {count} of {len(parts)} parts {', or '.join(sorted(all_confounders))}"
    if math.isnan(variability):
        for name in ("breaths_per_min", "breathing_rate_cv"):
            reasons[f"hrv.{name}"] = "it needs single breaths beside the beats"
        confounded = confounded or None
        note = note or "with no breathing signal, a varying breathing rate cannot be ruled out"
    if math.isnan(unconfounded):
        reasons["hrv.lf_hf_n_unconfounded"] = "it needs a part with steady breathing and no PB"
    return HrvSection(
        lf_hf_n=_median([part.lf_hf_n for part in parts]),
        lf_hf_n_high_passed=_median(high_passed),
        lf_hf_n_unconfounded=unconfounded,
        breaths_per_min=_median(rates),
        breathing_rate_cv=variability,
        confounded=confounded,
        note=note,
        parts=parts,
    )


def _split_into_parts(played: PlayedRecording) -> Iterator[tuple[Floats, Floats]]:
    """Yield the times and RR intervals of the beats, in unbroken parts of about five minutes.

    They come from the best signal that shows at least half as many beats as any other.
    """
    beats = [played.heart_rates(heart) for heart in played.beat_by_beat_hearts]
    if not beats:
        raise NotEnoughDataError("it needs single beats, from an ECG or RR intervals")
    most = max(len(times_s) for times_s, _ in beats)
    times_s, bpm = next((times_s, bpm) for times_s, bpm in beats if 2 * len(times_s) >= most)
    is_later = np.diff(times_s, prepend=-np.inf) > 0
    times_s, bpm = times_s[is_later], bpm[is_later]
    for run in runs_of(np.diff(times_s) <= _LONGEST_RR_S):
        first_s, last_s = times_s[run.start], times_s[run.stop]
        if last_s - first_s >= _SHORTEST_PART_S:
            count = max(1, round((last_s - first_s) / _PART_S))
            edges = np.searchsorted(times_s, np.linspace(first_s, last_s, count + 1))
            for first, last in pairwise(edges):
                yield times_s[first : last + 1], 60_000 / bpm[first : last + 1]


def _median(values: list[float]) -> float:
    return dsp.quartiles(values).median
