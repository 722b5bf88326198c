"""Signal processing for periodic breathing: arrays in, arrays and numbers out.

Functions take arrays of any real dtype and layout. A value that is undefined for the
input is NaN.
"""

from dsp.ar import ArSpectrum, ar_spectrum
from dsp.beats import detect_beats
from dsp.calibration import Calibration
from dsp.coherence import Coherence, ar_coherence
from dsp.entropy import approximate_entropy, sample_entropy
from dsp.window import WindowFeatures, window_features

__all__ = [
    "ArSpectrum",
    "Calibration",
    "Coherence",
    "WindowFeatures",
    "approximate_entropy",
    "ar_coherence",
    "ar_spectrum",
    "detect_beats",
    "sample_entropy",
    "window_features",
]
