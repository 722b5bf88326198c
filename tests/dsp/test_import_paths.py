"""Every public name of version 0.1 still imports from the path that it had."""

import importlib

import pytest

import dsp

NAMES_IN_0_1 = {
    "dsp": """
        AltitudeStep Anova ArSpectrum Calibration ClimbingCost Coherence
        CosineFeatures Dip Discrimination NoiseTest PeriodVariables Quartiles Roc
        Significance VolumeSpectrum WindowFeatures altitude_steps anova
        approximate_entropy ar_coherence ar_spectrum bonferroni breaths_before_peak
        climbing_cost correlation cosine_features count_peaks cubic_series
        desaturation_index detect_beats dfa discriminate empirical_modes entropies
        find_dips find_gasps high_passed hilbert_spectrum hypoxic_burden
        inverse_local_cosine leader_exponent lf_hf_n local_cosine mann_whitney
        paired_t period_variables pressure_altitude quartiles rate_variability
        roc_curve sample_entropy student_t time_under_s volume_spectrum
        wavelet_leaders white_noise_test window_features
    """,
    "dsp.ar": "ArSpectrum ar_spectrum",
    "dsp.beats": "detect_beats",
    "dsp.calibration": "Calibration",
    "dsp.climbing": "AltitudeStep ClimbingCost altitude_steps climbing_cost pressure_altitude",
    "dsp.coherence": "Coherence ar_coherence",
    "dsp.cosine": "CosineFeatures cosine_features inverse_local_cosine local_cosine",
    "dsp.discriminant": "Discrimination discriminate",
    "dsp.entropy": "approximate_entropy entropies sample_entropy",
    "dsp.groups": """
        Anova Quartiles Significance anova bonferroni correlation mann_whitney
        paired_t quartiles student_t
    """,
    "dsp.hrv": "lf_hf_n rate_variability",
    "dsp.modes": """
        NoiseTest breaths_before_peak count_peaks empirical_modes find_gasps
        hilbert_spectrum white_noise_test
    """,
    "dsp.oximetry": "Dip desaturation_index find_dips hypoxic_burden time_under_s",
    "dsp.period": "PeriodVariables cubic_series high_passed period_variables",
    "dsp.roc": "Roc roc_curve",
    "dsp.scaling": "dfa leader_exponent wavelet_leaders",
    "dsp.volume": "VolumeSpectrum volume_spectrum",
    "dsp.window": "WindowFeatures window_features",
}


@pytest.mark.parametrize("path", NAMES_IN_0_1)
def test_each_name_imports_from_its_path_and_is_the_one_in_dsp(path):
    module = importlib.import_module(path)
    for name in NAMES_IN_0_1[path].split():
        assert name in module.__all__
        assert getattr(module, name) is getattr(dsp, name)
