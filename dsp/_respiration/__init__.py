"""Turn belts (RIP), airflow, acceleration or an ECG (EDR) into ventilation at 1 Hz."""

from dsp._respiration.accelerometer import AccelerometerVolume
from dsp._respiration.belts import BeltPair, SingleSensor
from dsp._respiration.calibration import Calibration, breath_litres, breath_sizes, qualitative_k
from dsp._respiration.chain import BreathByBreathChain, WaveformChain
from dsp._respiration.edr import EdrVolume
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid
from dsp._respiration.half_breaths import LONGEST_PAUSE_S, HalfBreath, as_half_breaths, breaths_of
from dsp._respiration.ventilation import Knot, Pause

__all__ = [
    "LONGEST_PAUSE_S",
    "WAVEFORM_RATE_HZ",
    "AccelerometerVolume",
    "BeltPair",
    "BreathByBreathChain",
    "Calibration",
    "EdrVolume",
    "HalfBreath",
    "Knot",
    "Pause",
    "SingleSensor",
    "WaveformChain",
    "WaveformGrid",
    "as_half_breaths",
    "breath_litres",
    "breath_sizes",
    "breaths_of",
    "qualitative_k",
]
