"""The tables of the real recordings."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from devices import Role
from dsp import detect_beats
from dsp._base import Floats
from evaluation import peers
from evaluation.playing import Result, Signal, play
from evaluation.real import RealData, Signals, annotated_breaths_s, baseline, pbwatch
from streamer.events import Summary

Row = list[str]


def pbwatch_breaths_s(header: Path, breathing: Signal) -> Floats:
    return play({Role.VOLUME: breathing}).breaths_s


def pbwatch_beats_s(ecg: Signal) -> Floats:
    return detect_beats(ecg.values, ecg.rate_hz or 0)


def headline(data: RealData) -> Iterator[Row]:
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
    """Each kind of signal alone, wherever the recordings have it."""
    yield ["alone", "set", "AUC", "`pb` with events", "`pb` without"]
    sensors = {
        "belt": [Role.VOLUME],
        "pulse": [Role.HR],
        "oxygen": [Role.SPO2],
        "oxygen and pulse": [Role.SPO2, Role.HR],
    }
    for name, roles in sensors.items():
        rows = data.sleep_labels(pbwatch(_only(data.sleeper, roles)))
        yield [name, "sleep", data.sleep(pbwatch, roles).format(2), *_shares(rows)]
    rows = np.concatenate([data.night_labels(n, pbwatch(each)) for n, each in data.nights.items()])
    yield ["pulse", "heart-rate", "see above", *_shares(rows)]


def quiet_by_basis(data: RealData) -> Iterator[Row]:
    yield ["alone", "set", "PB alerts"]
    patients, awake = data.free_of_pb["icu"], data.free_of_pb["belt"]
    controls = [each for name, each in data.nights.items() if name.startswith("c")]
    cases: list[tuple[str, str, Sequence[Signals], list[Role]]] = [
        ("ECG", "icu and belt", patients + awake, [Role.ECG]),
        ("ECG", "ecg (arrhythmias; breathing unknown)", data.ecgs, [Role.ECG]),
        ("SpO2 and pulse", "icu", patients, [Role.SPO2, Role.HR]),
        ("pulse", "heart-rate, the control nights", controls, [Role.HR]),
    ]
    for name, source, recordings, roles in cases:
        yield [name, source, _alerts([play(_only(each, roles)) for each in recordings])]


def _only(signals: Signals, roles: Sequence[Role]) -> Signals:
    return {role: signals[role] for role in roles}


def _shares(rows: Floats) -> list[str]:
    return [f"{np.mean(rows[rows[:, 0] == label, 1] >= 0.5):.1%}" for label in (1, 0)]


def _alerts(results: Sequence[Result]) -> str:
    hours = sum(result.summary.duration_s for result in results) / 3600
    judged = sum(result.judged for result in results) / sum(len(r.windows) for r in results)
    return f"{sum(len(result.alerts) for result in results)} in {hours:.1f} h, {judged:.0%} judged"
