"""The 18 variables of Garde et al. 2015, and the series that they come from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

import dsp
from dsp._base import Floats, finite_mean
from streamer._analysis.reasons import LackingError, Reasons
from streamer._analysis.record import Record
from streamer._signals import Signal
from streamer.events import Window

_SWEPT_R = tuple(step / 20 for step in range(1, 11))


@dataclass(frozen=True)
class Conditioning:
    """Either of the paper's own steps, which a stream cannot take, in place of the monitor's."""

    zero_phase: bool = False
    cubic_spline: bool = False

    def __str__(self) -> str:
        spline = "cubic spline" if self.cubic_spline else "shape-preserving cubic"
        return f"{spline}, high-passed {'with zero phase' if self.zero_phase else 'twice forwards'}"


@dataclass(frozen=True)
class SweptEntropy:
    r: float
    ve_apen: float
    ve_sampen: float
    hr_apen: float
    hr_sampen: float


def window_series(
    record: Record, conditioning: Conditioning
) -> Iterator[tuple[Floats | None, Floats | None]]:
    """Each window's high-passed VE and heart rate, where the pipeline found them fit to use."""

    @cache
    def filtered_ve(source: Signal) -> Floats:
        ve = record.series(source)
        if conditioning.cubic_spline:
            times_s, values = np.concatenate(record.history.annotations[source].knots).T[:2]
            ve = dsp.cubic_series(times_s, values, record.seconds)
        return dsp.high_passed(ve, zero_phase=conditioning.zero_phase)

    hr = dsp.high_passed(_heart_rate(record, conditioning), zero_phase=conditioning.zero_phase)
    for each in record.classified:
        span, features = slice(each.event.start, each.event.end), each.event.features
        source = None if math.isnan(features.ve_p) else each.primary
        yield (
            filtered_ve(source)[span] if source else None,
            hr[span] if not math.isnan(features.hr_lf) else None,
        )


def window_features(record: Record, conditioning: Conditioning) -> list[dsp.WindowFeatures]:
    if conditioning == Conditioning():
        return [window.features for window in record.windows]
    return [dsp.window_features(ve, hr) for ve, hr in window_series(record, conditioning)]


def variables(
    record: Record, features: list[dsp.WindowFeatures], reasons: Reasons
) -> dsp.PeriodVariables:
    if not record.breathing and not record.history.signals.hearts:
        raise LackingError("it needs a breathing signal or a heart rate")
    found = dsp.period_variables(features, record.hr_bpm)
    for name, value in vars(found).items():
        if math.isnan(value):
            reasons[f"variables.{name}"] = _why_not(name, record.windows)
    return found


def entropy_sweep(record: Record, conditioning: Conditioning) -> list[SweptEntropy]:
    windows = list(window_series(record, conditioning))
    if all(ve is None and hr is None for ve, hr in windows):
        raise LackingError("it needs a 6-minute window of breathing or heart rate")
    return [
        SweptEntropy(
            r,
            *(
                finite_mean(np.array([entropy(x, r=r) for x in series if x is not None]))
                for series in zip(*windows, strict=True)
                for entropy in (dsp.approximate_entropy, dsp.sample_entropy)
            ),
        )
        for r in _SWEPT_R
    ]


def _heart_rate(record: Record, conditioning: Conditioning) -> Floats:
    if not conditioning.cubic_spline:
        return record.hr_bpm
    splines = [
        np.where(
            np.isnan(record.series(heart)),
            np.nan,
            dsp.cubic_series(*record.heart_rates(heart), record.seconds),
        )
        for heart in record.history.signals.hearts
    ]
    return record.best_of(splines)


def _why_not(name: str, windows: list[Window]) -> str:
    if name in ("hr_mean_hz", "hr_sd_hz"):
        return "it needs a heart rate"
    needs = {"ve": "breathing", "hr": "heart rate", "coh": "both breathing and heart rate"}
    count = "two 6-minute windows" if name.endswith("_sd") else "a 6-minute window"
    short = "" if windows else ", and the recording is shorter"
    return f"it needs {count} of {needs[name.partition('_')[0]]}{short}"
