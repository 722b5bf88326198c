"""The papers' own figures, to stand beside a recording's."""

VARIABLES = {
    "ve_p_mean": ("0.78 (0.72, 0.84)", "0.53 (0.47, 0.61)"),
    "ve_p_sd": ("0.04", "0.06"),
    "ve_fp_hz_mean": ("0.069 (0.06, 0.07)", "0.074 (0.07, 0.09)"),
    "ve_fp_hz_sd": ("0.003", "0.02"),
    "ve_slope_mean": ("0.55 (0.36, 0.77)", "0.12 (0.08, 0.20)"),
    "ve_slope_sd": ("0.19", "0.07"),
    "hr_vlf": ("0.25", "0.44"),
    "hr_lf": ("0.67", "0.41"),
    "hr_hf": ("0.05", "0.07"),
    "ve_apen": ("1.51", "1.66"),
    "ve_sampen": ("1.47", "1.76"),
    "hr_apen": ("1.31", "1.51"),
    "hr_sampen": ("1.25", "1.50"),
    "coh_vlf": ("0.08", "0.10"),
    "coh_lf": ("0.53", "0.35"),
    "coh_hf": ("0.30", "0.42"),
}
"""Garde et al. 2015: medians (quartiles) of 40 climbing periods with PB, and of 371 without."""

VOLUME = {"fm_hz": ("0.06", "0.04"), "pm": ("0.18 ± 0.09", "0.10 ± 0.08"), "r": ("0.41", "0.28")}
"""Garde et al., on the volume signal: with PB, and without."""

SCALING = {
    "beta": ("−0.9 to −0.3", "−0.3 to −0.1"),
    "low_share": ("0.88 to 0.99", "0.65 to 0.81"),
    "alpha1": ("0.95 to 1.62", "0.55 to 0.84"),
}
"""Wesfreid and Billat 2011, over one ascent's steps: of heart rate, and of breathing rate."""

PEAKS = {3: ("14.2", "15.4"), 4: ("6.45", "7.2")}
"""Fu et al. 2018, by mode: means of 20 patients with PB, and of 41 without."""

NONE = ("--", "--")
