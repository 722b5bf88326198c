"""From breathing sensors to ventilation at 1 Hz."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from dsp._base import Floats, Pchip, Ring, Samples, kernel
from dsp._respiration.belts import FlowIntegrator
from dsp._respiration.breath_by_breath import BreathByBreathVentilation, ZeroGuard
from dsp._respiration.grid import WAVEFORM_RATE_HZ
from dsp._respiration.half_breaths import HalfBreath, HalfBreathFinder
from dsp._respiration.smoothing import BreathSmoother
from dsp._respiration.ventilation import HalfBreathVentilation, Knot

_WAVEFORM_KEPT_S = 600


class Breathing(NamedTuple):
    """One value a second of each of the arrays."""

    ve: Floats
    breaths_per_min: Floats
    present: Floats
    """The share of the second's samples that were there."""
    movement: Floats
    """The waveform's path in that second. It is cruder than VE, but needs no whole breaths."""
    known_s: Floats
    pauses: Floats
    """Rows of `Pause`, as `strokes` and `knots` are of their own kinds."""
    half_breaths: Floats
    volume: Floats
    """On the waveforms' grid."""
    knots: Floats


class Sensor(Protocol):
    """Makes one waveform on the grid, final `delay_s` later, out of its channels."""

    @property
    def is_flow(self) -> bool: ...
    @property
    def delay_s(self) -> float: ...
    def push(self, channels: Sequence[Samples], until_s: float) -> Floats: ...


class WaveformChain:
    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self.delay_s = sensor, sensor.delay_s
        self._integrator = FlowIntegrator(WAVEFORM_RATE_HZ) if sensor.is_flow else None
        self._smoother = BreathSmoother(WAVEFORM_RATE_HZ)
        self._flow_smoother = BreathSmoother(WAVEFORM_RATE_HZ) if sensor.is_flow else None
        self._half_breaths = HalfBreathFinder(WAVEFORM_RATE_HZ)
        self._ventilation = HalfBreathVentilation()
        self._splines = _KnotSplines()
        # Each second is credited with the samples of the one before, which are sure to be in.
        self._uncredited = np.zeros(WAVEFORM_RATE_HZ)
        self.waveform = Ring(_WAVEFORM_KEPT_S * WAVEFORM_RATE_HZ)

    def push(self, channels: Sequence[Samples], until_s: float) -> Breathing:
        sensed = self._sensor.push(channels, until_s)
        volume = self._integrator.push(sensed) if self._integrator else sensed
        smoothed = self._smoother.push(volume)
        if self._flow_smoother:
            # Integration makes any noise look slow, so noise is judged on the flow itself.
            smoothed = smoothed._replace(is_noise=self._flow_smoother.push(sensed).is_noise)
        self.waveform.extend(smoothed.volume)
        half_breaths = self._half_breaths.push(smoothed)
        knots, pauses = self._ventilation.push(half_breaths)
        ve, breaths_per_min, known_s = self._splines.push(knots)

        cells = np.concatenate((self._uncredited, smoothed.volume))
        self._uncredited = cells[len(ve) * WAVEFORM_RATE_HZ :]
        shares, movement = np.empty((2, len(ve)))
        _sum_seconds(cells, WAVEFORM_RATE_HZ, shares, movement)
        known_s = known_s + self.delay_s
        return Breathing(
            ve, breaths_per_min, shares, movement, known_s, pauses, half_breaths, volume, knots
        )


class BreathByBreathChain:
    """Breathing from values of ventilation: one a breath, or at a fixed rate."""

    waveform = None
    delay_s = 0.0

    def __init__(self, per_breath: bool) -> None:
        self._per_breath = per_breath
        self._zeros, self._ventilation = ZeroGuard(), BreathByBreathVentilation()
        self._splines = _KnotSplines()

    def push(self, channels: Sequence[Samples], until_s: float) -> Breathing:
        ((times_s, values),) = channels
        real = (values >= 0) & (values < np.inf)
        breaths = zip(times_s[real].tolist(), values[real].tolist(), strict=True)
        taken = (breath for breath in breaths if self._zeros.is_real(*breath))
        found = [knot for breath in taken for knot in self._ventilation.push(*breath)]
        knots = np.reshape(found + self._ventilation.wait(until_s), (-1, len(Knot._fields)))
        ve, breaths_per_min, known_s = self._splines.push(knots)
        if not self._per_breath:
            breaths_per_min = np.full_like(ve, np.nan)
        pauses, self._ventilation.pauses = np.reshape(self._ventilation.pauses, (-1, 2)), []
        half_breaths = np.empty((0, len(HalfBreath._fields)))
        return Breathing(
            ve,
            breaths_per_min,
            np.ones_like(ve),
            ve,
            known_s,
            pauses,
            half_breaths,
            np.empty(0),
            knots,
        )


class _KnotSplines:
    def __init__(self) -> None:
        self._ve, self._rate = Pchip(), Pchip()

    def push(self, knots: Floats) -> tuple[Floats, Floats, Floats]:
        if not len(knots):
            return np.empty(0), np.empty(0), np.empty(0)
        times_s, ve, rate, known_s = knots.T.copy()
        ve, known = self._ve.push(times_s, ve, known_s)
        return np.maximum(ve, 0), self._rate.push(times_s, rate, known_s).values, known


@kernel
def _sum_seconds(cells: Floats, rate_hz: int, present: Floats, movement: Floats) -> None:
    for second in range(len(present)):
        count = steps = 0
        path = 0.0
        for i in range(second * rate_hz, (second + 1) * rate_hz):
            count += math.isfinite(cells[i])
            if i % rate_hz and math.isfinite(cells[i] - cells[i - 1]):
                path, steps = path + abs(cells[i] - cells[i - 1]), steps + 1
        present[second] = count / rate_hz
        movement[second] = path / steps * rate_hz if 2 * steps >= rate_hz else math.nan
