"""Integrate airflow into a volume signal."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, as_records, kernel

_OFFSET_MEMORY_S = 12.0


@dataclass
class _IntegratorState:
    """Carries the state of the integrator from one chunk to the next."""

    volume: float = 0.0
    """The integral so far."""
    rough_offset: float = 0.0
    """The running mean of the flow."""
    offset: float = 0.0
    """The running mean of `rough_offset`. It is subtracted from the flow."""
    seen_s: float = 0.0
    """How much signal there has been, without its gaps."""


class FlowIntegrator:
    """Integrates airflow, after subtracting the sensor's offset or a mask's leak.

    The offset is smoothed twice. With one smoothing, or with a leaky integrator, the volume would
    creep back during each apnoea, fast enough to be taken for a breath.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = as_records(_IntegratorState())

    def push(self, flow: Floats) -> Floats:
        volume = np.empty_like(flow)
        _integrate(self._state, self._step_s, flow, volume)
        return volume


@kernel
def _integrate(state: Records[_IntegratorState], step_s: float, flow: Floats, out: Floats) -> None:
    s = state[0]
    for i in range(len(out)):
        if math.isnan(flow[i]):
            out[i] = math.nan
            continue
        s.seen_s += step_s
        s.rough_offset += (flow[i] - s.rough_offset) * step_s / min(s.seen_s, _OFFSET_MEMORY_S)
        weight = min(1.0, step_s / min(s.seen_s / 3, _OFFSET_MEMORY_S))
        s.offset += (s.rough_offset - s.offset) * weight
        s.volume += (flow[i] - s.offset) * step_s
        out[i] = s.volume
