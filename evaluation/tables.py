"""Make the tables of results on the real recordings. Each one's first row is its header."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from devices import Role
from dsp import detect_beats
from dsp._base import Floats
from evaluation import peers
from evaluation.playing import Signal, breath_times_s, judged_share, play
from evaluation.real import RealData, Signals, annotated_breaths_s, baseline, pbwatch
from evaluation.scoring import LabelledScores, pooled
from streamer import Detection
from streamer.events import Summary

Row = list[str]


def pbwatch_breaths_s(header: Path, breathing: Signal) -> Floats:
    return breath_times_s({Role.VOLUME: breathing})


def pbwatch_beats_s(ecg: Signal) -> Floats:
    return detect_beats(ecg.values, ecg.rate_hz or 0)


def headline(data: RealData) -> Iterator[Row]:
    """Yield pbwatch's main figure on each data set, beside those of its peers."""
    yield ["set", "figure", "pbwatch", "beside"]
    for name, score in {
        "exercise": data.exercise,
        "sleep": data.sleep,
        "heart-rate": data.heart_rate,
    }.items():
        yield [name, "AUC", score(pbwatch).format(3), f"baseline {score(baseline).format(3)}"]
    for name, recordings in data.free_of_pb.items():
        yield [name, "PB alerts", _alerts([play(each) for each in recordings]), ""]

    breath_finders: dict[str, Callable[[Path, Signal], Floats]] = {
        "NeuroKit2": lambda _, breathing: peers.neurokit_breaths_s(breathing),
        "the second annotator": lambda header, _: annotated_breaths_s(header, "ann2"),
    }
    beside = (f"{name} {data.breaths(each).format(3)}" for name, each in breath_finders.items())
    yield ["icu", "F1 of breaths", data.breaths(pbwatch_breaths_s).format(3), "; ".join(beside)]
    beat_finders = {"SleepECG": peers.sleepecg_beats_s, "NeuroKit2": peers.neurokit_beats_s}
    for folder in ("ecg", "ecg-noise"):
        beside = (
            f"{name} {data.beats(folder, each).format(3)}" for name, each in beat_finders.items()
        )
        yield [
            folder,
            "F1 of beats",
            data.beats(folder, pbwatch_beats_s).format(4),
            "; ".join(beside),
        ]


def exercise_rules(data: RealData) -> Iterator[Row]:
    """Count the exercise tests in which each rule finds an oscillation, by their label."""
    yield ["found", "labelled PB", "the others"]
    summaries = [(has_pb, play(test).summary) for has_pb, test in data.exercise_tests]
    rules: dict[str, Callable[[Summary], object]] = {
        "an episode": lambda summary: summary.episodes,
        "Corrà's criterion": lambda summary: summary.criteria and summary.criteria.corra.met,
        "Leite's criterion": lambda summary: summary.criteria and summary.criteria.leite.met,
    }
    for name, rule in rules.items():
        groups = (
            [bool(rule(s)) for has_pb, s in summaries if has_pb == pb] for pb in (True, False)
        )
        yield [name, *(f"{sum(found)} of {len(found)}" for found in groups)]


def by_basis(data: RealData) -> Iterator[Row]:
    """Score each kind of signal alone, on the labelled recordings that have it."""
    yield ["alone", "set", "AUC", "`pb` with events", "`pb` without"]
    sensors = {
        "belt": [Role.VOLUME],
        "pulse": [Role.HR],
        "oxygen": [Role.SPO2],
        "oxygen and pulse": [Role.SPO2, Role.HR],
    }
    for name, roles in sensors.items():
        labelled = data.sleep_labels(pbwatch(_only(data.sleeper, roles)))
        yield [name, "sleep", data.sleep(pbwatch, roles).format(2), *_pb_shares(labelled)]
    labelled = pooled([data.night_labels(n, pbwatch(each)) for n, each in data.nights.items()])
    yield ["pulse", "heart-rate", "see above", *_pb_shares(labelled)]


def quiet_by_basis(data: RealData) -> Iterator[Row]:
    """Count the PB alerts of each kind of signal alone, on recordings with no known PB."""
    yield ["alone", "set", "PB alerts"]
    patients, awake = data.free_of_pb["icu"], data.free_of_pb["belt"]
    controls = [each for name, each in data.nights.items() if name.startswith("c")]
    cases: list[tuple[str, str, Sequence[Signals], list[Role]]] = [
        ("ECG", "icu and belt", patients + awake, [Role.ECG]),
        ("ECG", "ecg (arrhythmias; breathing unknown)", data.ecgs, [Role.ECG]),
        ("SpO2 and pulse", "icu", patients, [Role.SPO2, Role.HR]),
        ("pulse", "heart-rate, the control nights", controls, [Role.HR]),
    ]
    for name, data_set, recordings, roles in cases:
        yield [name, data_set, _alerts([play(_only(each, roles)) for each in recordings])]


def _only(signals: Signals, roles: Sequence[Role]) -> Signals:
    return {role: signals[role] for role in roles}


def _pb_shares(labelled: LabelledScores) -> list[str]:
    """Return the share of the positive windows that are called PB, and of the negative ones."""
    is_pb = labelled.scores >= 0.5
    return [f"{np.mean(is_pb[each]):.1%}" for each in (labelled.is_positive, ~labelled.is_positive)]


def _alerts(results: Sequence[Detection]) -> str:
    hours = sum(result.summary.duration_s for result in results) / 3600
    judged = judged_share(results)
    return f"{sum(len(result.alerts) for result in results)} in {hours:.1f} h, {judged:.0%} judged"
