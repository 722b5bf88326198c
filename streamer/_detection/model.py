"""The fitted models, which turn the measures of a rhythm into log-odds of PB.

`weights.toml` holds them, and `python3 run.py fit` writes it. docs/design/method.md explains them.
"""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import resources
from typing import Any

from dsp._periodicity import Rhythm


@dataclass(frozen=True, kw_only=True)
class Model:
    """A logistic regression for one kind of series."""

    intercept: float
    weights: Mapping[str, float]
    """The weight of each measure of `Rhythm` that it uses."""
    noise_swing: float
    """A swing enters as the logarithm of itself plus this, so that smaller ones count alike."""
    usual_swing: float
    """The repeating swing that is usual in PB. It makes the scores of the models comparable."""

    def log_odds(self, rhythm: Rhythm) -> float:
        terms = (
            weight * feature(rhythm, name, self.noise_swing)
            for name, weight in self.weights.items()
        )
        return self.intercept + math.fsum(terms)


@dataclass(frozen=True, kw_only=True)
class Models:
    """One model for each kind of series."""

    ventilation: Model
    pulse: Model
    spo2: Model
    shape: Model
    """It judges ECG-derived respiration, which comes from the changing shape of the beats."""

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Models":
        return cls(**{each.name: Model(**table[each.name]) for each in fields(cls)})


def feature(rhythm: Rhythm, name: str, noise_swing: float) -> float:
    """Return one measure of a rhythm, in the form in which a model weighs it."""
    value: float = getattr(rhythm, name)
    return math.log(value + noise_swing) if name.endswith("swing") else value


def fitted_models() -> Models:
    """Read the models that come with pbwatch."""
    text = resources.files(__package__).joinpath("weights.toml").read_text(encoding="utf-8")
    return Models.from_table(tomllib.loads(text))
