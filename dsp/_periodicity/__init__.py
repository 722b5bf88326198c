"""Find and measure cycles of waxing and waning in a 1 Hz series."""

from dsp._periodicity.autocorrelation import (
    Periodicity,
    measure_periodicity,
    median_depth,
    visible_deep_cycles,
)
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
from dsp._periodicity.rules import STEP_S, WINDOW_S, Grades, PbRules
from dsp._periodicity.surrogate_waves import Waves, find_waves
from dsp._periodicity.troughs import Trough, TroughFinder

__all__ = [
    "CORRA_SHARE",
    "LEITE_L_MIN",
    "STEP_S",
    "WINDOW_S",
    "Conditioner",
    "Cycle",
    "DeepCycleFinder",
    "Effort",
    "Grades",
    "Morphology",
    "Oscillation",
    "PbRules",
    "Periodicity",
    "SlidingFeatures",
    "Trough",
    "TroughFinder",
    "Waves",
    "crest_share",
    "find_waves",
    "loop_gain",
    "measure_oscillation",
    "measure_periodicity",
    "median_depth",
    "spo2_delay_s",
    "trough_effort",
    "under_half_s",
    "visible_deep_cycles",
    "waxes_and_wanes",
]
