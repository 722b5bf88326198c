"""From breathing sensors to ventilation at 1 Hz."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp._arrays import Floats
from dsp._stream.frozen import FreezeGuard
from dsp._stream.regrid import Regridder
from dsp._stream.ring import Ring
from dsp._stream.smoothing import BreathSmoother
from dsp._stream.spline import Spline
from dsp._stream.strokes import StrokeFinder
from dsp._stream.ventilation import CartVentilation, Knot, StrokeVentilation
from dsp._stream.volume import BeltMixer, FlowIntegrator
from dsp.calibration import Calibration

WAVEFORM_RATE_HZ = 20
_WAVEFORM_KEPT_S = 600
_SHORTEST_BRIDGE_S = 0.25  # a straight line this short hides nothing of a breath

Samples = tuple[Floats, Floats]
"""Times in seconds, and values."""


class Breathing(NamedTuple):
    """One value of each a second."""

    ve: Floats
    breaths_per_min: Floats
    present: Floats
    """The share of the second's samples that were there."""
    known_s: Floats


class WaveformGrid:
    """Breathing sensors on one regular grid, with NaN where one is missing or frozen."""

    def __init__(self, rates_hz: Sequence[float]) -> None:
        self.bridge_s = max(_SHORTEST_BRIDGE_S, 1.5 / min(rates_hz))
        self._guards = [FreezeGuard(rate_hz) for rate_hz in rates_hz]
        self._regridders = [Regridder(WAVEFORM_RATE_HZ, self.bridge_s) for _ in rates_hz]

    def push(self, channels: Sequence[Samples], until_s: float) -> list[Floats]:
        return [
            regridder.push(times_s, guard.push(times_s, values), until_s)
            for (times_s, values), guard, regridder in zip(
                channels, self._guards, self._regridders, strict=True
            )
        ]


class WaveformBreathing:
    """Breathing from one belt, two belts or airflow."""

    def __init__(
        self,
        rates_hz: Sequence[float],
        is_flow: bool = False,
        calibration: Calibration | None = None,
    ) -> None:
        self._grid = WaveformGrid(rates_hz)
        self._mixer = BeltMixer(WAVEFORM_RATE_HZ, calibration) if len(rates_hz) == 2 else None
        self._calibration = calibration
        self._integrator = FlowIntegrator(WAVEFORM_RATE_HZ) if is_flow else None
        self._smoother = BreathSmoother(WAVEFORM_RATE_HZ)
        self._flow_smoother = BreathSmoother(WAVEFORM_RATE_HZ) if is_flow else None
        self._strokes = StrokeFinder(WAVEFORM_RATE_HZ)
        self._ventilation = StrokeVentilation()
        self._splines = _KnotSplines()
        # Each second is credited with the samples of the one before, which are sure to be in.
        self._present = np.ones(WAVEFORM_RATE_HZ, bool)
        self.waveform = Ring(_WAVEFORM_KEPT_S * WAVEFORM_RATE_HZ)

    @property
    def k(self) -> float | None:
        """The thorax's weight, once there is one."""
        return self._mixer.k if self._mixer else None

    @property
    def litres_since_s(self) -> float:
        if not self._calibration:
            return math.inf
        return self._mixer.both_since_s if self._mixer else 0.0

    def push(self, channels: Sequence[Samples], until_s: float) -> Breathing:
        cells = self._grid.push(channels, until_s)
        if self._mixer:
            volume = self._mixer.push(*cells)
        else:
            volume = cells[0] * self._calibration.m if self._calibration else cells[0]
        smoothed = self._smoother.push(
            self._integrator.push(volume) if self._integrator else volume
        )
        if self._flow_smoother:
            # Integration makes any noise look slow, so noise is judged on the flow itself.
            smoothed = smoothed._replace(is_noise=self._flow_smoother.push(volume).is_noise)
        self.waveform.extend(smoothed.volume)
        strokes = self._strokes.push(smoothed)
        knots = [knot for stroke in strokes for knot in self._ventilation.push(stroke)]
        ve, breaths_per_min, known_s = self._splines.push(knots)

        present = np.append(self._present, np.isfinite(volume))
        due, self._present = np.split(present, [len(ve) * WAVEFORM_RATE_HZ])
        shares = due.reshape(-1, WAVEFORM_RATE_HZ).mean(axis=1)
        return Breathing(ve, breaths_per_min, shares, known_s + self._grid.bridge_s)


class CartBreathing:
    """Breathing from values of ventilation: one a breath, or at a fixed rate."""

    waveform = k = None
    litres_since_s = math.inf

    def __init__(self, per_breath: bool) -> None:
        self._per_breath = per_breath
        self._ventilation = CartVentilation()
        self._splines = _KnotSplines()

    def push(self, channels: Sequence[Samples], until_s: float) -> Breathing:
        ((times_s, values),) = channels
        real = (values >= 0) & (values < np.inf)
        breaths = zip(times_s[real].tolist(), values[real].tolist(), strict=True)
        knots = [knot for breath in breaths for knot in self._ventilation.push(*breath)]
        ve, breaths_per_min, known_s = self._splines.push(knots + self._ventilation.wait(until_s))
        if not self._per_breath:
            breaths_per_min = np.full_like(ve, np.nan)
        return Breathing(ve, breaths_per_min, np.ones_like(ve), known_s)


class _KnotSplines:
    def __init__(self) -> None:
        self._ve, self._rate = Spline(), Spline()

    def push(self, knots: list[Knot]) -> tuple[Floats, Floats, Floats]:
        times_s, ve, rate, known_s = np.reshape(knots, (-1, len(Knot._fields))).T
        ve, known = self._ve.push(times_s, ve, known_s)
        return np.maximum(ve, 0), self._rate.push(times_s, rate, known_s).values, known
