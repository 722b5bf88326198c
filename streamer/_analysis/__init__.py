"""Analyse one finished recording by the five papers. Each section of `analyze` has a file."""

from streamer._analysis.altitude import altitude_m
from streamer._analysis.exercise import ExerciseSection
from streamer._analysis.hrv import HrvSection
from streamer._analysis.measures import (
    COST_NAMES,
    MEASURES,
    RATE_NAMES,
    SCALING_NAMES,
    SECTION_NAMES,
    measure_values,
)
from streamer._analysis.played import PlayedRecording
from streamer._analysis.playing import Stretch, play_stretch
from streamer._analysis.reasons import Reasons
from streamer._analysis.scaling import (
    STEP_M,
    STEP_MEASURES,
    WIDE_STEP_M,
    WIDE_STEP_MEASURES,
    RateScaling,
    ScalingSection,
    Step,
    StepAnova,
    anova_by_step,
)
from streamer._analysis.sections import Analysis, analyse
from streamer._analysis.table import NO_VALUE, Table, format_p, format_value
from streamer._analysis.terminal import describe_analysis
from streamer._analysis.variables import Conditioning, window_series

__all__ = [
    "COST_NAMES",
    "MEASURES",
    "NO_VALUE",
    "RATE_NAMES",
    "SCALING_NAMES",
    "SECTION_NAMES",
    "STEP_M",
    "STEP_MEASURES",
    "WIDE_STEP_M",
    "WIDE_STEP_MEASURES",
    "Analysis",
    "Conditioning",
    "ExerciseSection",
    "HrvSection",
    "PlayedRecording",
    "RateScaling",
    "Reasons",
    "ScalingSection",
    "Step",
    "StepAnova",
    "Stretch",
    "Table",
    "altitude_m",
    "analyse",
    "anova_by_step",
    "describe_analysis",
    "format_p",
    "format_value",
    "measure_values",
    "play_stretch",
    "window_series",
]
