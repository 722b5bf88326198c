"""Compute every section of an analysis that a recording has the signals for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import dsp
from streamer._analysis.exercise import ExerciseSection, exercise_section
from streamer._analysis.hrv import HrvSection, hrv_section
from streamer._analysis.oximetry import OximetrySection, oximetry_section
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError, Reasons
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
    """The result of `analyze`. A section that is None has its reason in `reasons`.

    The fields are the keys of the JSON, except those that begin with an underscore.
    """

    start: int
    """Where the stretch starts, in seconds from the recording's start."""
    end: float
    incomplete: list[str]
    """What a damaged or unfinished .pbw lacks, in words."""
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
    """The features of each window, for the report."""


def analyse(played: PlayedRecording, conditioning: Conditioning, sweep_r: bool = False) -> Analysis:
    """Compute every section. `sweep_r` adds the entropies for a range of tolerances r."""
    reasons: Reasons = {} if sweep_r else {"entropy_sweep": "it needs --sweep-r"}
    features = window_features(played, conditioning)

    def or_reason(name: str, section: Callable[[], _Section]) -> _Section | None:
        """Return a section, or note why it cannot be computed and return None."""
        try:
            return section()
        except NotEnoughDataError as error:
            reasons[name] = str(error)
            return None

    sweep = (
        or_reason("entropy_sweep", lambda: entropy_sweep(played, conditioning)) if sweep_r else None
    )
    return Analysis(
        start=played.offset_s,
        end=played.offset_s + played.summary.duration_s,
        incomplete=played.incomplete,
        conditioning=conditioning,
        variables=or_reason("variables", lambda: variables(played, features, reasons)),
        entropy_sweep=sweep,
        volume_spectrum=or_reason("volume_spectrum", lambda: volume_section(played)),
        hrv=or_reason("hrv", lambda: hrv_section(played, reasons)),
        scaling=or_reason("scaling", lambda: scaling_section(played, reasons)),
        exercise=or_reason("exercise", lambda: exercise_section(played, reasons)),
        oximetry=or_reason("oximetry", lambda: oximetry_section(played, reasons)),
        reasons=reasons,
        _features=features,
    )
