"""Measure what each feature adds to each model, with whole people left out."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import fields

import numpy as np

from dsp import WindowFeatures
from dsp._base import Floats
from dsp._periodicity import Rhythm
from evaluation.corpus import Corpus
from evaluation.held_out import FOLDS
from evaluation.regression import Examples, collect, fit_weights
from evaluation.training import DESIGNS, Design, sources

_OWN = [each.name for each in fields(Rhythm) if each.name != "cycle_s"]
# The peak's frequency is left out, like `cycle_s`, because a model must not learn the length.
_PAPERS = [each.name for each in fields(WindowFeatures) if each.name != "ve_fp_hz"]
_FEWEST_VALUES = 0.05  # of the windows, for a feature to be tried


def trial_table(pool: Executor, corpus: Corpus) -> Iterator[list[str]]:
    """Yield a column for each model, with how its loss changes as a feature goes or comes."""
    examples = {series: collect(pool, series, each) for series, each in sources(corpus).items()}
    cells = {series: _trial(each, DESIGNS[series]) for series, each in examples.items()}
    correlations = _length_correlations(examples["ventilation"], DESIGNS["ventilation"])
    yield ["feature", *cells, "correlation with the cycle's length"]
    for name in cells["ventilation"]:
        label = f"`{name}`" if name in correlations else name
        yield [label, *(each[name] for each in cells.values()), correlations.get(name, "")]


def _length_correlations(examples: Examples, design: Design) -> dict[str, str]:
    """Correlate each feature with the logarithm of the cycle's length, in the windows with PB."""
    lengths_s = np.array([each.rhythm.cycle_s for each in examples.windows])
    kept = examples.has_pb & np.isfinite(lengths_s)
    return {
        name: f"{np.corrcoef(values[kept], np.log(lengths_s[kept]))[0, 1]:+.1f}".replace("-", "−")
        for name, values in _columns(examples, design).items()
    }


def _trial(examples: Examples, design: Design) -> dict[str, str]:
    columns = _columns(examples, design)
    papers = [name for name in _PAPERS if name in columns]

    def loss(names: Sequence[str]) -> float:
        return held_out_loss(columns, names, examples, design)

    own_loss = loss(design.features)

    def change(names: Sequence[str]) -> str:
        return f"{round(100 * (loss(names) / own_loss - 1)):+d} %".replace("-", "−")

    cells = {}
    for name in _OWN + _PAPERS:
        if name in design.features:
            others = [each for each in design.features if each != name]
            cells[name] = f"**used**; without it {change(others)}"
        else:
            cells[name] = change([*design.features, name]) if name in columns else ""
    cells["all of the paper's, added"] = change([*design.features, *papers]) if papers else ""
    cells["only the paper's"] = change(papers) if papers else ""
    return cells


def held_out_loss(
    columns: Mapping[str, Floats], names: Sequence[str], examples: Examples, design: Design
) -> float:
    """Return the log loss that the fit minimises, on the people whom each fit left out."""
    table = np.column_stack([columns[name] for name in names])
    log_odds = np.empty(len(table))
    for fold in range(FOLDS):
        is_left_out = examples.folds == fold
        intercept, weights = fit_weights(table, examples, design, ~is_left_out)
        log_odds[is_left_out] = intercept + table[is_left_out] @ weights
    missed, false = np.logaddexp(0, -log_odds), design.false_cost * np.logaddexp(0, log_odds)
    return float(examples.shares @ np.where(examples.has_pb, missed, false))


def _columns(examples: Examples, design: Design) -> dict[str, Floats]:
    """Return the measures of the rhythm, and those of the paper's features that the windows have.

    A missing value is filled with a random one of the others. A mean would mark the sets that
    have no pulse, and a model could learn their labels from that.
    """
    columns = {name: examples.column(name, design.noise_swing) for name in _OWN}
    random = np.random.default_rng(0)
    for name in _PAPERS:
        values = np.array([getattr(each.features, name) for each in examples.windows])
        is_missing = np.isnan(values)
        if 1 - is_missing.mean() >= _FEWEST_VALUES:
            values[is_missing] = random.choice(values[~is_missing], is_missing.sum())
            # Slope spans several powers of ten.
            columns[name] = np.arcsinh(values) if name == "ve_slope" else values
    return columns
