"""Simulate a wearer's signals on any sensor, and add the gaps and movements of a real night."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from devices import Role
from devices._base import ACCELERATION
from devices._simulator import Scenario, Sensors
from dsp._base import Floats
from evaluation.playing import Signal

SENSORS: dict[str, Sequence[Role]] = {
    "belts": (Role.THORAX, Role.ABDOMEN),
    "acceleration": ACCELERATION,
    "ECG": (Role.ECG,),
    "RR": (Role.RR,),
    "SpO2 and pulse": (Role.SPO2, Role.HR),
}
_RATES_HZ = {Role.ECG: 130, Role.SPO2: 1, Role.HR: 1}
_USUAL_RATE_HZ = 25
_ACCELERATION_NOISE_G = 0.002


def wear(scenario: Scenario, roles: Sequence[Role]) -> dict[Role, Signal]:
    """Return the signals that sensors with these roles would record from a simulated wearer."""
    sensors, random = Sensors(scenario), np.random.default_rng([scenario.seed, 1])
    signals: dict[Role, Signal] = {}
    for role in roles:
        rate_hz = _RATES_HZ.get(role, _USUAL_RATE_HZ)
        times_s = np.arange(int(scenario.duration_s) * rate_hz) / rate_hz
        if role is Role.RR:
            rr_ms = np.array(sensors.intervals_ms(0, scenario.duration_s - 1))
            signals[role] = Signal(np.cumsum(rr_ms) / 1000, rr_ms.round())
            continue
        values = sensors.read(role, times_s)
        if role in ACCELERATION:
            values = (values + random.normal(0, _ACCELERATION_NOISE_G, len(values))).round(3)
        signals[role] = Signal(times_s, values, rate_hz)
    return signals


def with_gaps(recorded: Signal, every_s: float, for_s: float) -> Signal:
    """Drop the last `for_s` seconds of every `every_s` seconds."""
    kept = recorded.times_s % every_s < every_s - for_s
    return replace(recorded, times_s=recorded.times_s[kept], values=recorded.values[kept])


def restless(recorded: Signal, per_hour: float, seed: int) -> Signal:
    """Make the wearer turn over at random: a burst of movement, then a new gain and offset."""
    random = np.random.default_rng([seed, 2])
    times_s = recorded.times_s
    turns_s = np.sort(random.uniform(0, times_s[-1], round(per_hour * times_s[-1] / 3600)))
    posture = np.searchsorted(turns_s, times_s)
    gains = np.exp(random.normal(0, 0.4, len(turns_s) + 1))
    offsets = random.normal(0, 2, len(turns_s) + 1)
    lengths_s = np.append(0, random.uniform(3, 25, len(turns_s)))
    is_moving = times_s - np.append(0, turns_s)[posture] < lengths_s[posture]
    movement = 4 * _slow_noise(random, len(times_s), 1.5 / (recorded.rate_hz or 1))
    return replace(
        recorded, values=recorded.values * gains[posture] + offsets[posture] + is_moving * movement
    )


def _slow_noise(random: np.random.Generator, count: int, cycles_a_sample: float) -> Floats:
    """Return low-passed noise with an SD of 1."""
    noise = signal.sosfilt(
        signal.butter(2, 2 * cycles_a_sample, output="sos"), random.normal(size=count)
    )
    return noise / noise.std()
