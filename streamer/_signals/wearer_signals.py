"""All the signals of one wearer, and the rule that chooses the primary one."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from devices import Channel, Role
from devices._base import ACCELERATION
from dsp import Calibration
from dsp._base import Floats, Samples
from dsp._periodicity import PbRules
from dsp._respiration import LOWEST_RATE_FOR_STEPS_HZ, BreathByBreathChain
from streamer._signals import kinds
from streamer._signals.acceleration import AccelerometerSignal
from streamer._signals.altitude import RecordedAltitude
from streamer._signals.breathing_rate import ReportedBreathingRate
from streamer._signals.heart import EcgSignal, EdrSignal, HeartSignal, RrSignal
from streamer._signals.kinds import SignalKind
from streamer._signals.respiration import BeltPairSignal, RespirationSignal, SingleSensorSignal
from streamer._signals.signal import Signal, SignalEvent, kept_s
from streamer._signals.spo2 import Spo2Signal
from streamer.events import Basis

_Signal = TypeVar("_Signal", bound=Signal)

SLOWEST_ACCELERATION_HZ = 4


def choose_primary(
    signals: Iterable[_Signal], is_available: Callable[[_Signal], bool]
) -> _Signal | None:
    """Return the primary signal: the best-ranked one that is available, or None if none is.

    `signals` come best first. What counts as available depends on the question: for a window it
    is being usable, and for a trough it is not being lost.
    """
    return next((each for each in signals if each.kind.can_be_primary and is_available(each)), None)


class WearerSignals:
    """Sorts a wearer's channels into signals, and advances them together. Lists are best first."""

    def __init__(
        self, channels: Iterable[Channel], calibration: Calibration | None, rules: PbRules
    ) -> None:
        rates_hz = {channel.role: channel.rate_hz for channel in channels}
        for role in ACCELERATION:
            if (rates_hz.get(role) or 0) < SLOWEST_ACCELERATION_HZ:
                rates_hz.pop(role, None)

        self.respiration = _respiration_signals(rates_hz, calibration, rules)
        self.hearts: list[HeartSignal] = []
        self.edr: EdrSignal | None = None
        if Role.ECG in rates_hz:
            ecg = EcgSignal(rules, rates_hz[Role.ECG])
            self.edr = EdrSignal(rules, ecg)
            ecg.derived.append(self.edr)
            self.hearts.append(ecg)
        if Role.RR in rates_hz:
            self.hearts.append(RrSignal(rules, rates_hz[Role.RR]))
        if Role.HR in rates_hz:
            self.hearts.append(HeartSignal(kinds.DEVICE_HEART_RATE, rules, rates_hz[Role.HR]))
        self.oximeter = Spo2Signal(rules, rates_hz[Role.SPO2]) if Role.SPO2 in rates_hz else None
        self.altitude = RecordedAltitude()
        self.reported_rate: ReportedBreathingRate | None = None
        if Role.BREATHING_RATE in rates_hz:
            self.reported_rate = ReportedBreathingRate(kept_s(rules))

        found = (*self.respiration, *self.hearts, self.edr, self.oximeter)
        self._all: list[Signal] = sorted(filter(None, found), key=lambda each: each.kind.rank)
        for signal in self._all:
            signal.watch_readings(rates_hz)
        self.candidates = [each for each in self._all if each.kind.can_be_primary]
        """The signals that can be primary."""
        self.best = next(iter(self.candidates), None)
        self.main = (
            choose_primary(self.candidates, lambda each: not each.kind.needs_stillness) or self.best
        )
        """The signal that should always be there. Its loss may be a wearer who is not breathing."""
        self.roles = tuple(role for each in self.candidates for role in each.kind.roles)
        """The channels that `advance` needs."""
        if self.reported_rate:
            self.roles += (Role.BREATHING_RATE,)

    @property
    def volume_units(self) -> str | None:
        """The units of the best respiration signal, or None if there is none."""
        if not self.respiration:
            return None
        if self.respiration[0].kind is kinds.BREATH_BY_BREATH:
            return "as recorded"
        return "litres" if self.respiration[0].litres_since_s < math.inf else "relative"

    def advance(self, samples: Mapping[Role, Samples], until_s: int) -> list[SignalEvent]:
        """Take every remaining sample before `until_s`, and return what the signals showed."""
        if self.reported_rate:
            self.reported_rate.push(samples[Role.BREATHING_RATE], until_s)
        return [event for signal in self._all for event in signal.push(samples, until_s)]

    def heart_rate(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Return the cleaned pulse, with each second from the best heart signal that has it."""
        return self._from_best_heart(HeartSignal.stretch, start_s, end_s, now_s)

    def beat_counts(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Return `HeartSignal.counts`, with each second from the best heart signal that has it."""
        return self._from_best_heart(HeartSignal.counts, start_s, end_s, now_s, rows=(2,))

    def _from_best_heart(
        self,
        read: Callable[[HeartSignal, int, int, float], Floats],
        start_s: int,
        end_s: int,
        now_s: float,
        rows: tuple[int, ...] = (),
    ) -> Floats:
        start_s = max(0, start_s)
        if len(self.hearts) == 1:
            return read(self.hearts[0], start_s, end_s, now_s)
        merged = np.full((*rows, end_s - start_s), np.nan)
        missing = np.ones(merged.shape, bool)
        for heart in self.hearts:
            if missing.any():
                merged[missing] = read(heart, start_s, end_s, now_s)[missing]
                missing &= np.isnan(merged)
                # Seconds that are not final yet must not be filled from a worse signal.
                missing[..., max(0, heart.final_until_s(now_s) - start_s) :] = False
        return merged

    def reported_breaths_per_min(self, start_s: int, end_s: int) -> Floats:
        """Return the breathing rate that a device reports, which is all NaN if none does."""
        if self.reported_rate:
            return self.reported_rate.values.padded(max(0, start_s), end_s)
        return np.full(end_s - max(0, start_s), np.nan)

    def resolved_heart_rate(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Return the pulse, with gaps where only slow readings give it. They show no rhythm."""
        bpm = self.heart_rate(start_s, end_s, now_s)
        for heart in self.hearts:
            if (is_slow := heart.is_slow(start_s, end_s)).any():
                bpm[is_slow & (bpm == heart.stretch(start_s, end_s, now_s))] = np.nan
        return bpm

    def spo2(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Return SpO2, which is all NaN for a wearer with no oximeter."""
        if self.oximeter:
            return self.oximeter.stretch(start_s, end_s, now_s)
        return np.full(end_s - max(0, start_s), np.nan)


def _respiration_signals(
    rates_hz: Mapping[Role, float | None], calibration: Calibration | None, rules: PbRules
) -> list[RespirationSignal]:
    """Make the respiration signals. A calibration belongs to the best, which must be belts."""
    found = kinds.respiration_kinds(rates_hz)
    if calibration:
        needed_belts = 2 if calibration.k else 1
        if not found or found[0].basis is not Basis.BELT or len(found[0].roles) != needed_belts:
            raise ValueError("a calibration needs one belt, or with a k, thorax and abdomen")
    return [
        _respiration_signal(kind, rules, rates_hz, calibration if kind is found[0] else None)
        for kind in found
    ]


def _respiration_signal(
    kind: SignalKind,
    rules: PbRules,
    rates_hz: Mapping[Role, float | None],
    calibration: Calibration | None,
) -> RespirationSignal:
    """Make the signal of a kind, given the rates of the wearer's channels."""
    rates = [rate for role in kind.roles if (rate := rates_hz[role])]
    if kind is kinds.BREATH_BY_BREATH:
        return RespirationSignal(kind, rules, BreathByBreathChain(per_breath=not rates))
    if len(rates) < len(kind.roles):
        raise ValueError(f"the {' and '.join(kind.roles)} channel needs a rate_hz")
    if kind is kinds.ACCELEROMETER:
        return AccelerometerSignal(rules, rates)
    acceleration_hz = [rates_hz.get(role) or 0 for role in ACCELERATION]
    if min(acceleration_hz) < LOWEST_RATE_FOR_STEPS_HZ:
        acceleration_hz = []
    if kind is kinds.BELT_PAIR:
        return BeltPairSignal(rules, rates, calibration, acceleration_hz)
    return SingleSensorSignal(kind, rules, rates[0], calibration, acceleration_hz)
