"""The measures that sum up a recording, with their keys in a cohort and their names in tables."""

import math
from dataclasses import dataclass
from typing import Any

from streamer._analysis.sections import Analysis
from streamer.events import Summary


@dataclass(frozen=True)
class Measure:
    """One number of an analysis, which a cohort can compare."""

    name: str
    """Its name for people to read."""
    section: str
    """The field of `Analysis` that holds it, or "summary" for the detector's own."""
    path: tuple[str | int, ...]
    """The attributes and indices that lead to it from its section."""


def _section(section: str, names: dict[str, str], prefix: str = "") -> dict[str, Measure]:
    """Describe measures that are plain fields of a section. `prefix` goes before each key."""
    return {prefix + key: Measure(name, section, (key,)) for key, name in names.items()}


SECTION_NAMES = {
    "summary": "pbwatch's detector",
    "variables": "The 18 variables",
    "volume_spectrum": "Spectrum of the volume",
    "hrv": "Heart rate variability",
    "scaling": "Scaling and randomness",
    "exercise": "Modes of an exercise test",
    "oximetry": "Oxygen",
}
RATE_NAMES = {"hr": "heart rate", "breathing_rate": "breathing rate"}
COST_NAMES = {
    "vertical_m_per_h": "Vertical speed, m/h",
    "beats_per_m": "Beats a metre",
    "breaths_per_m": "Breaths a metre",
}
SCALING_NAMES = {
    "beta": "β",
    "low_share": "Low share",
    "entropy": "Entropy",
    "alpha1": "α1",
    "alpha2": "α2",
    "tau1": "τ1",
    "tau2": "τ2",
}
MEASURES = {
    **_section("summary", {"score": "PB score", "pbi": "PBI, /h", "hr_bpm": "Pulse, /min"}),
    **_section(
        "variables",
        {
            "ve_p_mean": "P of VE, mean",
            "ve_p_sd": "P of VE, SD",
            "ve_fp_hz_mean": "Fp of VE, mean, Hz",
            "ve_fp_hz_sd": "Fp of VE, SD, Hz",
            "ve_slope_mean": "Slope of VE, mean",
            "ve_slope_sd": "Slope of VE, SD",
            **{f"hr_{band}": f"{band.upper()} share of HR" for band in ("vlf", "lf", "hf")},
            "hr_mean_hz": "HR, mean, Hz",
            "hr_sd_hz": "HR, SD, Hz",
            "ve_apen": "ApEn of VE",
            "ve_sampen": "SampEn of VE",
            "hr_apen": "ApEn of HR",
            "hr_sampen": "SampEn of HR",
            **{f"coh_{band}": f"{band.upper()} share of coherence" for band in ("vlf", "lf", "hf")},
        },
    ),
    **_section(
        "volume_spectrum",
        {
            "fm_hz": "Modulation peak fm, Hz",
            "pm": "Modulation power Pm",
            "sm": "Modulation slope Sm",
            "fr_hz": "Breathing peak fr, Hz",
            "pr": "Breathing power Pr",
            "sr": "Breathing slope Sr",
            "r": "R = Pm / Pr",
        },
        prefix="volume_",
    ),
    **_section("hrv", {"lf_hf_n": "LF/HFn", "breathing_rate_cv": "Breathing rate, SD / mean"}),
    **{
        f"{rate}_{key}": Measure(f"{name} of {words}", "scaling", (rate, key))
        for rate, words in RATE_NAMES.items()
        for key, name in SCALING_NAMES.items()
    },
    **{
        f"peaks_{mode + 1}": Measure(f"Peaks Δ{mode + 1}", "exercise", ("peak_counts", mode))
        for mode in range(5)
    },
    "spo2": Measure("SpO2, mean, %", "oximetry", ("mean",)),
    **_section(
        "oximetry",
        {"odi3": "ODI 3, /h", "odi4": "ODI 4, /h", "hypoxic_burden": "Hypoxic burden, %·min/h"},
    ),
}


def measure_values(summary: Summary, analysis: Analysis) -> dict[str, float]:
    """Return the value of every measure, with NaN for those that the recording lacks."""
    found = {}
    for key, measure in MEASURES.items():
        value: Any = summary if measure.section == "summary" else getattr(analysis, measure.section)
        for step in measure.path:
            if value is not None:
                value = value[step] if isinstance(step, int) else getattr(value, step)
        found[key] = math.nan if value is None else float(value)
    return found
