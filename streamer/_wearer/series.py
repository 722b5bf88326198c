"""From a wearer's channels to the 1 Hz series that everything else reads."""

from collections.abc import Iterable, Mapping

import numpy as np

from devices import Channel, Role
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


class Series:
    """Rings in which place n is second n. A signal that is absent or lost is NaN."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        rates_hz = {channel.role: channel.rate_hz for channel in channels}
        self.basis, self.breathing_roles = next(
            choice for choice in _BREATHING if set(choice[1]) <= rates_hz.keys()
        )
        self._breathing = self._breathing_stage([rates_hz[role] for role in self.breathing_roles])
        self._heart_role = next((role for role in _HEART if role in rates_hz), None)
        self._beats = qrs.BeatFinder() if self._heart_role is Role.ECG else None
        self._last_beat_s = np.array([np.nan])
        self._cleaner = RateCleaner()
        self._hr = _readings(rates_hz.get(Role.HR), qrs.LAG_S if self._beats else 0.0)
        self._spo2 = _readings(rates_hz.get(Role.SPO2))
        self.roles = tuple(
            role
            for role in (*self.breathing_roles, self._heart_role, Role.SPO2)
            if role and role in rates_hz
        )

        self.waveform = self._breathing.waveform
        self.ve, self.breaths_per_min, self.present, self.hr, self.spo2 = (
            Ring(_RING_S) for _ in range(5)
        )
        self._known_s = [Ring(_RING_S) for _ in range(3)]

    def advance(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        """Take every remaining sample before `until_s`."""
        nothing = np.empty(0), np.empty(0)
        channels = [samples[role] for role in self.breathing_roles] or [nothing]
        breathing = self._breathing.push(channels, until_s)
        hr = self._heart_rate(*samples[self._heart_role] if self._heart_role else nothing, until_s)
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

    def _breathing_stage(self, rates_hz: list[float | None]) -> WaveformBreathing | CartBreathing:
        if self.basis in (None, Basis.VE):
            return CartBreathing(per_breath=not any(rates_hz))
        if not all(rates_hz):
            raise ValueError(f"the {' and '.join(self.breathing_roles)} channel needs a rate_hz")
        return WaveformBreathing([rate for rate in rates_hz if rate], self.basis is Basis.FLOW)

    def _heart_rate(self, times_s: Floats, values: Floats, until_s: int) -> Timed:
        if self._beats:
            beats_s = np.append(self._last_beat_s, self._beats.push(times_s, values, until_s))
            self._last_beat_s = beats_s[-1:]
            times_s, values = beats_s[1:], 60 / np.diff(beats_s)
        elif self._heart_role is Role.RR:
            times_s, values = times_s[values > 0], 60_000 / values[values > 0]
        return self._hr.push(*self._cleaner.push(times_s, values), until_s)


def _readings(rate_hz: float | None, lag_s: float = 0.0) -> SampledSeries:
    timeout_s = max(_READING_TIMEOUT_S, 1.5 / rate_hz if rate_hz else 0.0)
    return SampledSeries(min(timeout_s, LONGEST_PAUSE_S), lag_s)
