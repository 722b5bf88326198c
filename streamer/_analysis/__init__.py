"""A finished recording, by the five papers: one file for each section of `analyze`."""

from streamer._analysis.exercise import ExerciseSection
from streamer._analysis.hrv import HrvSection
from streamer._analysis.measures import COSTS, MEASURES, RATES, SCALING, SECTIONS, measured
from streamer._analysis.playing import Stretch, play_through
from streamer._analysis.reasons import Reasons
from streamer._analysis.record import Record
from streamer._analysis.scaling import (
    STEP_M,
    WIDE_STEP_M,
    RateScaling,
    ScalingSection,
    Step,
    StepAnova,
    altitude_m,
    anova_by_step,
)
from streamer._analysis.sections import Analysis, analyse
from streamer._analysis.table import Table, figure, p_value
from streamer._analysis.terminal import describe_analysis
from streamer._analysis.variables import Conditioning, window_series

__all__ = [
    "COSTS",
    "MEASURES",
    "RATES",
    "SCALING",
    "SECTIONS",
    "STEP_M",
    "WIDE_STEP_M",
    "Analysis",
    "Conditioning",
    "ExerciseSection",
    "HrvSection",
    "RateScaling",
    "Reasons",
    "Record",
    "ScalingSection",
    "Step",
    "StepAnova",
    "Stretch",
    "Table",
    "altitude_m",
    "analyse",
    "anova_by_step",
    "describe_analysis",
    "figure",
    "measured",
    "p_value",
    "play_through",
    "window_series",
]
