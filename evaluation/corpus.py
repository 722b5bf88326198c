"""List the real recordings of each data set, with their labels.

docs/researcher/data.md describes the sets. A recording is read only when it is played.
"""

import argparse
import csv
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from devices import Role
from dsp._periodicity import WINDOW_S
from evaluation.labels import ALL_PB, FREE_OF_PB, UNLABELLED, Epochs, Labels, Spans
from evaluation.playing import Signals, read

_BREATHING_EVENTS = {"CA", "CAA", "OA", "X", "H", "HA"}
_FEWEST_EVENTS = 5  # a window has PB with this many labelled epochs or minutes
_CHEYNE_STOKES_S = 540  # after its 13 cycles, that recording settles
# It is not known whether the CPAP nights are one person's, so they are left out of a fit together.
_CPAP_USER = "cpap"


@dataclass(frozen=True)
class Recording:
    """A recording that can be sent to another process, and read there."""

    name: str
    person: str
    load: Callable[[], Signals]
    labels: Labels
    is_free_of_pb: bool = False
    """Every PB alert in it counts as false."""

    def changed(self, change: Callable[[Signals], Signals]) -> "Recording":
        """Return the same recording, with its signals passed through `change`."""
        return replace(self, load=partial(_load_changed, self.load, change))


def only(recordings: Iterable[Recording], *roles: Role) -> list[Recording]:
    """Return the recordings as they would be with the sensors of these roles alone."""
    return [each.changed(partial(_with_roles, roles)) for each in recordings]


def data_folder(parser: argparse.ArgumentParser) -> Path:
    """Return the folder that PBWATCH_DATA names, or end the command with a clear error."""
    folder = os.environ.get("PBWATCH_DATA", "")
    if not folder or not Path(folder).is_dir():
        problem = f"names {folder}, which is not a folder" if folder else "is not set"
        parser.error(
            f"PBWATCH_DATA {problem}. Set it to the folder of real recordings "
            "(see docs/researcher/data.md). Only `evaluate simulated` needs none"
        )
    return Path(folder)


def read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


