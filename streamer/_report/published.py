"""The values that the papers publish, to show beside a recording's own.

They are kept as text, so that each has the digits that its paper gives.
"""

from dataclasses import dataclass

from streamer._analysis import NO_VALUE


@dataclass(frozen=True)
class Published:
    """A measure's typical value with PB and without, and its spread if the paper gives that."""

    with_pb: str = NO_VALUE
    without_pb: str = NO_VALUE
    spread_with_pb: str = ""
    spread_without_pb: str = ""

    @property
    def cells(self) -> list[str]:
        """Its two cells in a table: with PB, and without."""
        return [
            f"{self.with_pb} {self.spread_with_pb}".strip(),
            f"{self.without_pb} {self.spread_without_pb}".strip(),
        ]


UNPUBLISHED = Published()

PUBLISHED_VARIABLES = {
    "ve_p_mean": Published("0.78", "0.53", "(0.72, 0.84)", "(0.47, 0.61)"),
    "ve_p_sd": Published("0.04", "0.06"),
    "ve_fp_hz_mean": Published("0.069", "0.074", "(0.06, 0.07)", "(0.07, 0.09)"),
    "ve_fp_hz_sd": Published("0.003", "0.02"),
    "ve_slope_mean": Published("0.55", "0.12", "(0.36, 0.77)", "(0.08, 0.20)"),
    "ve_slope_sd": Published("0.19", "0.07"),
    "hr_vlf": Published("0.25", "0.44"),
    "hr_lf": Published("0.67", "0.41"),
    "hr_hf": Published("0.05", "0.07"),
    "ve_apen": Published("1.51", "1.66"),
    "ve_sampen": Published("1.47", "1.76"),
    "hr_apen": Published("1.31", "1.51"),
    "hr_sampen": Published("1.25", "1.50"),
    "coh_vlf": Published("0.08", "0.10"),
    "coh_lf": Published("0.53", "0.35"),
    "coh_hf": Published("0.30", "0.42"),
}
"""Garde et al. 2015: medians (quartiles) of 40 climbing periods with PB, and of 371 without."""

PUBLISHED_VOLUME = {
    "fm_hz": Published("0.06", "0.04"),
    "pm": Published("0.18", "0.10", "± 0.09", "± 0.08"),
    "r": Published("0.41", "0.28"),
}
"""Garde et al., on the spectrum of the volume signal."""

PUBLISHED_SCALING = {
    "beta": {"hr": "−0.9 to −0.3", "breathing_rate": "−0.3 to −0.1"},
    "low_share": {"hr": "0.88 to 0.99", "breathing_rate": "0.65 to 0.81"},
    "alpha1": {"hr": "0.95 to 1.62", "breathing_rate": "0.55 to 0.84"},
}
"""Wesfreid and Billat 2011: the range of each measure over the steps of one ascent."""

PUBLISHED_PEAKS = {3: Published("14.2", "15.4"), 4: Published("6.45", "7.2")}
"""Fu et al. 2018: the mean count of a mode's peaks, in 20 patients with PB and 41 without."""
