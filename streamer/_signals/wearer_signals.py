"""A wearer's channels, sorted into the sources that a verdict can rest on."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from devices import Channel, Role
from devices._base import ACCELERATION
from dsp import Calibration
from dsp._base import Floats, Samples
from dsp._respiration import (
    AccelerometerVolume,
    BeltPair,
    BreathByBreathChain,
    Sensor,
    SingleSensor,
    WaveformChain,
)
from streamer._signals.signal import (
    RING_S,
    Annotations,
    HeartSignal,
    News,
    RespirationSignal,
    Signal,
    Spo2Signal,
)
from streamer.events import Basis

_Choice = tuple[Basis, tuple[Role, ...]]

# Best first.
_BREATHING: tuple[_Choice, ...] = (
    (Basis.BELT, (Role.THORAX, Role.ABDOMEN)),
    (Basis.BELT, (Role.VOLUME,)),
    (Basis.FLOW, (Role.FLOW,)),
    (Basis.BELT, (Role.THORAX,)),
    (Basis.BELT, (Role.ABDOMEN,)),
    (Basis.VE, (Role.VE,)),
    (Basis.ACCEL, ACCELERATION),
)
_HEART = (Role.ECG, Role.RR, Role.HR)
_SLOWEST_ACCELERATION_HZ = 4


def breathing_choices(roles: Iterable[Role]) -> list[_Choice]:
    """Each role serves in one at most."""
    left, choices = set(roles), []
    for basis, needed in _BREATHING:
        if left.issuperset(needed):
            left.difference_update(needed)
            choices.append((basis, needed))
    return choices


class WearerSignals:
    def __init__(self, channels: Iterable[Channel], calibration: Calibration | None) -> None:
        rates_hz = {channel.role: channel.rate_hz for channel in channels}
        for role in ACCELERATION:
            if (rates_hz.get(role) or 0) < _SLOWEST_ACCELERATION_HZ:
                rates_hz.pop(role, None)
        choices = breathing_choices(rates_hz)
        belts = len(choices[0][1]) if choices and choices[0][0] is Basis.BELT else 0
        if calibration and belts != (2 if calibration.k else 1):
            raise ValueError("a calibration needs one belt, or with a k, thorax and abdomen")

        self.belts: BeltPair | SingleSensor | None = None
        """The best source's sensor, if that is one or two belts."""
        self.breathing = [
            self._breathing(basis, {role: rates_hz[role] for role in roles}, calibration, at == 0)
            for at, (basis, roles) in enumerate(choices)
        ]
        self.hearts = [HeartSignal(role, rates_hz[role]) for role in _HEART if role in rates_hz]
        self.oxygen = Spo2Signal(rates_hz[Role.SPO2]) if Role.SPO2 in rates_hz else None
        # A device's own heart rate is an average, and most often an oximeter's.
        rates = [heart for heart in self.hearts if heart.roles == (Role.HR,)]
        beats = [heart for heart in self.hearts if heart not in rates]
        self.sources: list[Signal] = [*self.breathing, *beats, *filter(None, [self.oxygen]), *rates]
        """Best first."""
        self.roles = tuple(role for source in self.sources for role in source.roles)

    @property
    def litres_since_s(self) -> float:
        return self.belts.litres_since_s if self.belts else math.inf

    @property
    def volume_units(self) -> str | None:
        if not self.breathing or self.breathing[0].basis is Basis.VE:
            return "as recorded" if self.breathing else None
        return "litres" if self.litres_since_s < math.inf else "relative"

    def advance(self, samples: Mapping[Role, Samples], until_s: int) -> list[News]:
        """Take every remaining sample before `until_s`."""
        news = []
        for source in self.sources:
            source.push(samples, until_s)
            news += source.news
            source.news.clear()
        return news

    def keep_marks(self) -> Annotations:
        """From now on, those of the best breathing source and the best that has single beats."""
        marks = Annotations()
        for source in self.breathing[:1] + [h for h in self.hearts[:1] if Role.HR not in h.roles]:
            source.marks = marks
        return marks

    def heart_rate(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Each second from the best channel that has it."""
        start_s = max(0, start_s)
        if len(self.hearts) == 1:
            return self.hearts[0].stretch(start_s, end_s, now_s)
        bpm = np.full(end_s - start_s, np.nan)
        missing = np.ones(len(bpm), bool)
        for heart in self.hearts:
            if missing.any():
                bpm[missing] = heart.stretch(start_s, end_s, now_s)[missing]
                missing &= np.isnan(bpm)
                missing[max(0, heart.final_s(now_s) - start_s) :] = False  # it may yet have those
        return bpm

    def spo2(self, start_s: int, end_s: int, now_s: float) -> Floats:
        if self.oxygen:
            return self.oxygen.stretch(start_s, end_s, now_s)
        return np.full(end_s - max(0, start_s), np.nan)

    def _breathing(
        self,
        basis: Basis,
        rates_hz: dict[Role, float | None],
        calibration: Calibration | None,
        is_best: bool,
    ) -> RespirationSignal:
        rates = [rate for rate in rates_hz.values() if rate]
        if basis is Basis.VE:
            return RespirationSignal(basis, rates_hz, BreathByBreathChain(per_breath=not rates))
        if len(rates) < len(rates_hz):
            raise ValueError(f"the {' and '.join(rates_hz)} channel needs a rate_hz")
        sensor: Sensor
        if basis is Basis.ACCEL:
            sensor = AccelerometerVolume(rates)
        elif len(rates) == 2:
            sensor = self.belts = BeltPair(rates, calibration, RING_S)
        elif basis is Basis.BELT and is_best:
            sensor = self.belts = SingleSensor(rates[0], calibration=calibration)
        else:
            sensor = SingleSensor(rates[0], is_flow=basis is Basis.FLOW)
        return RespirationSignal(basis, rates_hz, WaveformChain(sensor))
