"""Give each person a set of models that was fitted without them."""

import tomllib
import zlib
from functools import cache
from pathlib import Path

from streamer._detection import Models

FOLDS = 5
HELD_OUT_PATH = Path(__file__).with_name("held_out_weights.toml")


def fold_of(person: str) -> int:
    """Deal people into folds by their names, so that one person's recordings stay together."""
    return zlib.crc32(person.encode()) % FOLDS


def models_without(person: str) -> Models:
    return _models()[fold_of(person)]


@cache
def _models() -> list[Models]:
    table = tomllib.loads(HELD_OUT_PATH.read_text(encoding="utf-8"))
    return [Models.from_table(table[f"without_fold_{fold}"]) for fold in range(FOLDS)]
