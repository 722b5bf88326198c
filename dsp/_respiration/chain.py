"""Join the steps that turn a breathing sensor's samples into ventilation at 1 Hz."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from dsp._base import Floats, Pchip, Ring, Samples, kernel
from dsp._respiration.airflow import FlowIntegrator
from dsp._respiration.breath_by_breath import BreathByBreathVentilation, ZeroGuard
from dsp._respiration.footsteps import FootstepFilter
from dsp._respiration.grid import WAVEFORM_RATE_HZ
from dsp._respiration.half_breaths import HalfBreath, HalfBreathFinder
from dsp._respiration.smoothing import BreathSmoother
from dsp._respiration.ventilation import HalfBreathVentilation, Knot, Pause

_WAVEFORM_KEPT_S = 600


class Breathing(NamedTuple):
    """What one `push` has made final. The first five arrays have one value for each second."""

    ve: Floats
    """Minute ventilation: zero in an apnoea, and NaN in a gap."""
    breaths_per_min: Floats
    present: Floats
    """The share of the second's samples that were there."""
    movement: Floats
    """How far the waveform moved in that second. It is cruder than VE, but needs no breaths."""
    known_s: Floats
    """The time of the last sample that the second depends on."""
    pauses: Floats
    """One row for each apnoea, with the fields of `Pause` as columns."""
    half_breaths: Floats
    """One row for each half-breath, with the fields of `HalfBreath` as columns."""
    volume: Floats
    """The waveform before smoothing, at `WAVEFORM_RATE_HZ`."""
    knots: Floats
    """The points through which `ve` was interpolated, with the fields of `Knot` as columns."""


class Sensor(Protocol):
    """Makes one breathing waveform at `WAVEFORM_RATE_HZ` out of its channels.

    The waveform is a volume, unless `is_flow`. Each sample is final `delay_s` after its time.
    """

    @property
    def is_flow(self) -> bool: ...
    @property
    def delay_s(self) -> float: ...
    def push(self, channels: Sequence[Samples], until_s: float) -> Floats: ...


class WaveformChain:
    """Finds the breaths in a sensor's waveform, and gives ventilation and rate at 1 Hz.

    `footsteps` is the sensor's own filter, if it has one. It tells when the wearer walks.
    """

    def __init__(self, sensor: Sensor, footsteps: FootstepFilter | None = None) -> None:
        self._sensor = sensor
        self._footsteps = footsteps
        self.delay_s = sensor.delay_s
        self._integrator = FlowIntegrator(WAVEFORM_RATE_HZ) if sensor.is_flow else None
        self._smoother = BreathSmoother(WAVEFORM_RATE_HZ)
        self._flow_smoother = BreathSmoother(WAVEFORM_RATE_HZ) if sensor.is_flow else None
        self._half_breaths = HalfBreathFinder(WAVEFORM_RATE_HZ)
        self._ventilation = HalfBreathVentilation()
        self._splines = _KnotSplines()
        # Each second is measured on the samples of the second before, which are sure to have come.
        self._unmeasured = np.zeros(WAVEFORM_RATE_HZ)
        self.waveform = Ring(_WAVEFORM_KEPT_S * WAVEFORM_RATE_HZ)
        """The last minutes of the smoothed volume."""

    def push(self, channels: Sequence[Samples], until_s: float) -> Breathing:
        """Take every remaining sample before `until_s`, and return what has become final."""
        sensed = self._sensor.push(channels, until_s)
        volume = self._integrator.push(sensed) if self._integrator else sensed
        cadence_hz = self._footsteps.cadence_hz if self._footsteps else None
        smoothed = self._smoother.push(volume, cadence_hz)
        if self._flow_smoother:
            # Integration makes any noise look slow, so noise is judged on the flow itself.
            smoothed = smoothed._replace(is_noise=self._flow_smoother.push(sensed).is_noise)
        self.waveform.extend(smoothed.volume)
        half_breaths = self._half_breaths.push(smoothed)
        knots, pauses = self._ventilation.push(half_breaths)
        ve, breaths_per_min, known_s = self._splines.push(knots)

        samples = np.concatenate((self._unmeasured, smoothed.volume))
        self._unmeasured = samples[len(ve) * WAVEFORM_RATE_HZ :]
        present, movement = np.empty((2, len(ve)))
        _measure_seconds(samples, WAVEFORM_RATE_HZ, present, movement)
        return Breathing(
            ve=ve,
            breaths_per_min=breaths_per_min,
            present=present,
            movement=movement,
            known_s=known_s + self.delay_s,
            pauses=pauses,
            half_breaths=half_breaths,
            volume=volume,
            knots=knots,
        )


class BreathByBreathChain:
    """Gives ventilation at 1 Hz from a device that reports ventilation itself.

    With `per_breath` there is one value for each breath. Otherwise the values come at a fixed
    rate, and the breathing rate is unknown.
    """

    waveform = None
    delay_s = 0.0

    def __init__(self, per_breath: bool) -> None:
        self._per_breath = per_breath
        self._zeros = ZeroGuard()
        self._ventilation = BreathByBreathVentilation()
        self._splines = _KnotSplines()

    def push(self, channels: Sequence[Samples], until_s: float) -> Breathing:
        """Take every remaining value before `until_s`, and return what has become final."""
        ((times_s, values),) = channels
        is_valid = (values >= 0) & (values < np.inf)
        found: list[Knot] = []
        for time_s, value in zip(
            times_s[is_valid].tolist(), values[is_valid].tolist(), strict=True
        ):
            if self._zeros.is_real(time_s, value):
                found += self._ventilation.push(time_s, value)
        found += self._ventilation.wait(until_s)
        knots = np.reshape(found, (-1, len(Knot._fields)))
        ve, breaths_per_min, known_s = self._splines.push(knots)
        return Breathing(
            ve=ve,
            breaths_per_min=breaths_per_min if self._per_breath else np.full_like(ve, np.nan),
            present=np.ones_like(ve),
            movement=ve,
            known_s=known_s,
            pauses=np.reshape(self._ventilation.take_pauses(), (-1, len(Pause._fields))),
            half_breaths=np.empty((0, len(HalfBreath._fields))),
            volume=np.empty(0),
            knots=knots,
        )


class _KnotSplines:
    """Interpolates the knots' ventilation and breathing rate at whole seconds, by PCHIP."""

    def __init__(self) -> None:
        self._ve, self._rate = Pchip(), Pchip()

    def push(self, knots: Floats) -> tuple[Floats, Floats, Floats]:
        """Take rows of `Knot`, and return `ve`, `breaths_per_min` and `known_s` for each second."""
        if not len(knots):
            return np.empty(0), np.empty(0), np.empty(0)
        times_s, knot_ve, knot_rate, known_s = knots.T.copy()
        ve = self._ve.push(times_s, knot_ve, known_s)
        rate = self._rate.push(times_s, knot_rate, known_s)
        return np.maximum(ve.values, 0), rate.values, ve.known_s


@kernel
def _measure_seconds(volume: Floats, rate_hz: int, present: Floats, movement: Floats) -> None:
    """Fill `present` and `movement`, as `Breathing` describes them."""
    for second in range(len(present)):
        count = steps = 0
        path = 0.0
        for i in range(second * rate_hz, (second + 1) * rate_hz):
            count += math.isfinite(volume[i])
            if i % rate_hz and math.isfinite(volume[i] - volume[i - 1]):
                path += abs(volume[i] - volume[i - 1])
                steps += 1
        present[second] = count / rate_hz
        movement[second] = path / steps * rate_hz if 2 * steps >= rate_hz else math.nan
