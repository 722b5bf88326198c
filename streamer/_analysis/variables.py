"""The 18 variables of Garde et al. 2015, and the series that they come from."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

import dsp
from dsp._base import Floats, finite_mean
from dsp._respiration import Knot
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError, Reasons
from streamer._signals import Signal
from streamer.events import Window

_SWEPT_R = tuple(step / 20 for step in range(1, 11))


@dataclass(frozen=True)
class Conditioning:
    """How the series are prepared. By default, that is as the live monitor does it.

    Each option takes one of the paper's own steps instead, which a live stream cannot take.
    """

    zero_phase: bool = False
    """Run the high-pass filter forwards and backwards."""
    cubic_spline: bool = False
    """Join the breaths, and the beats, with a cubic spline."""

    def __str__(self) -> str:
        spline = "cubic spline" if self.cubic_spline else "shape-preserving cubic"
        return f"{spline}, high-passed {'with zero phase' if self.zero_phase else 'twice forwards'}"


@dataclass(frozen=True)
class SweptEntropy:
    """The mean entropies of the windows at one tolerance `r`, which is in SDs."""

    r: float
    ve_apen: float
    ve_sampen: float
    hr_apen: float
    hr_sampen: float


class WindowSeries(NamedTuple):
    """One window's high-passed series. Each is None if the pipeline found it unusable."""

    ve: Floats | None
    hr: Floats | None


def window_series(played: PlayedRecording, conditioning: Conditioning) -> Iterator[WindowSeries]:
    """Yield each window's ventilation, which is the primary signal's, and its heart rate."""

    @cache
    def filtered_ve(signal: Signal) -> Floats:
        ve = played.series(signal)
        if conditioning.cubic_spline:
            rows = np.concatenate(played.history.annotations[signal].knots)
            knots = dict(zip(Knot._fields, rows.T, strict=True))
            ve = dsp.cubic_series(knots["time_s"], knots["ve"], played.seconds)
        return dsp.high_passed(ve, zero_phase=conditioning.zero_phase)

    hr = dsp.high_passed(_heart_rate(played, conditioning), zero_phase=conditioning.zero_phase)
    for each in played.classified:
        span = slice(each.event.start, each.event.end)
        features = each.event.features
        signal = None if math.isnan(features.ve_p) else each.primary
        yield WindowSeries(
            ve=filtered_ve(signal)[span] if signal else None,
            hr=None if math.isnan(features.hr_lf) else hr[span],
        )


def window_features(
    played: PlayedRecording, conditioning: Conditioning
) -> list[dsp.WindowFeatures]:
    """Return each window's features. They are computed again only for the paper's conditioning."""
    if conditioning == Conditioning():
        return [window.features for window in played.windows]
    return [dsp.window_features(ve, hr) for ve, hr in window_series(played, conditioning)]


def variables(
    played: PlayedRecording, features: list[dsp.WindowFeatures], reasons: Reasons
) -> dsp.PeriodVariables:
    """Compute the 18 variables, and note in `reasons` why any of them is missing."""
    if not played.respiration and not played.hearts:
        raise NotEnoughDataError("it needs a breathing signal or a heart rate")
    found = dsp.period_variables(features, played.hr_bpm)
    for name, value in vars(found).items():
        if math.isnan(value):
            reasons[f"variables.{name}"] = _why_missing(name, played.windows)
    return found


def entropy_sweep(played: PlayedRecording, conditioning: Conditioning) -> list[SweptEntropy]:
    """Compute the mean entropies of the windows at each tolerance r from 0.05 to 0.5."""
    windows = list(window_series(played, conditioning))
    ve = [each.ve for each in windows if each.ve is not None]
    hr = [each.hr for each in windows if each.hr is not None]
    if not ve and not hr:
        raise NotEnoughDataError("it needs a 6-minute window of breathing or heart rate")

    def mean(entropy: Callable[..., float], series: list[Floats], r: float) -> float:
        return finite_mean(np.array([entropy(each, r=r) for each in series]))

    return [
        SweptEntropy(
            r=r,
            ve_apen=mean(dsp.approximate_entropy, ve, r),
            ve_sampen=mean(dsp.sample_entropy, ve, r),
            hr_apen=mean(dsp.approximate_entropy, hr, r),
            hr_sampen=mean(dsp.sample_entropy, hr, r),
        )
        for r in _SWEPT_R
    ]


def _heart_rate(played: PlayedRecording, conditioning: Conditioning) -> Floats:
    """Return the heart rate at 1 Hz. A cubic spline keeps the gaps that the pipeline found."""
    if not conditioning.cubic_spline:
        return played.resolved_hr_bpm
    splines = [
        np.where(
            np.isnan(played.resolved_series(heart)),
            np.nan,
            dsp.cubic_series(*played.heart_rates(heart), played.seconds),
        )
        for heart in played.hearts
    ]
    return played.first_available(splines)


def _why_missing(name: str, windows: list[Window]) -> str:
    """Say what the variable with this name needs."""
    if name in ("hr_mean_hz", "hr_sd_hz"):
        return "it needs a heart rate"
    needs = {"ve": "breathing", "hr": "heart rate", "coh": "both breathing and heart rate"}
    count = "two 6-minute windows" if name.endswith("_sd") else "a 6-minute window"
    short = "" if windows else ", and the recording is shorter"
    return f"it needs {count} of {needs[name.partition('_')[0]]}{short}"
