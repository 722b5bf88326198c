"""Turn RIP belts, airflow, acceleration or an ECG (EDR) into ventilation at 1 Hz.

`chain` joins the steps, in this order:

1. `belts`, `single_sensor`, `accelerometer` or `edr` makes one waveform at 20 Hz (`grid`).
   On the way, `footsteps` removes a walker's steps from each belt.
2. `airflow` integrates it, if it is a flow.
3. `smoothing` removes heartbeats, and whatever else is faster than the breaths.
4. `half_breaths` finds each inspiration and expiration.
5. `ventilation` gives tidal volume × rate for each breath, and finds the apnoeas.
6. PCHIP interpolates those values at whole seconds.

For a device that reports ventilation itself, `breath_by_breath` replaces steps 1 to 5.
"""

from dsp._respiration.accelerometer import AccelerometerVolume, Activity
from dsp._respiration.belts import BeltPair
from dsp._respiration.calibration import Calibration, breath_litres, breath_sizes, qualitative_k
from dsp._respiration.chain import BreathByBreathChain, WaveformChain
from dsp._respiration.edr import EdrVolume
from dsp._respiration.footsteps import LOWEST_RATE_FOR_STEPS_HZ
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid
from dsp._respiration.half_breaths import LONGEST_PAUSE_S, HalfBreath, as_half_breaths
from dsp._respiration.polarity import breaths_of
from dsp._respiration.single_sensor import SingleSensor
from dsp._respiration.ventilation import Knot, Pause

__all__ = [
    "LONGEST_PAUSE_S",
    "LOWEST_RATE_FOR_STEPS_HZ",
    "WAVEFORM_RATE_HZ",
    "AccelerometerVolume",
    "Activity",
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
