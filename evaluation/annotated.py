"""Score breath and beat detectors against the annotations of the real recordings."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from devices import Role
from dsp import detect_beats
from dsp._base import Floats
from evaluation import peers
from evaluation.playing import Signal, breath_times_s, read
from evaluation.scoring import Estimate, Matches, f1, matches

BreathFinder = Callable[[Path, Signal], Floats]
"""It takes a record's header and its breathing signal, and returns the times of the breaths."""

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_BREATH_TOLERANCE_S = 1.0
_BEAT_TOLERANCE_S = 0.1
# Where there are too few people to resample, blocks of their recordings are resampled instead.
_FEWEST_PEOPLE = 5
_BLOCK_S = 300


def breaths_and_beats_table(folder: Path) -> Iterator[list[str]]:
    """Yield pbwatch's F1 score on each annotated set, beside those of its peers."""
    yield ["set", "F1 of", "pbwatch", "beside"]
    breath_finders: dict[str, BreathFinder] = {
        "NeuroKit2": lambda _, breathing: peers.neurokit_breaths_s(breathing),
        "the second annotator": lambda header, _: annotated_breaths_s(header, "ann2"),
    }
    beside = (f"{name} {breaths(folder, each).format(3)}" for name, each in breath_finders.items())
    yield ["icu", "breaths", breaths(folder, pbwatch_breaths_s).format(3), "; ".join(beside)]
    beat_finders = {"SleepECG": peers.sleepecg_beats_s, "NeuroKit2": peers.neurokit_beats_s}
    for records in (folder / "ecg", folder / "ecg-noise"):
        beside = (f"{name} {beats(records, each).format(3)}" for name, each in beat_finders.items())
        yield [records.name, "beats", beats(records, pbwatch_beats_s).format(4), "; ".join(beside)]


def breaths(folder: Path, finder: BreathFinder) -> Estimate:
    """Return the F1 score of a breath detector, against the ICU set's first annotator."""
    counts = []
    for header in sorted(folder.glob("icu/bidmc??.hea")):
        found_s = finder(header, read(header)[Role.VOLUME])
        counts.append(matches(found_s, annotated_breaths_s(header), _BREATH_TOLERANCE_S))
    return f1(counts)


def beats(records: Path, finder: Callable[[Signal], Floats]) -> Estimate:
    """Return the F1 score of a beat detector, leaving out the stretches of flutter."""
    headers = sorted(records.glob("*.hea"))
    counts: list[Matches] = []
    for header in headers:
        annotated_s, flutter_s = _annotated_beats_s(header)
        found_s = _outside(finder(first_lead(header)), flutter_s)
        true_s = _outside(annotated_s, flutter_s)
        if len(headers) < _FEWEST_PEOPLE:
            counts += [matches(*each, _BEAT_TOLERANCE_S) for each in _blocks(found_s, true_s)]
        else:
            counts.append(matches(found_s, true_s, _BEAT_TOLERANCE_S))
    return f1(counts)


def pbwatch_breaths_s(header: Path, breathing: Signal) -> Floats:
    return breath_times_s({Role.VOLUME: breathing})


def pbwatch_beats_s(ecg: Signal) -> Floats:
    return detect_beats(ecg.values, ecg.rate_hz or 0)


@cache
def first_lead(header: Path) -> Signal:
    return read(header, channels={"ecg": "1"})[Role.ECG]


def annotated_breaths_s(header: Path, annotator: str = "ann1") -> Floats:
    notes = wfdb.rdann(str(header.with_suffix("")), "breath")
    return notes.sample[np.array(notes.aux_note) == annotator] / notes.fs


def _annotated_beats_s(header: Path) -> tuple[Floats, Floats]:
    """Return the times of the annotated beats, and the starts and ends of flutter."""
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    times_s, symbols = notes.sample / notes.fs, np.array(notes.symbol)
    return times_s[np.isin(symbols, _BEAT_SYMBOLS)], times_s[np.isin(symbols, ["[", "]"])]


def _outside(times_s: Floats, bounds_s: Floats) -> Floats:
    """Drop the times inside any stretch. `bounds_s` holds the starts and ends, in turn."""
    return times_s[np.searchsorted(bounds_s, times_s) % 2 == 0]


def _blocks(found_s: Floats, true_s: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Cut the found and the true times into the same blocks of about five minutes."""
    edges_s = np.arange(_BLOCK_S, true_s[-1] - _BLOCK_S / 2, _BLOCK_S)
    parts = (np.split(each, np.searchsorted(each, edges_s)) for each in (found_s, true_s))
    return zip(*parts, strict=True)
