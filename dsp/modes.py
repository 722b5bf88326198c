"""Keep the import path of version 0.1 working. New code imports `dsp.emd`."""

from dsp.emd import (
    NoiseTest,
    breaths_before_peak,
    count_peaks,
    empirical_modes,
    find_gasps,
    hilbert_spectrum,
    white_noise_test,
)

__all__ = [
    "NoiseTest",
    "breaths_before_peak",
    "count_peaks",
    "empirical_modes",
    "find_gasps",
    "hilbert_spectrum",
    "white_noise_test",
]
