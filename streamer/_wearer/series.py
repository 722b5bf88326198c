"""From a wearer's channels to the 1 Hz series that everything else reads."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from devices import Channel, Role
from dsp import Calibration
from dsp._arrays import Floats
from dsp._stream import qrs
from dsp._stream.breathing import CartBreathing, Samples, WaveformBreathing
from dsp._stream.heart_rate import RateCleaner
from dsp._stream.oximetry import is_saturation
from dsp._stream.rhythm import HISTORY_S
from dsp._stream.ring import Ring
from dsp._stream.spline import SampledSeries, Timed
from dsp._stream.strokes import LONGEST_PAUSE_S
from streamer.events import Basis

LONGEST_ADVANCE_S = 300
LONGEST_DELAY_S = int(LONGEST_PAUSE_S) + 30
"""Every series is final this long after its samples."""

_RING_S = HISTORY_S + LONGEST_ADVANCE_S + LONGEST_DELAY_S
_READING_TIMEOUT_S = 10.0

# Best first.
_BREATHING: tuple[tuple[Basis | None, tuple[Role, ...]], ...] = (
    (Basis.BELT, (Role.THORAX, Role.ABDOMEN)),
    (Basis.BELT, (Role.VOLUME,)),
    (Basis.FLOW, (Role.FLOW,)),
    (Basis.BELT, (Role.THORAX,)),
    (Basis.BELT, (Role.ABDOMEN,)),
    (Basis.VE, (Role.VE,)),
    (None, ()),
)
_HEART = (Role.ECG, Role.RR, Role.HR)


def breathing_source(roles: Iterable[Role]) -> tuple[Basis | None, tuple[Role, ...]]:
    present = set(roles)
    return next(choice for choice in _BREATHING if present.issuperset(choice[1]))


def fits(calibration: Calibration, roles: Iterable[Role]) -> bool:
    basis, belts = breathing_source(roles)
    return basis is Basis.BELT and len(belts) == (2 if calibration.k else 1)


class Series:
    """Rings in which place n is second n. A signal that is absent or lost is NaN."""

    def __init__(self, channels: Iterable[Channel], calibration: Calibration | None) -> None:
        rates_hz = {channel.role: channel.rate_hz for channel in channels}
        self.basis, self.breathing_roles = breathing_source(rates_hz)
        if calibration and not fits(calibration, rates_hz):
            raise ValueError("a calibration needs one belt, or with a k, thorax and abdomen")
        self.breathing = self._breathing_stage(
            [rates_hz[role] for role in self.breathing_roles], calibration
        )
        self._hearts = [_HeartRate(role, rates_hz[role]) for role in _HEART if role in rates_hz]
        self._hearts = self._hearts or [_HeartRate(Role.HR, None)]
        self._spo2 = _readings(rates_hz.get(Role.SPO2))
        self.roles = tuple(
            role for role in (*self.breathing_roles, *_HEART, Role.SPO2) if role in rates_hz
        )

        self.waveform = self.breathing.waveform
        self.ve, self.breaths_per_min, self.present, self.hr, self.spo2 = (
            Ring(_RING_S) for _ in range(5)
        )
        self._known_s = [Ring(_RING_S) for _ in range(3)]

    @property
    def volume_units(self) -> str | None:
        if self.basis in (None, Basis.VE):
            return self.basis and "as recorded"
        return "litres" if self.breathing.litres_since_s < math.inf else "relative"

    def advance(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        """Take every remaining sample before `until_s`."""
        nothing = np.empty(0), np.empty(0)
        channels = [samples[role] for role in self.breathing_roles] or [nothing]
        breathing = self.breathing.push(channels, until_s)
        for heart in self._hearts:
            heart.push(*samples.get(heart.role, nothing), until_s)
        hr = self._best_heart_rate()
        times_s, values = samples.get(Role.SPO2, nothing)
        real = is_saturation(values)
        spo2 = self._spo2.push(times_s[real], values[real], until_s)

        self.ve.extend(breathing.ve)
        self.breaths_per_min.extend(breathing.breaths_per_min)
        self.present.extend(breathing.present)
        self.hr.extend(hr.values)
        self.spo2.extend(spo2.values)
        known_s = breathing.known_s, hr.known_s, spo2.known_s
        for ring, times_s in zip(self._known_s, known_s, strict=True):
            ring.extend(times_s)

    def known_s(self, first_second: int) -> Floats:
        """When each second from this one on became final in every series."""
        end = min(ring.end for ring in self._known_s)
        return np.max([ring.between(first_second, end) for ring in self._known_s], 0)

    def _best_heart_rate(self) -> Timed:
        """Each second from the first channel that has it, once all have got that far."""
        seconds = self.hr.end, min(heart.bpm.end for heart in self._hearts)
        rates = np.array([heart.bpm.between(*seconds) for heart in self._hearts])
        known_s = np.max([heart.known_s.between(*seconds) for heart in self._hearts], 0)
        return Timed(np.choose(np.isfinite(rates).argmax(0), rates), known_s)

    def _breathing_stage(
        self, rates_hz: list[float | None], calibration: Calibration | None
    ) -> WaveformBreathing | CartBreathing:
        if self.basis in (None, Basis.VE):
            return CartBreathing(per_breath=not any(rates_hz))
        if not all(rates_hz):
            raise ValueError(f"the {' and '.join(self.breathing_roles)} channel needs a rate_hz")
        is_flow = self.basis is Basis.FLOW
        return WaveformBreathing([rate for rate in rates_hz if rate], is_flow, calibration)


class _HeartRate:
    """A heart rate at 1 Hz from one channel."""

    def __init__(self, role: Role, rate_hz: float | None) -> None:
        self.role = role
        self._beats = qrs.BeatFinder() if role is Role.ECG else None
        self._last_beat_s = np.array([np.nan])
        self._cleaner = RateCleaner()
        self._series = _readings(
            rate_hz if role is Role.HR else None, qrs.LAG_S * bool(self._beats)
        )
        self.bpm, self.known_s = Ring(_RING_S), Ring(_RING_S)

    def push(self, times_s: Floats, values: Floats, until_s: int) -> None:
        if self._beats:
            beats_s = np.append(
                self._last_beat_s, self._beats.push(times_s, values, until_s).times_s
            )
            self._last_beat_s = beats_s[-1:]
            times_s, values = beats_s[1:], 60 / np.diff(beats_s)
        elif self.role is Role.RR:
            times_s, values = times_s[values > 0], 60_000 / values[values > 0]
        rates = self._series.push(*self._cleaner.push(times_s, values), until_s)
        self.bpm.extend(rates.values)
        self.known_s.extend(rates.known_s)


def _readings(rate_hz: float | None, lag_s: float = 0.0) -> SampledSeries:
    timeout_s = max(_READING_TIMEOUT_S, 1.5 / rate_hz if rate_hz else 0.0)
    return SampledSeries(min(timeout_s, LONGEST_PAUSE_S), lag_s)
