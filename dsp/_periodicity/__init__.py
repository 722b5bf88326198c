"""Find and measure cycles of waxing and waning in a 1 Hz series."""

from dsp._periodicity.deep_cycles import Cycle, DeepCycleFinder
from dsp._periodicity.exercise_oscillation import (
    CORRA_SHARE,
    LEITE_L_MIN,
    Oscillation,
    measure_oscillation,
)
from dsp._periodicity.features import Conditioner, SlidingFeatures
from dsp._periodicity.morphology import (
    Effort,
    Morphology,
    crest_share,
    loop_gain,
    spo2_delay_s,
    trough_effort,
    under_half_s,
    waxes_and_wanes,
)
from dsp._periodicity.rhythm import Rhythm, measure_rhythm
from dsp._periodicity.rhythm_cycles import find_cycles, median_depth
from dsp._periodicity.rules import LOOKBACK_S, STEP_S, WINDOW_S, PbRules
from dsp._periodicity.troughs import Trough, TroughFinder

__all__ = [
    "CORRA_SHARE",
    "LEITE_L_MIN",
    "LOOKBACK_S",
    "STEP_S",
    "WINDOW_S",
    "Conditioner",
    "Cycle",
    "DeepCycleFinder",
    "Effort",
    "Morphology",
    "Oscillation",
    "PbRules",
    "Rhythm",
    "SlidingFeatures",
    "Trough",
    "TroughFinder",
    "crest_share",
    "find_cycles",
    "loop_gain",
    "measure_oscillation",
    "measure_rhythm",
    "median_depth",
    "spo2_delay_s",
    "trough_effort",
    "under_half_s",
    "waxes_and_wanes",
]
