"""Score detectors on the real recordings, by the labels that come with those."""

import csv
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from devices import Role
from dsp._base import Floats
from evaluation import peers
from evaluation.playing import Signal, play, read
from evaluation.scoring import Estimate, LabelledScores, Matches, auc, f1, matches

Signals = dict[Role, Signal]
Scorer = Callable[[Signals], Floats]
"""A detector, which returns a score for each window."""

_BREATHING_EVENTS = {"CA", "CAA", "OA", "X", "H", "HA"}
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_FEWEST_EVENTS = 5  # a window is positive with this many labelled epochs or minutes
_BREATH_TOLERANCE_S = 1.0
_BEAT_TOLERANCE_S = 0.1
# Where there are too few people to resample, blocks of their recordings are resampled instead.
_FEWEST_PEOPLE = 5
_BLOCK_WINDOWS = 10
_BLOCK_S = 300


class ExerciseTest(NamedTuple):
    """One patient's exercise test, with its label."""

    has_pb: bool
    """The label that the data set gives it."""
    signals: Signals


class RealData:
    """Reads each data set when it is first needed. docs/researcher/data.md describes them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def exercise_tests(self) -> list[ExerciseTest]:
        folder = self._folder / "exercise"
        columns = {"ve": "1", "time": "2"}
        return [
            ExerciseTest(row["label"] == "pb", read(folder / row["file"], channels=columns))
            for row in _rows(folder / "manifest.csv")
        ]

    def exercise(self, scorer: Scorer) -> Estimate:
        """Return the AUC of each exercise test's mean score."""
        return auc(
            [
                LabelledScores(np.array([has_pb]), np.array([np.nanmean(scorer(signals))]))
                for has_pb, signals in self.exercise_tests
            ]
        )

    @cached_property
    def sleeper(self) -> Signals:
        """The sleeper's signals. Its oxygen has no unit, so the scale as SpO2 is a guess."""
        path = self._folder / "sleep/slp60-part1.csv"
        signals = read(path)
        raw = read(path, channels={"spo2": "oxygen_raw"})[Role.SPO2]
        low, high = np.percentile(raw.values, [1, 99])
        return signals | {
            Role.SPO2: replace(raw, values=80 + 17 * (raw.values - low) / (high - low))
        }

    def sleep_labels(self, scores: Floats) -> LabelledScores:
        """Label the sleeper's windows by how many of their 30 s epochs have a breathing event."""
        rows = _rows(self._folder / "sleep/slp60-part1-labels.csv")
        epochs = [bool(_BREATHING_EVENTS & set(row["events"].split())) for row in rows]
        # A window has 12 epochs, and the next one starts 3 epochs later.
        return _labelled([sum(epochs[3 * at :][:12]) for at in range(len(scores))], scores)

    def sleep(self, scorer: Scorer, roles: Sequence[Role] = (Role.VOLUME, Role.HR)) -> Estimate:
        """Return the AUC of the sleeper's windows, from the signals of these roles alone."""
        labelled = self.sleep_labels(scorer({role: self.sleeper[role] for role in roles}))
        count = len(labelled.scores)
        blocks = np.array_split(np.arange(count), count // _BLOCK_WINDOWS)
        return auc([LabelledScores(labelled.is_positive[b], labelled.scores[b]) for b in blocks])

    @cached_property
    def nights(self) -> dict[str, Signals]:
        """The nights that have only a heart rate, by name."""
        return {path.stem: read(path) for path in sorted(self._folder.glob("heart-rate/*.csv"))}

    def night_labels(self, name: str, scores: Floats) -> LabelledScores:
        """Label a night's windows by how many of their six minutes have apnoea."""
        minutes = (self._folder / f"heart-rate/{name}-apnoea-minutes.txt").read_text().strip()
        counts = []
        for window in range(len(scores)):
            # A window that starts on the half minute takes the six minutes that start within it.
            first = math.ceil(1.5 * window)
            six = minutes[first : first + 6]
            counts.append(six.count("1") if len(six) == 6 else math.nan)
        return _labelled(counts, scores)

    def heart_rate(self, scorer: Scorer) -> Estimate:
        """Return the AUC of the windows of the nights that have only a heart rate."""
        return auc([self.night_labels(name, scorer(each)) for name, each in self.nights.items()])

    @cached_property
    def patients(self) -> dict[Path, Signals]:
        """The ICU patients' waveforms and readings, by the path of their header."""
        headers = sorted(self._folder.glob("icu/bidmc??.hea"))
        return {each: read(each, each.with_stem(f"{each.stem}n")) for each in headers}

    @cached_property
    def free_of_pb(self) -> dict[str, list[Signals]]:
        """The recordings that should raise no PB alert, by data set."""
        return {
            "icu": list(self.patients.values()),
            "belt": [read(path) for path in sorted(self._folder.glob("belt/*.edf"))],
            "cpap": [read(path) for path in sorted(self._folder.glob("cpap/steady-*.edf"))],
        }

    @property
    def ecgs(self) -> list[Signals]:
        return [{Role.ECG: first_lead(each)} for each in sorted(self._folder.glob("ecg/*.hea"))]

    def breaths(self, finder: Callable[[Path, Signal], Floats]) -> Estimate:
        """Return the F1 score of a breath detector, against the ICU set's first annotator."""
        return f1(
            [
                matches(
                    finder(header, signals[Role.VOLUME]),
                    annotated_breaths_s(header),
                    _BREATH_TOLERANCE_S,
                )
                for header, signals in self.patients.items()
            ]
        )

    def beats(self, folder: str, finder: Callable[[Signal], Floats]) -> Estimate:
        """Return the F1 score of a beat detector, leaving out the stretches of flutter."""
        headers = sorted(self._folder.glob(f"{folder}/*.hea"))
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


@cache
def first_lead(header: Path) -> Signal:
    return read(header, channels={"ecg": "1"})[Role.ECG]


def annotated_breaths_s(header: Path, annotator: str = "ann1") -> Floats:
    notes = wfdb.rdann(str(header.with_suffix("")), "breath")
    return notes.sample[np.array(notes.aux_note) == annotator] / notes.fs


def pbwatch(signals: Signals) -> Floats:
    """Score each window with pbwatch. An unknown window has NaN."""
    return np.array([each.score for each in play(signals).windows], float)


def baseline(signals: Signals) -> Floats:
    """Score each window with the simple baseline, on the best signal that there is."""
    role = next(role for role in (Role.VOLUME, Role.VE, Role.HR, Role.SPO2) if role in signals)
    return peers.baseline_scores(signals[role], is_waveform=role is Role.VOLUME)


def _labelled(counts: Sequence[float], scores: Floats) -> LabelledScores:
    """Label the windows with many events as positive and with none as negative, and drop the rest.

    A window that has no score counts as 0.
    """
    events = np.array(counts)
    is_positive = events >= _FEWEST_EVENTS
    kept = is_positive | (events == 0)
    return LabelledScores(is_positive[kept], np.nan_to_num(scores)[kept])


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


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
