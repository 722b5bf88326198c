"""One volume signal, from belts or from airflow."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from dsp._base import Floats, Ring, Samples, State, kernel, new_state
from dsp._respiration.calibration import Calibration, breath_sizes, qualitative_k
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid

_LEVEL_MEMORY_S = 2.0  # what moves slower than this is posture and drift, not breath
_SPREAD_MEMORY_S = QDC_S = 300
_QDC_RETRY_S, _QDC_RENEWAL_S = 60, 900  # a new posture needs a new K
_GLIDE_S = 30.0
# The mean step between cells over the mean swing: 0.1 for breathing, and 1.4 for white noise.
_SMOOTH, _NOISY, _NOISE_MEMORY_S = 0.45, 0.7, 10.0
_LARGEST_SWING = 5.0  # in spreads: a movement must not take over a belt's weight
_OFFSET_MEMORY_S = 12.0


class SingleSensor:
    """One belt, in litres if it is calibrated, or airflow."""

    k = None

    def __init__(
        self, rate_hz: float, is_flow: bool = False, calibration: Calibration | None = None
    ) -> None:
        self._grid = WaveformGrid([rate_hz])
        self.is_flow, self.delay_s = is_flow, self._grid.delay_s
        self._m = calibration.m if calibration else 1.0
        self.litres_since_s = 0.0 if calibration else math.inf

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        return self._m * self._grid.push(channels, until_s)[0]


class BeltPair:
    """Sums K × thorax and abdomen, turned to move the same way.

    With no calibration, QDC finds K; until it can, the belts are weighted to the same spread.
    The sum is built from each belt's changes, so it makes no step when a weight moves or a
    belt drops out. While one belt is missing the other stands for both.
    """

    is_flow = False

    def __init__(
        self, rates_hz: Sequence[float], calibration: Calibration | None = None, kept_s: int = QDC_S
    ) -> None:
        self._grid = WaveformGrid(rates_hz)
        self.delay_s = self._grid.delay_s
        self._m = calibration.m if calibration else math.nan
        self.k = calibration.k if calibration else None
        self._state = new_state(
            volume=0, agreement=0, together_s=0, apart_s=0, leader=-1, thorax_share=0.5
        )
        self._belts = np.repeat(
            new_state(last=math.nan, swing=0, spread=0, seen_s=0, step=0, size=0), 2
        )
        self.recent = Ring(kept_s * WAVEFORM_RATE_HZ), Ring(kept_s * WAVEFORM_RATE_HZ)
        """Each belt, on the grid."""
        self._until_qdc = sys.maxsize if calibration else QDC_S * WAVEFORM_RATE_HZ

    @property
    def litres_since_s(self) -> float:
        """A calibration holds from when both belts were first there together."""
        in_litres = self._m > 0 and self._state["together_s"][0]
        return float(self._state["apart_s"][0]) if in_litres else math.inf

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        thorax, abdomen = self._grid.push(channels, until_s)
        volume, start = np.empty_like(thorax), 0
        while start < len(volume):
            part = slice(start, min(len(volume), start + self._until_qdc))
            belts = thorax[part], abdomen[part]
            weights = self.k or math.nan, self._m
            _mix(self._state, self._belts, 1 / WAVEFORM_RATE_HZ, *weights, *belts, volume[part])
            for ring, belt in zip(self.recent, belts, strict=True):
                ring.extend(belt)
            self._until_qdc, start = self._until_qdc - (part.stop - start), part.stop
            if not self._until_qdc:
                self._calibrate()
        return volume

    def _calibrate(self) -> None:
        belts = [ring.latest(QDC_S * WAVEFORM_RATE_HZ) for ring in self.recent]
        self.k = qualitative_k(breath_sizes(belts, WAVEFORM_RATE_HZ)) or self.k
        self._until_qdc = (_QDC_RENEWAL_S if self.k else _QDC_RETRY_S) * WAVEFORM_RATE_HZ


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
        belt.step += (abs(change) - belt.step) * step_s / _NOISE_MEMORY_S
        belt.size += (size - belt.size) * step_s / _NOISE_MEMORY_S
        if belt.seen_s > 10 * _LEVEL_MEMORY_S and belt.spread > 0:
            size = min(size, _LARGEST_SWING * belt.spread)
        belt.spread += (size - belt.spread) * step_s / min(belt.seen_s, _SPREAD_MEMORY_S)
    return change if belt.spread > 0 else math.nan


@kernel
def _mix(
    state: State,
    belts: State,
    step_s: float,
    k: float,
    m: float,
    thorax: Floats,
    abdomen: Floats,
    out: Floats,
) -> None:
    s, upper, lower = state[0], belts[0], belts[1]
    for i in range(len(out)):
        upper_change = _follow(upper, thorax[i], step_s) / upper.spread
        lower_change = _follow(lower, abdomen[i], step_s) / lower.spread
        # A belt that has come off must not have its noise raised to the other's spread.
        if upper.step > _NOISY * upper.size and lower.step < _SMOOTH * lower.size:
            upper_change = upper_change if math.isnan(lower_change) else math.nan
        elif lower.step > _NOISY * lower.size and upper.step < _SMOOTH * upper.size:
            lower_change = lower_change if math.isnan(upper_change) else math.nan
        if not s.together_s:
            s.apart_s += step_s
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
        if k > 0:
            share = k * upper.spread / (k * upper.spread + lower.spread)
            s.thorax_share += (share - s.thorax_share) * (1.0 if m > 0 else step_s / _GLIDE_S)
        # Without litres, the units of the belt that came first keep ventilation's slow trends.
        scale = m * (k * upper.spread + lower.spread) if m > 0 else belts[int(s.leader)].spread
        s.volume += (lower_change + s.thorax_share * (upper_change - lower_change)) * scale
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
