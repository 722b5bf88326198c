"""Every section that a recording has the signals for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import dsp
from streamer._analysis.exercise import ExerciseSection, exercise_section
from streamer._analysis.hrv import HrvSection, hrv_section
from streamer._analysis.oximetry import OximetrySection, oximetry_section
from streamer._analysis.reasons import LackingError, Reasons
from streamer._analysis.record import Record
from streamer._analysis.scaling import ScalingSection, scaling_section
from streamer._analysis.variables import (
    Conditioning,
    SweptEntropy,
    entropy_sweep,
    variables,
    window_features,
)
from streamer._analysis.volume import VolumeSection, volume_section

_Section = TypeVar("_Section")


@dataclass(frozen=True)
class Analysis:
    start: int
    end: float
    incomplete: list[str]
    conditioning: Conditioning
    variables: dsp.PeriodVariables | None
    entropy_sweep: list[SweptEntropy] | None
    volume_spectrum: VolumeSection | None
    hrv: HrvSection | None
    scaling: ScalingSection | None
    exercise: ExerciseSection | None
    oximetry: OximetrySection | None
    reasons: Reasons
    _features: list[dsp.WindowFeatures] = field(repr=False)
    """Each window's."""


def analyse(record: Record, conditioning: Conditioning, sweep_r: bool = False) -> Analysis:
    reasons: Reasons = {} if sweep_r else {"entropy_sweep": "it needs --sweep-r"}
    features = window_features(record, conditioning)

    def tried(name: str, section: Callable[[], _Section]) -> _Section | None:
        try:
            return section()
        except LackingError as lack:
            reasons[name] = str(lack)
            return None

    sweep = tried("entropy_sweep", lambda: entropy_sweep(record, conditioning)) if sweep_r else None
    return Analysis(
        start=record.offset_s,
        end=record.offset_s + record.summary.duration_s,
        incomplete=record.incomplete,
        conditioning=conditioning,
        variables=tried("variables", lambda: variables(record, features, reasons)),
        entropy_sweep=sweep,
        volume_spectrum=tried("volume_spectrum", lambda: volume_section(record)),
        hrv=tried("hrv", lambda: hrv_section(record, reasons)),
        scaling=tried("scaling", lambda: scaling_section(record, reasons)),
        exercise=tried("exercise", lambda: exercise_section(record, reasons)),
        oximetry=tried("oximetry", lambda: oximetry_section(record)),
        reasons=reasons,
        _features=features,
    )
