"""The real recordings, scored by the rules that come with them."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import wfdb

from devices import Role
from dsp._base import Floats
from evaluation import peers
from evaluation.playing import Signal, play, read
from evaluation.scoring import Estimate, auc, f1, matches

Signals = dict[Role, Signal]
Scorer = Callable[[Signals], Floats]
"""Gives a score for each window."""

_BREATHING_EVENTS = {"CA", "CAA", "OA", "X", "H", "HA"}
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_BLOCK_WINDOWS, _BLOCK_S = 10, 300  # with a single person, stretches are resampled instead


class RealData:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def exercise_tests(self) -> list[tuple[bool, Signals]]:
        """Each with whether it was labelled PB."""
        folder, columns = self._folder / "exercise", {"ve": "1", "time": "2"}
        return [
            (row["label"] == "pb", read(folder / row["file"], channels=columns))
            for row in _rows(folder / "manifest.csv")
        ]

    def exercise(self, scorer: Scorer) -> Estimate:
        tests = self.exercise_tests
        return auc([np.array([[has_pb, np.nanmean(scorer(test))]]) for has_pb, test in tests])

    @cached_property
    def sleeper(self) -> Signals:
        """With oxygen in its raw units under the role of SpO2, on a guessed scale."""
        signals = read(path := self._folder / "sleep/slp60-part1.csv")
        raw = read(path, channels={"spo2": "oxygen_raw"})[Role.SPO2]
        low, high = np.percentile(raw.values, [1, 99])
        return signals | {
            Role.SPO2: replace(raw, values=80 + 17 * (raw.values - low) / (high - low))
        }

    def sleep_labels(self, scores: Floats) -> Floats:
        rows = _rows(self._folder / "sleep/slp60-part1-labels.csv")
        epochs = [bool(_BREATHING_EVENTS & set(row["events"].split())) for row in rows]
        return _labelled([sum(epochs[3 * at :][:12]) for at in range(len(scores))], scores)

    def sleep(self, scorer: Scorer, roles: Sequence[Role] = (Role.VOLUME, Role.HR)) -> Estimate:
        rows = self.sleep_labels(scorer({role: self.sleeper[role] for role in roles}))
        return auc(np.array_split(rows, len(rows) // _BLOCK_WINDOWS))

    @cached_property
    def nights(self) -> dict[str, Signals]:
        return {path.stem: read(path) for path in sorted(self._folder.glob("heart-rate/*.csv"))}

    def night_labels(self, name: str, scores: Floats) -> Floats:
        minutes = (self._folder / f"heart-rate/{name}-apnoea-minutes.txt").read_text().strip()
        # A window that starts on the half minute takes the six that start within it.
        six = (minutes[-(-3 * at // 2) :][:6] for at in range(len(scores)))
        return _labelled([each.count("1") if len(each) == 6 else -1 for each in six], scores)

    def heart_rate(self, scorer: Scorer) -> Estimate:
        return auc([self.night_labels(name, scorer(each)) for name, each in self.nights.items()])

    @cached_property
    def patients(self) -> dict[Path, Signals]:
        headers = sorted(self._folder.glob("icu/bidmc??.hea"))
        return {each: read(each, each.with_stem(f"{each.stem}n")) for each in headers}

    @cached_property
    def free_of_pb(self) -> dict[str, list[Signals]]:
        return {
            "icu": list(self.patients.values()),
            "belt": [read(path) for path in sorted(self._folder.glob("belt/*.edf"))],
            "cpap": [read(path) for path in sorted(self._folder.glob("cpap/steady-*.edf"))],
        }

    @property
    def ecgs(self) -> list[Signals]:
        return [{Role.ECG: first_lead(each)} for each in sorted(self._folder.glob("ecg/*.hea"))]

    def breaths(self, finder: Callable[[Path, Signal], Floats]) -> Estimate:
        return f1(
            [
                matches(finder(header, signals[Role.VOLUME]), annotated_breaths_s(header), 1.0)
                for header, signals in self.patients.items()
            ]
        )

    def beats(self, folder: str, finder: Callable[[Signal], Floats]) -> Estimate:
        headers, parts = sorted(self._folder.glob(f"{folder}/*.hea")), list[Floats]()
        for header in headers:
            true_s, flutter_s = _annotated_beats_s(header)
            found_s, true_s = (
                _outside(each, flutter_s) for each in (finder(first_lead(header)), true_s)
            )
            parts += [matches(*each, 0.1) for each in _blocks(found_s, true_s, len(headers) < 5)]
        return f1(parts)


@cache
def first_lead(header: Path) -> Signal:
    return read(header, channels={"ecg": "1"})[Role.ECG]


def annotated_breaths_s(header: Path, annotator: str = "ann1") -> Floats:
    notes = wfdb.rdann(str(header.with_suffix("")), "breath")
    return notes.sample[np.array(notes.aux_note) == annotator] / notes.fs


def pbwatch(signals: Signals) -> Floats:
    return np.array([each.score for each in play(signals).windows], float)


def baseline(signals: Signals) -> Floats:
    role = next(role for role in (Role.VOLUME, Role.VE, Role.HR, Role.SPO2) if role in signals)
    return peers.baseline_scores(signals[role], is_waveform=role is Role.VOLUME)


def _labelled(counts: Sequence[int], scores: Floats) -> Floats:
    """Five events or more against none. A window with no score counts as 0."""
    rows = np.column_stack([np.array(counts) >= 5, np.nan_to_num(scores)])
    return rows[(np.array(counts) >= 5) | (np.array(counts) == 0)]


def _annotated_beats_s(header: Path) -> tuple[Floats, Floats]:
    """The beats, and the starts and ends of flutter."""
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    times_s, symbols = notes.sample / notes.fs, np.array(notes.symbol)
    return times_s[np.isin(symbols, _BEAT_SYMBOLS)], times_s[np.isin(symbols, ["[", "]"])]


def _outside(times_s: Floats, bounds_s: Floats) -> Floats:
    return times_s[np.searchsorted(bounds_s, times_s) % 2 == 0]


def _blocks(found_s: Floats, true_s: Floats, split: bool) -> Iterator[tuple[Floats, Floats]]:
    edges_s = np.arange(_BLOCK_S, true_s[-1] - _BLOCK_S / 2, _BLOCK_S) if split else np.empty(0)
    parts = (np.split(each, np.searchsorted(each, edges_s)) for each in (found_s, true_s))
    return zip(*parts, strict=True)


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
