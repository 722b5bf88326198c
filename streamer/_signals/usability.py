"""Whether a source can carry a window's verdict, and if not, what the user should do."""

from typing import NamedTuple

import numpy as np

from devices import Role
from dsp._base import Floats, finite_mean
from dsp._cardiac import is_erratic
from dsp._periodicity import WINDOW_S
from dsp._quality import Quality
from streamer._signals.signal import HeartSignal, RespirationSignal, Signal
from streamer.events import Basis

LEAST_USABLE = 0.75

_FAULTS = {
    Quality.MISSING: "its samples are missing: check the sensor and its link",
    Quality.FROZEN: "it keeps repeating its last value: check the sensor's link",
    Quality.FLAT: "it is flat: check the wearer, then the sensor and its cable",
    Quality.CLIPPED: "it is clipped, which could hide a trough: loosen it, or lower its gain",
    Quality.MOVING: "the wearer is moving: wait, or fasten the sensor",
    Quality.HUM: "it is full of mains hum: wet the electrodes, and unplug the charger",
    Quality.NOISE: "it is only noise, as off the body: check the wearer, then the sensor",
}
_NO_READINGS = {
    Role.SPO2: "check that the oximeter is on a warm finger",
    Role.RR: "check that the strap is wet and tight",
    Role.HR: "check the sensor",
    Role.VE: "check the sensor, and the mask",
}


class Fitness(NamedTuple):
    usable: float
    reason: str | None = None
    """None if it is fit."""


def fitness(source: Signal, end_s: int, now_s: float) -> Fitness:
    start_s = max(0, end_s - WINDOW_S)
    usable = source.usable(start_s, end_s, now_s)
    labels = np.array([ring.padded(start_s, end_s) for ring in source.quality.values()])
    if isinstance(source, RespirationSignal) and np.count_nonzero(labels):
        is_spoilt = (labels == Quality.MOVING).any(axis=0)
        # Clipping does harm by hiding troughs, and with breaks in it, it plainly does not.
        if (is_clipped := (labels == Quality.CLIPPED).any(axis=0)).mean() > LEAST_USABLE:
            is_spoilt |= is_clipped
        usable[is_spoilt & (labels != Quality.GOOD).all(axis=0)] = 0
    share = finite_mean(usable)
    if share < LEAST_USABLE:
        why = _fault(source, labels[:, usable < 1] if len(labels) else labels)
        name = describe(source)
        return Fitness(share, f"{name} was usable for {share:.0%} of the window; {why}")
    if isinstance(source, HeartSignal) and is_erratic(source.stretch(start_s, end_s, now_s)):
        return Fitness(
            share, "the pulse is too irregular to show breathing: add a belt or an oximeter"
        )
    return Fitness(share)


def describe(source: Signal) -> str:
    if source.basis is Basis.ACCEL:
        return "acceleration"
    return " and ".join({Role.ECG: "the ECG", Role.SPO2: "SpO2"}.get(r, r) for r in source.roles)


def _fault(source: Signal, labels: Floats) -> str:
    """The commonest fault in the seconds that could not be used."""
    if not source.quality:
        return _NO_READINGS[source.roles[0]]
    counts = np.bincount(labels.astype(int).ravel(), minlength=len(Quality))
    if counts[Quality.FLAT]:  # its first seconds passed for frozen
        counts[Quality.FLAT], counts[Quality.FROZEN] = (
            counts[[Quality.FLAT, Quality.FROZEN]].sum(),
            0,
        )
    worst = Quality(1 + int(counts[1:].argmax()))
    if counts[worst] >= counts.sum() / 4:
        return _FAULTS[worst]
    if source.basis is Basis.ACCEL:
        return "it shows breathing only while the wearer lies still: wait, or add a belt"
    if source.basis is Basis.ECG:
        return "it shows no beats: check the wearer, then wet the electrodes"
    return "it shows no breaths: check the wearer, then the sensor"
