"""Fit the models, and write their weights.

python -m evaluation.fit

It reads the folder that PBWATCH_DATA names. It writes pbwatch's own weights, which are fitted to
everyone, and the weights for the evaluation, each set of which leaves out a fifth of the people.
"""

import argparse
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from evaluation.corpus import Corpus, data_folder
from evaluation.held_out import FOLDS, HELD_OUT_PATH
from evaluation.regression import Examples, collect, fit_model
from evaluation.training import DESIGNS, sources
from streamer._detection import Model

WEIGHTS_PATH = Path(__file__).parents[1] / "streamer" / "_detection" / "weights.toml"

_WEIGHTS_HEADING = """\
# The weights of pbwatch's models. `python3 run.py fit` writes this file.
#
# log-odds of PB = intercept + the sum of weight × measure
#
# dsp/_periodicity/rhythm.py defines the measures. A swing enters as ln(swing + noise_swing).
# usual_swing only scales the score. docs/researcher/model.md says what the models were fitted to.
"""
_HELD_OUT_HEADING = """\
# The models that the evaluation uses. `python3 run.py fit` writes this file.
# Each set was fitted without the people of one fold, and judges only those people.
"""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m evaluation.fit", description="Fit the models.")
    parser.parse_args()
    corpus, examples = Corpus(data_folder(parser)), {}
    with ProcessPoolExecutor() as pool:
        for series, each in sources(corpus).items():
            examples[series] = collect(pool, series, each)
            print(f"{series}: {len(examples[series].windows):,} labelled windows", flush=True)
    write_weights(examples)
    print(f"Wrote {WEIGHTS_PATH.name} and {HELD_OUT_PATH.name}.")
    print("Now update the docs: python3 run.py evaluate --write")


def write_weights(examples: Mapping[str, Examples]) -> None:
    own = [as_toml(series, fit_model(each, DESIGNS[series])) for series, each in examples.items()]
    held_out = [
        as_toml(f"without_fold_{fold}.{series}", fit_model(each, DESIGNS[series], fold))
        for fold in range(FOLDS)
        for series, each in examples.items()
    ]
    WEIGHTS_PATH.write_text("\n".join([_WEIGHTS_HEADING, *own]), "utf-8", newline="\n")
    HELD_OUT_PATH.write_text("\n".join([_HELD_OUT_HEADING, *held_out]), "utf-8", newline="\n")


def as_toml(name: str, model: Model) -> str:
    lines = [
        f"[{name}]",
        f"noise_swing = {model.noise_swing}",
        f"usual_swing = {model.usual_swing}",
        f"intercept = {model.intercept:.2f}",
        *(f"weights.{feature} = {weight:.2f}" for feature, weight in model.weights.items()),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    main()
