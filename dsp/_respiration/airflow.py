"""Integrate airflow into a volume signal."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, as_records, kernel

_OFFSET_MEMORY_S = 12.0

# The baseline is the flow after several low-passes, which keep cycles of PB and remove breaths.
_BASELINE_STAGES, _BASELINE_MEMORY_S = 4, 3.0
_SIZE_MEMORY_S = 120.0
# Limits on the baseline's size over the flow's. In real nights it is under 0.1 for a CPAP machine's
# flow, and 0.3 to 0.7 for a thermistor during apnoeas.
_STEADY_BASELINE, _SHIFTING_BASELINE = 0.08, 0.2
_GLIDE_S = 30.0
_VOLUME_PER_FLOW_S = 4 / (2 * math.pi)  # for a breath of 4 s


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
    last: float = math.nan
    """The previous sample."""
    flow_size: float = 0.0
    """The mean size of the flow, less its offset."""
    baseline_size: float = 0.0
    """The mean size of its baseline."""
    is_shifting: bool = False
    """Whether the baseline shifts too much for the flow to be integrated."""
    direct_share: float = 0.0
    """How much of the output is the flow itself, from 0 to 1."""


class FlowIntegrator:
    """Integrates airflow, after subtracting the sensor's offset or a mask's leak.

    The offset is smoothed twice. With one smoothing, or with a leaky integrator, the volume would
    creep back during each apnoea, fast enough to be taken for a breath.

    A thermistor's baseline shifts with the breathing itself, and its integral would hide the
    breaths in slow waves. While the baseline shifts so, the signal itself stands for the volume.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = as_records(_IntegratorState())
        self._baseline = np.zeros(_BASELINE_STAGES)

    def push(self, flow: Floats) -> Floats:
        volume = np.empty_like(flow)
        _integrate(self._state, self._baseline, self._step_s, flow, volume)
        return volume


@kernel
def _watch_baseline(s: _IntegratorState, baseline: Floats, flow: float, step_s: float) -> None:
    """Take one sample of the flow, less its offset, and move `direct_share`."""
    slow = flow
    for k in range(_BASELINE_STAGES):
        slow = baseline[k] = baseline[k] + (slow - baseline[k]) * step_s / _BASELINE_MEMORY_S
    s.flow_size += (abs(flow) - s.flow_size) * step_s / min(s.seen_s, _SIZE_MEMORY_S)
    s.baseline_size += (abs(slow) - s.baseline_size) * step_s / _SIZE_MEMORY_S
    limit = _STEADY_BASELINE if s.is_shifting else _SHIFTING_BASELINE
    s.is_shifting = s.baseline_size > limit * s.flow_size
    glide = step_s / _GLIDE_S if s.is_shifting else -step_s / _GLIDE_S
    s.direct_share = min(max(s.direct_share + glide, 0.0), 1.0)


@kernel
def _integrate(
    state: Records[_IntegratorState], baseline: Floats, step_s: float, flow: Floats, out: Floats
) -> None:
    s = state[0]
    for i in range(len(out)):
        change, s.last = flow[i] - s.last, flow[i]
        if math.isnan(flow[i]):
            out[i] = math.nan
            continue
        s.seen_s += step_s
        s.rough_offset += (flow[i] - s.rough_offset) * step_s / min(s.seen_s, _OFFSET_MEMORY_S)
        weight = min(1.0, step_s / min(s.seen_s / 3, _OFFSET_MEMORY_S))
        s.offset += (s.rough_offset - s.offset) * weight
        _watch_baseline(s, baseline, flow[i] - s.offset, step_s)
        s.volume += (1 - s.direct_share) * (flow[i] - s.offset) * step_s
        if not math.isnan(change):
            s.volume += s.direct_share * change * _VOLUME_PER_FLOW_S
        out[i] = s.volume
