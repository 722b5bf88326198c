"""Find and measure cycles of waxing and waning in a 1 Hz series."""

from dsp._periodicity.autocorrelation import (
    HISTORY_S,
    Periodicity,
    measure_periodicity,
    median_depth,
    seen_deep_cycles,
)
from dsp._periodicity.deep_cycles import CYCLE_RANGE_S, FEWEST_CYCLES, Cycle, DeepCycles, is_alike
from dsp._periodicity.exercise_oscillation import CORRA_SHARE, LEITE_L_MIN, measure_oscillation
from dsp._periodicity.features import Conditioner, SlidingFeatures
from dsp._periodicity.morphology import (
    Morphology,
    is_obstructed,
    loop_gain,
    spo2_delay_s,
    under_half_s,
    waxes_and_wanes,
)
from dsp._periodicity.rules import STEP_S, WINDOW_S
from dsp._periodicity.surrogate_waves import SHORTEST_WAVE_S, Waves, find_waves
from dsp._periodicity.troughs import Trough, TroughFinder

__all__ = [
    "CORRA_SHARE",
    "CYCLE_RANGE_S",
    "FEWEST_CYCLES",
    "HISTORY_S",
    "LEITE_L_MIN",
    "SHORTEST_WAVE_S",
    "STEP_S",
    "WINDOW_S",
    "Conditioner",
    "Cycle",
    "DeepCycles",
    "Morphology",
    "Periodicity",
    "SlidingFeatures",
    "Trough",
    "TroughFinder",
    "Waves",
    "find_waves",
    "is_alike",
    "is_obstructed",
    "loop_gain",
    "measure_oscillation",
    "measure_periodicity",
    "median_depth",
    "seen_deep_cycles",
    "spo2_delay_s",
    "under_half_s",
    "waxes_and_wanes",
]