class Corpus:
    """Each method lists the recordings of one data set."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def apnoea_nights(self) -> list[Recording]:
        return self._scored_nights("apnoea-nights")

    def heart_rate(self) -> list[Recording]:
        return self._scored_nights("heart-rate")

    def heart_failure(self) -> list[Recording]:
        """Only the listed windows have a label, because the list is too strict to hold all PB."""
        rows, found = read_rows(self.folder / "heart-failure-rr/periodic-windows.csv"), []
        for path in self._paths("heart-failure-rr/*.txt"):
            starts_s = [int(row["window_start_s"]) for row in rows if row["record"] == path.stem]
            labels = Spans(pb=tuple((start_s, start_s + WINDOW_S) for start_s in starts_s))
            if starts_s:
                found.append(_recording(path, labels))
        return found

    def healthy(self) -> list[Recording]:
        return self._free_of_pb("healthy-rr/*.txt")

    def sleeper(self) -> list[Recording]:
        path = self.folder / "sleep/slp60-part1.csv"
        rows = read_rows(self.folder / "sleep/slp60-part1-labels.csv")
        has_event = tuple(bool(_BREATHING_EVENTS & set(row["events"].split())) for row in rows)
        labels = Epochs(has_event, 30, _FEWEST_EVENTS)
        return [Recording(path.stem, "slp60", partial(_read_sleeper, path), labels)]

    def cheyne_stokes(self) -> list[Recording]:
        labels = Spans(pb=((0, _CHEYNE_STOKES_S),))
        return [_recording(path, labels) for path in self._paths("cheyne-stokes/*.csv")]

    def steady_cpap(self) -> list[Recording]:
        return [replace(each, person=_CPAP_USER) for each in self._free_of_pb("cpap/steady-*.edf")]

    def periodic_cpap(self) -> list[Recording]:
        rows = read_rows(self.folder / "cpap/labels.csv")
        pb, clear = (
            tuple((int(row["start"]), int(row["end"])) for row in rows if row["label"] == label)
            for label in ("pb", "no_pb")
        )
        return [
            replace(
                _recording(self.folder / "cpap/periodic.edf", Spans(pb, clear)), person=_CPAP_USER
            )
        ]

    def other_cpap(self) -> list[Recording]:
        """These nights are ordinary, but nobody has said that they are free of PB."""
        paths = self._paths("cpap/other-*.edf")
        return [
            replace(_recording(each, UNLABELLED), person=_CPAP_USER, is_free_of_pb=True)
            for each in paths
        ]

    def icu(self) -> list[Recording]:
        """List the patients. Each has a record of waveforms, and one of readings with an `n`."""
        found = []
        for path in self._paths("icu/bidmc??.hea"):
            load = partial(read, path, path.with_stem(f"{path.stem}n"))
            found.append(replace(_recording(path, FREE_OF_PB), load=load))
        return found

    def awake_belt(self) -> list[Recording]:
        return self._free_of_pb("belt/*.edf")

    def arrhythmias(self) -> list[Recording]:
        """Their breathing is unknown, so an alert may be true."""
        return [_recording(path, FREE_OF_PB, ecg="1") for path in self._paths("ecg/*.hea")]

    def walkers(self) -> list[Recording]:
        return self._free_of_pb("walking/walker-*")

    def awake_acceleration(self) -> list[Recording]:
        return self._free_of_pb("awake-accel/*.edf")

    def hypoxia(self) -> list[Recording]:
        return self._free_of_pb("hypoxia/*.csv")

    def exercise_tests(self) -> list[Recording]:
        """A test has one label as a whole, which each of its windows takes."""
        return [
            _recording(
                self.folder / "exercise" / row["file"],
                ALL_PB if row["label"] == "pb" else FREE_OF_PB,
                ve="1",
                time="2",
            )
            for row in read_rows(self.folder / "exercise/manifest.csv")
        ]

    def runners(self) -> list[Recording]:
        """The shuttle runs force a rhythm, so only the windows before and after them are clear."""
        found = []
        for row in read_rows(self.folder / "runners/manifest.csv"):
            clear = (0, float(row["shuttles_start_s"])), (float(row["shuttles_end_s"]), np.inf)
            runner = _recording(self.folder / "runners" / row["file"], Spans(clear=clear))
            found.append(replace(runner, person=f"runner-{row['person']}", is_free_of_pb=True))
        return found

    def _scored_nights(self, folder: str) -> list[Recording]:
        found = []
        for path in self._paths(f"{folder}/*.csv"):
            minutes = path.with_name(f"{path.stem}-apnoea-minutes.txt").read_text().strip()
            labels = Epochs(tuple(digit == "1" for digit in minutes), 60, _FEWEST_EVENTS)
            found.append(replace(_recording(path, labels), is_free_of_pb=path.stem.startswith("c")))
        return found

    def _free_of_pb(self, pattern: str) -> list[Recording]:
        return [_recording(path, FREE_OF_PB) for path in self._paths(pattern)]

    def _paths(self, pattern: str) -> list[Path]:
        paths = sorted(self.folder.glob(pattern))
        if not paths:
            raise FileNotFoundError(f"there is no {pattern} in {self.folder}")
        return paths


def _recording(path: Path, labels: Labels, **channels: str) -> Recording:
    load = partial(read, path, channels=channels)
    return Recording(path.stem, path.stem, load, labels, is_free_of_pb=labels == FREE_OF_PB)


def _read_sleeper(path: Path) -> Signals:
    """Read the sleeper's signals. Its oxygen has no unit, so the scale as SpO2 is a guess."""
    raw = read(path, channels={"spo2": "oxygen_raw"})[Role.SPO2]
    low, high = np.percentile(raw.values, [1, 99])
    return read(path) | {
        Role.SPO2: replace(raw, values=80 + 17 * (raw.values - low) / (high - low))
    }


def _load_changed(load: Callable[[], Signals], change: Callable[[Signals], Signals]) -> Signals:
    return change(load())


def _with_roles(roles: Sequence[Role], signals: Signals) -> Signals:
    return {role: each for role, each in signals.items() if role in roles}
