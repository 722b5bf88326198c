"""Score the breaths and verdicts of real walkers, and put PB into real breathing."""

import wave
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal as scipy_signal

from devices import Role
from dsp._base import Floats, bridged
from evaluation.playing import Signal, play_with_all_alerts, read
from streamer import Detection
from streamer.events import AlertKind, AlertState, Verdict, Window

BELTS = (Role.THORAX, Role.ABDOMEN)
SENSORS: dict[str, Sequence[Role]] = {
    "whole export": tuple(Role),
    "two belts": BELTS,
    "thorax": (Role.THORAX,),
    "abdomen": (Role.ABDOMEN,),
}
PB_CYCLES = ((15, 1.0), (20, 0.8), (25, 0.6))
"""The length in seconds and the depth of each kind of PB that is put into a walker's breaths."""

_BREATHING_BAND_HZ = (0.1, 0.95)  # drift lies below it, and footsteps above
_RATE_TOLERANCE = 0.2
_TAKEN_OFF_S = {"walker-6": 1950}


@dataclass(frozen=True, eq=False)
class Walker:
    """One Hexoskin export, from someone who walks, climbs stairs and jogs."""

    name: str
    signals: dict[Role, Signal]
    shirt_breaths_per_min: Floats
    """The rate in each second, by the shirt's own algorithm, which sometimes counts a step."""
    worn_s: float
    """Until when the shirt is on the body."""

    def worn_windows(self, found: Detection) -> list[Window]:
        return [window for window in found.windows if window.end <= self.worn_s]

    def has_shirts_rate(self, window: Window) -> bool:
        """Say whether a window's breathing rate is within 20 % of the shirt's mean."""
        if window.breaths_per_min is None:
            return False
        expected = float(self.shirt_breaths_per_min[window.start : window.end].mean())
        return abs(window.breaths_per_min - expected) <= _RATE_TOLERANCE * expected


def read_walker(folder: Path) -> Walker:
    with wave.open(str(folder / "breathing_rate.wav")) as file:
        rates = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float)
    return Walker(folder.name, read(folder), rates, _TAKEN_OFF_S.get(folder.name, np.inf))


def read_walkers(data_folder: Path) -> list[Walker]:
    """Read each export in the `walking` folder of the real recordings."""
    return [read_walker(folder) for folder in sorted(data_folder.glob("walking/walker-*"))]


def with_pb(
    signal: Signal, cycle_s: float, depth: float, start_s: float = 0.0, end_s: float = np.inf
) -> Signal:
    """Put PB into a real breathing waveform, from a belt or airflow. The result is derived data.

    Between `start_s` and `end_s`, the breathing band is multiplied by 1 − depth · sin, which stops
    at 0. So a depth over 1 gives pauses. Footsteps, drift and gaps stay as they are.
    """
    if signal.rate_hz is None:
        raise ValueError("PB can be put only into a waveform, which has a rate")
    low_hz, high_hz = _BREATHING_BAND_HZ
    sections = scipy_signal.butter(2, low_hz, "highpass", fs=signal.rate_hz, output="sos")
    if high_hz < signal.rate_hz / 2:
        low_pass = scipy_signal.butter(4, high_hz, fs=signal.rate_hz, output="sos")
        sections = np.vstack([sections, low_pass])
    breathing = scipy_signal.sosfiltfilt(sections, bridged(signal.values))
    gain = np.maximum(0, 1 - depth * np.sin(2 * np.pi * (signal.times_s - start_s) / cycle_s))
    gain[(signal.times_s < start_s) | (signal.times_s >= end_s)] = 1
    return replace(signal, values=signal.values + (gain - 1) * breathing)


def with_pb_in_belts(
    signals: Mapping[Role, Signal], cycle_s: float, depth: float
) -> dict[Role, Signal]:
    """Put the same PB into each belt, and leave the other signals as they are."""
    return {
        role: with_pb(each, cycle_s, depth) if role in BELTS else each
        for role, each in signals.items()
    }


def walkers_table(walkers: Sequence[Walker]) -> Iterator[list[str]]:
    """Yield a row for each choice of sensors. Only the time with the shirt on is counted."""
    yield [
        "sensors",
        "windows judged",
        "rate within 20 % of the shirt's",
        "`signal_lost` an hour",
        "PB alerts",
        *(f"`pb` with ±{depth:.0%} in {cycle_s} s (derived)" for cycle_s, depth in PB_CYCLES),
    ]
    for name, roles in SENSORS.items():
        yield [name, *walkers_row(walkers, roles)]


def walkers_row(walkers: Sequence[Walker], roles: Sequence[Role]) -> list[str]:
    """Return the figures of `walkers_table` for the signals of these roles alone."""
    is_judged: list[bool] = []
    has_rate: list[bool] = []
    alerts: list[AlertKind] = []
    is_pb: dict[tuple[int, float], list[bool]] = {cycles: [] for cycles in PB_CYCLES}
    hours = 0.0
    for walker in walkers:
        signals = {role: each for role, each in walker.signals.items() if role in roles}
        found = play_with_all_alerts(signals, walker.name)
        windows = walker.worn_windows(found)
        is_judged += [window.state is not Verdict.UNKNOWN for window in windows]
        has_rate += map(walker.has_shirts_rate, windows)
        raised = (each for each in found.alerts if each.state is AlertState.RAISED)
        alerts += [each.kind for each in raised if each.t <= walker.worn_s]
        hours += min(found.summary.duration_s, walker.worn_s) / 3600
        for cycles, flags in is_pb.items():
            found = play_with_all_alerts(with_pb_in_belts(signals, *cycles), walker.name)
            flags += [window.state is Verdict.PB for window in walker.worn_windows(found)]
    return [
        f"{np.mean(is_judged):.0%}",
        f"{np.mean(has_rate):.0%}",
        f"{alerts.count(AlertKind.SIGNAL_LOST) / hours:.1f}",
        f"{alerts.count(AlertKind.PB)} in {hours:.1f} h",
        *(f"{np.mean(flags):.0%}" for flags in is_pb.values()),
    ]
