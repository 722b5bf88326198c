"""The five papers' published figures, beside pbwatch's."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy

import dsp
from devices import open_recording
from devices._simulator import SCENARIOS, Spell, write_recording
from streamer._analysis import (
    MEASURES,
    SCALING,
    Conditioning,
    Stretch,
    analyse,
    figure,
    measured,
    p_value,
    play_through,
)
from streamer._inspection import InspectablePipeline
from streamer._report import published

Row = list[str]
Measures = dict[str, float]

_LOW_PASSED = {0.05: "0.68", 0.07: "0.48", 0.10: "0.23", 0.13: "0.12", 0.15: "0.09", 0.20: "0.05"}
_CLIMBERS, _CLIMB_S = 12, 1800


def lf_hf_table() -> Iterator[Row]:
    n = np.arange(1, 301)
    steady = 1000 + 100 * np.cos(2 * np.pi * 0.15 * n)
    wander = 0.05 * np.cumsum(np.cos(2 * np.pi * 0.01 * n))
    varying = 1000 + 100 * np.cos(2 * np.pi * (0.15 * n + wander))
    yield ["the paper's RR series", "published", "pbwatch"]
    yield ["steady breathing", "7e-9", f"{dsp.lf_hf_n(steady):.1e}".replace("e-0", "e-")]
    yield ["varying breathing", "0.03", f"{dsp.lf_hf_n(varying):.3f}"]
    beats_s = np.cumsum(varying) / 1000
    grid_s = np.arange(beats_s[0], beats_s[-1], 0.25)
    series = scipy.interpolate.CubicSpline(beats_s, varying)(grid_s)
    for cutoff_hz, theirs in _LOW_PASSED.items():
        filtered = scipy.signal.sosfiltfilt(
            scipy.signal.butter(2, cutoff_hz, fs=4, output="sos"), series
        )
        own = dsp.lf_hf_n(filtered, times_s=grid_s)
        yield [f"varying, low-passed at {cutoff_hz:.2f} Hz", theirs, f"{own:.3f}"]


def peak_count_table(folder: Path) -> Iterator[Row]:
    with (folder / "published-peak-counts.csv").open(encoding="utf-8") as file:
        counts = {row["subject"]: row for row in csv.DictReader(file)}
    with (folder / "manifest.csv").open(encoding="utf-8") as file:
        tests = list(csv.DictReader(file))
    found = [_measures(folder / test["file"], {"ve": "1", "time": "2"}) for test in tests]
    is_pb = np.array([test["label"] == "pb" for test in tests])
    yield [
        "peaks",
        "the authors': PB, no PB",
        "p",
        "pbwatch's: PB, no PB",
        "p",
        "tests with it",
        "ρ",
    ]
    for mode in range(1, 6):
        theirs = np.array([float(counts[test["subject"]][f"d{mode}"]) for test in tests])
        own = np.array([each[f"peaks_{mode}"] for each in found])
        row = [f"Δ{mode}"]
        for values in (theirs, own):
            means = ", ".join(f"{np.nanmean(values[group]):.1f}" for group in (is_pb, ~is_pb))
            row += [means, p_value(dsp.student_t(values[is_pb], values[~is_pb]).p)]
        yield [*row, str(np.isfinite(own).sum()), f"{dsp.correlation(theirs, own).statistic:z.2f}"]


def simulated_climbers(has_pb: bool) -> list[Measures]:
    """Each has their own pace and pulse, and with PB a depth, and a cycle of about 15 s."""
    found = []
    with TemporaryDirectory() as folder:
        for seed in range(has_pb * _CLIMBERS, (has_pb + 1) * _CLIMBERS):
            draw = np.random.default_rng(seed).uniform
            scenario = replace(
                SCENARIOS["climb"],
                duration_s=_CLIMB_S,
                breaths_per_min=draw(25, 45),
                hr_bpm=draw(110, 160),
                spells=(Spell(0, _CLIMB_S, draw(13, 17), draw(0.3, 0.8)),) * has_pb,
                seed=seed,
            )
            write_recording(scenario, path := Path(folder, f"{seed}.edf"))
            found.append(_measures(path))
    return found


def direction_table(with_pb: list[Measures], without: list[Measures]) -> Iterator[Row]:
    yield ["measure", "published: PB, no PB", "simulated: PB, no PB", "direction"]
    volume = {f"volume_{key}": pair for key, pair in published.VOLUME.items()}
    for key, texts in (published.VARIABLES | volume).items():
        theirs = [text.split()[0] for text in texts]
        own = [[each[key] for each in group] for group in (with_pb, without)]
        medians = [float(np.median(group)) for group in own]
        is_same = (float(theirs[0]) > float(theirs[1])) == (medians[0] > medians[1])
        verdict = "the same" if is_same else "**opposite**"
        verdict = verdict if dsp.mann_whitney(*own).p < 0.05 else "**no difference**"
        yield [MEASURES[key].name, ", ".join(theirs), ", ".join(map(figure, medians)), verdict]


def scaling_table(climbers: list[Measures]) -> Iterator[Row]:
    yield [
        "measure",
        "heart rate: published",
        "simulated",
        "breathing rate: published",
        "simulated",
    ]
    for key, ranges in published.SCALING.items():
        own = (
            np.median([c[f"{rate}_{key}"] for c in climbers]) for rate in ("hr", "breathing_rate")
        )
        pairs = zip(ranges, own, strict=True)
        yield [SCALING[key], *(cell for text, value in pairs for cell in (text, f"{value:.2f}"))]


def _measures(path: Path, channels: dict[str, str] | None = None) -> Measures:
    recording = open_recording(path, channels=channels)
    record = play_through(recording, InspectablePipeline(recording.channels), Stretch())
    return measured(
        record.summary, analyse(record, Conditioning(zero_phase=True, cubic_spline=True))
    )
