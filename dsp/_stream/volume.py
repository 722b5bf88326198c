"""One volume signal, in relative units, from two belts or from airflow."""

import math

import numpy as np

from dsp._arrays import Floats
from dsp._jit import State, kernel, new_state

_LEVEL_MEMORY_S = 2.0  # what moves slower than this is posture and drift, not breath
_SPREAD_MEMORY_S = 300.0  # the length of a qualitative diagnostic calibration
_LARGEST_SWING = 5.0  # in spreads: a movement must not take over a belt's weight
_OFFSET_MEMORY_S = 12.0


class BeltMixer:
    """Sums two belts, weighted to the same spread and turned to move the same way.

    The sum is built from each belt's changes, so it makes no step when a weight moves or a
    belt drops out. While one belt is missing the other counts twice.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = new_state(volume=0, agreement=0, together_s=0, leader=-1)
        self._belts = np.repeat(new_state(last=math.nan, swing=0, spread=0, seen_s=0), 2)

    def push(self, thorax: Floats, abdomen: Floats) -> Floats:
        volume = np.empty_like(thorax)
        _mix(self._state, self._belts, self._step_s, thorax, abdomen, volume)
        return volume


class FlowIntegrator:
    """Integrates airflow, less its offset or a mask's leak.

    The offset is smoothed twice. Once, or a leaky integrator, would leave the volume creeping
    back through each pause fast enough to pass for a breath.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step_s = 1 / rate_hz
        self._state = new_state(volume=0, rough_offset=0, offset=0, seen_s=0)

    def push(self, flow: Floats) -> Floats:
        volume = np.empty_like(flow)
        _integrate(self._state, self._step_s, flow, volume)
        return volume


@kernel
def _follow(belt: State, value: float, step_s: float) -> float:
    """Update one belt's spread, and return its change: NaN if it has none."""
    change: float = value - belt.last
    belt.last = value
    if math.isfinite(change):
        belt.seen_s += step_s
        belt.swing += change - belt.swing * step_s / _LEVEL_MEMORY_S
        size = abs(belt.swing)
        if belt.seen_s > 10 * _LEVEL_MEMORY_S and belt.spread > 0:
            size = min(size, _LARGEST_SWING * belt.spread)
        belt.spread += (size - belt.spread) * step_s / min(belt.seen_s, _SPREAD_MEMORY_S)
    return change if belt.spread > 0 else math.nan


@kernel
def _mix(
    state: State, belts: State, step_s: float, thorax: Floats, abdomen: Floats, out: Floats
) -> None:
    s, upper, lower = state[0], belts[0], belts[1]
    for i in range(len(out)):
        upper_change = _follow(upper, thorax[i], step_s) / upper.spread
        lower_change = _follow(lower, abdomen[i], step_s) / lower.spread
        if s.agreement < 0:
            lower_change = -lower_change
        if math.isnan(upper_change) and math.isnan(lower_change):
            out[i] = math.nan
            continue
        if s.leader < 0:
            s.leader = 1 if math.isnan(upper_change) else 0
        if math.isnan(upper_change):
            upper_change = lower_change
        elif math.isnan(lower_change):
            lower_change = upper_change
        else:
            s.together_s += step_s
            product = upper.swing / upper.spread * lower.swing / lower.spread
            product = min(max(product, -_LARGEST_SWING), _LARGEST_SWING)
            s.agreement += (product - s.agreement) * step_s / min(s.together_s, _SPREAD_MEMORY_S)
        # In the units of the belt that came first, so that ventilation keeps its slow trends.
        s.volume += (upper_change + lower_change) / 2 * belts[int(s.leader)].spread
        out[i] = s.volume


@kernel
def _integrate(state: State, step_s: float, flow: Floats, out: Floats) -> None:
    s = state[0]
    for i in range(len(out)):
        if math.isnan(flow[i]):
            out[i] = math.nan
            continue
        s.seen_s += step_s
        s.rough_offset += (flow[i] - s.rough_offset) * step_s / min(s.seen_s, _OFFSET_MEMORY_S)
        s.offset += (s.rough_offset - s.offset) * min(
            1.0, step_s / min(s.seen_s / 3, _OFFSET_MEMORY_S)
        )
        s.volume += (flow[i] - s.offset) * step_s
        out[i] = s.volume
