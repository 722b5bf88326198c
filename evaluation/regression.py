"""Collect the labelled windows of a model's sources, and fit a logistic regression to them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from dsp import WindowFeatures
from dsp._base import Floats
from dsp._periodicity import Rhythm
from evaluation.corpus import Recording
from evaluation.held_out import fold_of
from evaluation.playing import classified_windows
from evaluation.training import Design, Source
from streamer._detection import Model, feature

_RIDGE = 1e-3  # keeps the weights finite where the two kinds of window hardly overlap


class Example(NamedTuple):
    """One labelled window."""

    has_pb: bool
    fold: int
    rhythm: Rhythm
    features: WindowFeatures
    """The paper's features, for the feature trial."""


@dataclass(frozen=True, eq=False)
class Examples:
    """The labelled windows of one model. Each array has a value for each of them."""

    windows: Sequence[Example]
    has_pb: NDArray[np.bool_]
    folds: NDArray[np.intp]
    shares: Floats
    """How much each window counts. Those with PB add up to 1, and so do the clear ones."""

    def column(self, name: str, noise_swing: float) -> Floats:
        return np.array([feature(each.rhythm, name, noise_swing) for each in self.windows])


def collect(pool: Executor, series: str, sources: Sequence[Source]) -> Examples:
    """Play the sources through the pipeline, and keep what it measured of the named series."""
    windows: list[Example] = []
    weights: list[float] = []
    for source in sources:
        played = pool.map(partial(_examples, series), source.recordings)
        found = [example for examples in played for example in examples]
        for has_pb, weight in ((True, source.pb_weight), (False, source.clear_weight)):
            if weight:
                kept = [each for each in found if each.has_pb == has_pb]
                if not kept:
                    raise ValueError(
                        f"{source.name} has no labelled windows for the {series} model"
                    )
                windows += kept
                weights += [weight / len(kept)] * len(kept)
    is_pb, shares = np.array([each.has_pb for each in windows]), np.array(weights)
    shares /= np.where(is_pb, shares[is_pb].sum(), shares[~is_pb].sum())
    return Examples(windows, is_pb, np.array([each.fold for each in windows]), shares)


def fit_model(examples: Examples, design: Design, without_fold: int | None = None) -> Model:
    table = np.column_stack([examples.column(each, design.noise_swing) for each in design.features])
    kept = examples.folds != without_fold
    intercept, weights = fit_weights(table, examples, design, kept)
    return Model(
        intercept=intercept,
        weights=dict(zip(design.features, weights.tolist(), strict=True)),
        noise_swing=design.noise_swing,
        usual_swing=design.usual_swing,
    )


def fit_weights(
    table: Floats, examples: Examples, design: Design, kept: NDArray[np.bool_]
) -> tuple[float, Floats]:
    """Fit the kept rows of a table, and return the intercept and a weight for each column."""
    rows, has_pb, shares = table[kept], examples.has_pb[kept], examples.shares[kept]
    # Each kind of window keeps its total, whoever is left out.
    totals = np.where(has_pb, shares[has_pb].sum(), shares[~has_pb].sum() / design.false_cost)
    shares = shares / totals
    mean = np.average(rows, axis=0, weights=shares)
    sd = np.sqrt(np.average((rows - mean) ** 2, axis=0, weights=shares))
    regression = LogisticRegression(C=1 / _RIDGE, solver="newton-cholesky", tol=1e-8)
    regression.fit((rows - mean) / sd, has_pb, sample_weight=shares / 2)
    weights = regression.coef_[0] / sd
    return float(regression.intercept_[0] - weights @ mean), weights


def _examples(series: str, recording: Recording) -> list[Example]:
    found = []
    for window in classified_windows(recording.load()):
        has_pb = recording.labels.has_pb(int(window.event.start))
        if has_pb is None or window.event.score is None:
            continue
        found += [
            Example(has_pb, fold_of(recording.person), each.rhythm, window.event.features)
            for each in window.evidence.observations
            if each.name == series
        ]
    return found
