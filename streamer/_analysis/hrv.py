"""LF/HFn, always beside the variability of the breathing rate that confounds it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import dsp
from dsp._base import Floats, runs_of
from streamer._analysis.reasons import LackingError, Reasons
from streamer._analysis.record import Record

_PART_S, _SHORTEST_PART_S = 300, 120  # the paper's series are 5 minutes long
_LONGEST_RR_S = 5.0  # a few beats may be removed from a part; more is a gap
# The paper's varying breather, whose index rose a millionfold, has 0.24.
HIGH_VARIABILITY = 0.2
_SLOWEST_PER_MIN = 5.4  # 0.09 Hz: slower breathing is itself LF


@dataclass(frozen=True)
class HrvPart:
    start: float
    end: float
    lf_hf_n: float
    breathing_rate_cv: float
    confounded: bool | None
    """None where there is no breathing signal to tell."""


@dataclass(frozen=True)
class HrvSection:
    """Medians over the parts."""

    lf_hf_n: float
    lf_hf_n_high_passed: float
    lf_hf_n_unconfounded: float
    breaths_per_min: float
    breathing_rate_cv: float
    confounded: bool | None
    note: str | None
    parts: list[HrvPart]


def hrv_section(record: Record, reasons: Reasons) -> HrvSection:
    parts, high_passed, rates, causes = [], [], [], set[str]()
    for times_s, rr_ms in _parts(record):
        if math.isnan(index := dsp.lf_hf_n(rr_ms, times_s=times_s)):
            continue
        high_passed.append(dsp.lf_hf_n(rr_ms, high_pass=True, times_s=times_s))
        start_s, end_s = float(times_s[0]), float(times_s[-1])
        per_min = np.empty(0)
        if breaths := record.breaths:
            per_min = breaths.per_min[slice(*np.searchsorted(breaths.times_s, [start_s, end_s]))]
        rates.append(rate := dsp.quartiles(per_min).median)
        variability = dsp.rate_variability(per_min)
        found = {
            "there is PB": any(
                e.start < end_s and start_s < e.end for e in record.summary.episodes
            ),
            "the breathing rate varies": variability > HIGH_VARIABILITY,
            "breathing is slow enough to be LF itself": rate < _SLOWEST_PER_MIN,
        }
        causes |= {cause for cause, is_so in found.items() if is_so}
        verdict = any(found.values()) or (None if math.isnan(variability) else False)
        span_s = start_s + record.offset_s, end_s + record.offset_s
        parts.append(HrvPart(*span_s, index, variability, verdict))
    if not parts:
        raise LackingError("it needs 2 minutes of unbroken heartbeats that vary")

    variability = _median([part.breathing_rate_cv for part in parts])
    clean = _median([part.lf_hf_n for part in parts if part.confounded is False])
    count = sum(bool(part.confounded) for part in parts)
    confounded: bool | None = False
    note = None
    if count:
        # PB anywhere counts, since it raises the index of the parts that it is in many times over.
        confounded = "there is PB" in causes or 2 * count >= len(parts)
        note = f"in {count} of {len(parts)} parts {', or '.join(sorted(causes))}"
    if math.isnan(variability):
        for name in ("breaths_per_min", "breathing_rate_cv"):
            reasons[f"hrv.{name}"] = "it needs single breaths beside the beats"
        confounded = confounded or None
        note = note or "with no breathing signal, a varying breathing rate cannot be ruled out"
    if math.isnan(clean):
        reasons["hrv.lf_hf_n_unconfounded"] = "it needs a part with steady breathing and no PB"
    return HrvSection(
        lf_hf_n=_median([part.lf_hf_n for part in parts]),
        lf_hf_n_high_passed=_median(high_passed),
        lf_hf_n_unconfounded=clean,
        breaths_per_min=_median(rates),
        breathing_rate_cv=variability,
        confounded=confounded,
        note=note,
        parts=parts,
    )


def _parts(record: Record) -> Iterator[tuple[Floats, Floats]]:
    """The beats' times and intervals, in unbroken parts of about five minutes."""
    beats = [record.heart_rates(heart) for heart in record.single_beats]
    if not beats:
        raise LackingError("it needs single beats, from an ECG or RR intervals")
    most = max(len(times_s) for times_s, _ in beats)
    times_s, bpm = next(each for each in beats if 2 * len(each[0]) >= most)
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
