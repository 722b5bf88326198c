"""Compile the kernels before any device is opened, so that no samples wait on them."""

import numpy as np

from devices import Channel, Chunk, Role
from devices._base import ACCELERATION
from devices._simulator import SCENARIOS, Sensors
from dsp._periodicity import WINDOW_S
from streamer._playback import play
from streamer.pipeline import Pipeline

# Between them, these wearers reach every kernel.
_WEARERS = (
    {Role.THORAX: 5, Role.ABDOMEN: 5, Role.ECG: 100, Role.SPO2: 1},
    {Role.FLOW: 5, **dict.fromkeys(ACCELERATION, 5)},
)


def warm_up() -> None:
    """Play one window of each simulated wearer, which compiles or loads every kernel."""
    sensors = Sensors(SCENARIOS["altitude"])
    for rates_hz in _WEARERS:
        chunks = []
        for role, rate_hz in rates_hz.items():
            times_s = np.arange(WINDOW_S * rate_hz) / rate_hz
            chunks.append(Chunk(role, times_s, sensors.read(role, times_s), WINDOW_S))
        play(Pipeline(Channel(role, rate_hz) for role, rate_hz in rates_hz.items()), chunks)
