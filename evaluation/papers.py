"""Compare pbwatch's results with the figures that the five papers publish."""

import csv
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy

import dsp
from devices import open_recording
from devices._simulator import write_recording
from evaluation.climbers import climber
from streamer._analysis import (
    MEASURES,
    RATE_NAMES,
    SCALING_NAMES,
    Conditioning,
    Stretch,
    analyse,
    format_p,
    format_value,
    measure_values,
    play_stretch,
)
from streamer._inspection import InspectablePipeline
from streamer._report import PUBLISHED_SCALING, PUBLISHED_VARIABLES, PUBLISHED_VOLUME

Row = list[str]
Measures = dict[str, float]

_LOW_PASSED = {0.05: "0.68", 0.07: "0.48", 0.10: "0.23", 0.13: "0.12", 0.15: "0.09", 0.20: "0.05"}
"""The paper's LF/HFn after a low-pass filter, by the filter's cutoff in Hz."""
_CLIMBERS = 12


def lf_hf_table() -> Iterator[Row]:
    """Compute LF/HFn of the simulated RR series of García-González et al. 2000."""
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
    """Compare each mode's count of peaks with that of Fu et al. 2018, on their exercise tests."""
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
            row += [means, format_p(dsp.student_t(values[is_pb], values[~is_pb]).p)]
        yield [*row, str(np.isfinite(own).sum()), f"{dsp.correlation(theirs, own).statistic:z.2f}"]


def simulated_climbers(has_pb: bool) -> list[Measures]:
    """Simulate and measure a group of climbers, whose feedback loops are unstable or stable."""
    found = []
    with TemporaryDirectory() as folder:
        for seed in range(_CLIMBERS):
            path = Path(folder, f"{seed}.edf")
            write_recording(climber(seed, has_pb), path)
            found.append(_measures(path))
    return found


def direction_table(with_pb: list[Measures], without: list[Measures]) -> Iterator[Row]:
    """Say of each measure whether PB moves it the same way in simulation as in Garde's papers."""
    yield ["measure", "published: PB, no PB", "simulated: PB, no PB", "direction"]
    volume = {f"volume_{key}": each for key, each in PUBLISHED_VOLUME.items()}
    for key, published in (PUBLISHED_VARIABLES | volume).items():
        own_with = [each[key] for each in with_pb]
        own_without = [each[key] for each in without]
        median_with, median_without = float(np.median(own_with)), float(np.median(own_without))
        is_higher_in_paper = float(published.with_pb) > float(published.without_pb)
        direction = "**no difference**"
        if dsp.mann_whitney(own_with, own_without).p < 0.05:
            is_same = is_higher_in_paper == (median_with > median_without)
            direction = "the same" if is_same else "**opposite**"
        yield [
            MEASURES[key].name,
            f"{published.with_pb}, {published.without_pb}",
            f"{format_value(median_with)}, {format_value(median_without)}",
            direction,
        ]


def scaling_table(climbers: list[Measures]) -> Iterator[Row]:
    """Compare the simulated climbers' scaling with the ranges of Wesfreid and Billat 2011."""
    yield [
        "measure",
        "heart rate: published",
        "simulated",
        "breathing rate: published",
        "simulated",
    ]
    for key, ranges in PUBLISHED_SCALING.items():
        row = [SCALING_NAMES[key]]
        for rate in RATE_NAMES:
            own = np.median([each[f"{rate}_{key}"] for each in climbers])
            row += [ranges[rate], f"{own:.2f}"]
        yield row


def _measures(path: Path, channels: dict[str, str] | None = None) -> Measures:
    """Analyse a recording with the paper's own filter and spline, and return every measure."""
    recording = open_recording(path, channels=channels)
    played = play_stretch(recording, InspectablePipeline(recording.channels), Stretch())
    return measure_values(
        played.summary, analyse(played, Conditioning(zero_phase=True, cubic_spline=True))
    )
