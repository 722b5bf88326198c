"""Signal processing for periodic breathing: arrays in, arrays and numbers out.

Functions take arrays of any real dtype and layout. A value that is undefined for the
input is NaN.
"""

from dsp.ar import ArSpectrum, ar_spectrum
from dsp.beats import detect_beats
from dsp.calibration import Calibration
from dsp.climbing import (
    AltitudeStep,
    ClimbingCost,
    altitude_steps,
    climbing_cost,
    pressure_altitude,
)
from dsp.coherence import Coherence, ar_coherence
from dsp.cosine import CosineFeatures, cosine_features, inverse_local_cosine, local_cosine
from dsp.discriminant import Discrimination, discriminate
from dsp.emd import (
    NoiseTest,
    breaths_before_peak,
    count_peaks,
    empirical_modes,
    find_gasps,
    hilbert_spectrum,
    white_noise_test,
)
from dsp.entropy import approximate_entropy, entropies, sample_entropy
from dsp.hrv import lf_hf_n, rate_variability
from dsp.oximetry import Dip, desaturation_index, find_dips, hypoxic_burden, time_under_s
from dsp.roc import Roc, roc_curve
from dsp.scaling import dfa, leader_exponent, wavelet_leaders
from dsp.statistics import (
    Anova,
    Quartiles,
    Significance,
    anova,
    bonferroni,
    correlation,
    mann_whitney,
    paired_t,
    quartiles,
    student_t,
)
from dsp.variables import PeriodVariables, cubic_series, high_passed, period_variables
from dsp.volume import VolumeSpectrum, volume_spectrum
from dsp.window import WindowFeatures, window_features

__all__ = [
    "AltitudeStep",
    "Anova",
    "ArSpectrum",
    "Calibration",
    "ClimbingCost",
    "Coherence",
    "CosineFeatures",
    "Dip",
    "Discrimination",
    "NoiseTest",
    "PeriodVariables",
    "Quartiles",
    "Roc",
    "Significance",
    "VolumeSpectrum",
    "WindowFeatures",
    "altitude_steps",
    "anova",
    "approximate_entropy",
    "ar_coherence",
    "ar_spectrum",
    "bonferroni",
    "breaths_before_peak",
    "climbing_cost",
    "correlation",
    "cosine_features",
    "count_peaks",
    "cubic_series",
    "desaturation_index",
    "detect_beats",
    "dfa",
    "discriminate",
    "empirical_modes",
    "entropies",
    "find_dips",
    "find_gasps",
    "high_passed",
    "hilbert_spectrum",
    "hypoxic_burden",
    "inverse_local_cosine",
    "leader_exponent",
    "lf_hf_n",
    "local_cosine",
    "mann_whitney",
    "paired_t",
    "period_variables",
    "pressure_altitude",
    "quartiles",
    "rate_variability",
    "roc_curve",
    "sample_entropy",
    "student_t",
    "time_under_s",
    "volume_spectrum",
    "wavelet_leaders",
    "white_noise_test",
    "window_features",
]
