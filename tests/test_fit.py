"""Fitting the models, and leaving people out of the fit."""

import subprocess
import sys
import tomllib
from dataclasses import asdict, fields

import numpy as np
import pytest
from scipy.special import expit

from dsp import WindowFeatures
from dsp._periodicity import Rhythm
from evaluation.fit import as_toml
from evaluation.held_out import FOLDS, fold_of, models_without
from evaluation.labels import Epochs, Spans
from evaluation.regression import Example, Examples, fit_model
from evaluation.training import DESIGNS, Design
from streamer._detection import Model, Models, fitted_models

DESIGN = Design(
    features=("regularity", "skewness"), noise_swing=0.04, usual_swing=0.7, false_cost=1
)


def examples(flipped_fold=None):
    """Windows whose log-odds are 8 × (regularity − 0.5), but for those of one fold."""
    random, count = np.random.default_rng(0), 5000
    regularity, skewness, chance = random.random((3, count))
    folds = np.arange(count) % FOLDS
    has_pb = (chance < expit(8 * (regularity - 0.5))) != (folds == flipped_fold)
    rhythms = [Rhythm(regularity=r, skewness=s) for r, s in zip(regularity, skewness, strict=True)]
    windows = [
        Example(*each, WindowFeatures()) for each in zip(has_pb, folds, rhythms, strict=True)
    ]
    return Examples(windows, has_pb, folds, np.ones(count))


def test_the_fit_recovers_known_weights():
    model = fit_model(examples(), DESIGN)
    assert model.weights["regularity"] == pytest.approx(8, abs=0.6)
    assert model.weights["skewness"] == pytest.approx(0, abs=0.3)
    assert model.log_odds(Rhythm(regularity=0.5, skewness=0.5)) == pytest.approx(0, abs=0.15)


def test_the_people_who_are_left_out_have_no_effect_on_the_fit():
    honest, flipped = examples(), examples(flipped_fold=2)
    assert fit_model(flipped, DESIGN, without_fold=2) == fit_model(honest, DESIGN, without_fold=2)
    assert fit_model(flipped, DESIGN, without_fold=1).weights["regularity"] < 5


def test_the_weights_read_back_as_they_were_written():
    model = Model(intercept=-1.25, weights={"swing": 2.5}, noise_swing=0.04, usual_swing=0.7)
    assert Model(**tomllib.loads(as_toml("pulse", model))["pulse"]) == model


def test_the_stored_weights_are_those_of_the_present_designs():
    people = {fold_of(name): name for name in map(str, range(50))}
    held_out = [models_without(name) for name in people.values()]
    assert len(held_out) == FOLDS
    assert DESIGNS.keys() == {each.name for each in fields(Models)}
    for models in (fitted_models(), *held_out):
        for name, model in asdict(models).items():
            assert tuple(model["weights"]) == DESIGNS[name].features
            assert model["noise_swing"] == DESIGNS[name].noise_swing
            assert model["usual_swing"] == DESIGNS[name].usual_swing
    assert fitted_models() not in held_out


def test_running_pbwatch_loads_no_machine_learning_library():
    code = (
        "import sys, numpy, streamer; streamer.detect({'hr': (numpy.full(400, 60), 1)});"
        "sys.exit('sklearn' in sys.modules)"
    )
    assert subprocess.call([sys.executable, "-c", code]) == 0


def test_a_window_is_labelled_by_the_epochs_that_start_in_it():
    labels = Epochs(tuple(digit == "1" for digit in "0000000111110"), 60, 5)
    assert [labels.has_pb(start_s) for start_s in range(0, 540, 90)] == [
        False,
        None,
        None,
        None,
        True,
        None,
    ]


def test_a_window_is_labelled_by_a_span_only_if_it_lies_inside():
    labels = Spans(pb=((90, 540),), clear=((540, 900),))
    assert [labels.has_pb(start_s) for start_s in (0, 90, 180, 270, 540, 630)] == [
        None,
        True,
        True,
        None,
        False,
        None,
    ]
