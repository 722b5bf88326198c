"""Signals whose series is ventilation (VE): belts, airflow and breath-by-breath."""

import bisect
import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from devices import Role
from devices._base import ACCELERATION
from dsp import Calibration
from dsp._base import Floats, Ring, Samples
from dsp._periodicity import PbRules, TroughFinder
from dsp._quality import Quality
from dsp._respiration import (
    WAVEFORM_RATE_HZ,
    BeltPair,
    BreathByBreathChain,
    HalfBreath,
    Pause,
    SingleSensor,
    WaveformChain,
    as_half_breaths,
)
from streamer._signals import kinds
from streamer._signals.gaps import LossWatch
from streamer._signals.kinds import SignalKind
from streamer._signals.settling import SettlingWatch
from streamer._signals.signal import LONGEST_ADVANCE_S, Signal, kept_s

_KEPT_HALF_BREATHS = 4 * LONGEST_ADVANCE_S
_MOST_MISSING_SHARE = 0.25
# A table, to be indexed by a second's quality.
_SHOWS_NOTHING = np.isin(
    list(Quality), (Quality.MISSING, Quality.FLAT, Quality.FROZEN, Quality.NOISE)
)


class RespirationSignal(Signal):
    """Runs a chain from samples to ventilation, and reports the troughs of that ventilation."""

    def __init__(
        self, kind: SignalKind, rules: PbRules, chain: WaveformChain | BreathByBreathChain
    ) -> None:
        super().__init__(kind, rules)
        self.breaths_per_min = Ring(kept_s(rules))
        self.movement = Ring(kept_s(rules))
        """How far the waveform moves in each second. Unlike VE, it needs no whole breaths."""
        self.waveform = chain.waveform
        """The smoothed volume, or None if the signal has no waveform."""
        self._chain = chain
        self._chain_roles = kind.roles
        self._troughs = TroughFinder(rules) if kind.can_be_primary else None
        self._pauses: deque[Pause] = deque(maxlen=kept_s(rules) // 3)
        self._half_breaths_known_s = Ring(_KEPT_HALF_BREATHS)
        self._half_breaths_end_s = Ring(_KEPT_HALF_BREATHS)
        self._half_breaths_doubtful = Ring(_KEPT_HALF_BREATHS)
        self._settling = SettlingWatch()

    @property
    def litres_since_s(self) -> float:
        """The time from which its volumes are in litres, or infinity if they are relative."""
        return math.inf

    @property
    def thorax_weight(self) -> float | None:
        """The K in K × thorax + abdomen, if there are two belts and it is known."""
        return None

    def belt_waveforms(self, start: int, end: int) -> tuple[Floats, Floats] | None:
        """Return thorax and abdomen between two places of the waveforms' grid, if it has both."""
        return None

    def is_streaming(self, start_s: int, end_s: int) -> bool:
        """Say whether any of its waveforms delivered samples for most of a stretch."""
        return any(
            np.mean(ring.padded(start_s, end_s) == Quality.MISSING) < _MOST_MISSING_SHARE
            for ring in self.quality.values()
        )

    def last_breath_end_s(self, now_s: float) -> float:
        """Return when the last half-breath ended, as far as was known by `now_s`."""
        known = self._half_breaths_known_s.place_after(now_s)
        if known <= self._half_breaths_end_s.start:
            return -math.inf
        return self._half_breaths_end_s.at(known - 1)

    def was_handled(self, now_s: float) -> bool:
        """Say whether the last half-breath known by `now_s` may have been a body movement."""
        known = self._half_breaths_known_s.place_after(now_s)
        ring = self._half_breaths_doubtful
        return known > ring.start and bool(ring.at(known - 1))

    def half_breaths_since(self, since_s: float, now_s: float) -> int:
        """Count the half-breaths that became known between two times."""
        known_s = self._half_breaths_known_s
        return known_s.place_after(now_s) - known_s.place_after(since_s)

    def pauses_within(self, start_s: float, end_s: float) -> list[Pause]:
        """Return the pauses whose midpoint lies between `start_s` and `end_s`."""
        first = bisect.bisect_right(self._pauses, start_s, key=_midpoint_s)
        end = bisect.bisect_left(self._pauses, end_s, key=_midpoint_s)
        return [self._pauses[at] for at in range(first, end)]

    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        first_s = self.values.end
        found = self._chain.push([samples[role] for role in self._chain_roles], until_s)
        self.breaths_per_min.extend(found.breaths_per_min)
        self._pauses += map(Pause._make, found.pauses.tolist())
        if len(found.half_breaths):
            self._keep_half_breaths(found.half_breaths)
        if self.annotations:
            self.annotations.half_breaths += as_half_breaths(found.half_breaths)
            self.annotations.volume.append(found.volume)
            self.annotations.knots.append(found.knots)
        if not len(found.ve):
            return
        self.movement.extend(found.movement)
        self._extend(found.ve, found.present, found.known_s)
        if self._troughs:
            rates = self.breaths_per_min.between(first_s, self.values.end)
            for second, trough in self._troughs.push(found.ve, rates):
                self._report(second, trough)

    def _keep_half_breaths(self, rows: Floats) -> None:
        columns = HalfBreath._make(rows.T)
        is_real = ~np.isnan(columns.change)
        self._half_breaths_known_s.extend(np.add(columns.known_s, self._chain.delay_s)[is_real])
        self._half_breaths_end_s.extend(np.asarray(columns.end_s)[is_real])
        self._half_breaths_doubtful.extend(np.asarray(columns.is_doubtful)[is_real])
        self._settling.add_movements(np.extract(columns.is_doubtful, columns.end_s).tolist())

    def _missing(self, first_s: int, values: Floats, present: Floats) -> NDArray[np.bool_]:
        """Flag the gaps, except just after a body movement, as when a sensor is put on."""
        return self._settling.missing(first_s, np.isnan(values))

    def _spoilt(self, labels: Floats) -> NDArray[np.bool_]:
        """Flag movement and constant clipping, unless one of the channels is good."""
        is_spoilt = (labels == Quality.MOVING).any(axis=0)
        is_clipped = (labels == Quality.CLIPPED).any(axis=0)
        # Clipping matters only if it hides troughs, so it must fill most of the window.
        if is_clipped.mean() > self._rules.least_usable_share:
            is_spoilt |= is_clipped
        return is_spoilt & (labels != Quality.GOOD).all(axis=0)

    def _labels_from(self, first_s: int) -> list[NDArray[np.intp]]:
        """Return each channel's quality labels, from `first_s` to the last final second."""
        end_s = self.values.end
        return [ring.between(first_s, end_s).astype(int) for ring in self.quality.values()]


class SingleSensorSignal(RespirationSignal):
    """Ventilation from one belt, from a sum of belts, or from airflow."""

    def __init__(
        self,
        kind: SignalKind,
        rules: PbRules,
        rate_hz: float,
        calibration: Calibration | None,
        acceleration_hz: Sequence[float],
    ) -> None:
        self._sensor = SingleSensor(rate_hz, kind is kinds.AIRFLOW, calibration, acceleration_hz)
        super().__init__(kind, rules, WaveformChain(self._sensor, self._sensor.footsteps))
        if acceleration_hz:
            self._chain_roles += ACCELERATION
        self._label_quality(kind.roles[0], rate_hz, is_slow=True)

    @property
    def litres_since_s(self) -> float:
        return self._sensor.litres_since_s


class BeltPairSignal(RespirationSignal):
    """Ventilation from thorax and abdomen together (RIP). It also reports the loss of one belt."""

    def __init__(
        self,
        rules: PbRules,
        rates_hz: list[float],
        calibration: Calibration | None,
        acceleration_hz: Sequence[float],
    ) -> None:
        self._belts = BeltPair(rates_hz, calibration, kept_s(rules), acceleration_hz)
        super().__init__(kinds.BELT_PAIR, rules, WaveformChain(self._belts, self._belts.footsteps))
        if acceleration_hz:
            self._chain_roles += ACCELERATION
        for role, rate_hz in zip(self.kind.roles, rates_hz, strict=True):
            self._label_quality(role, rate_hz, is_slow=True)
        self._belt_watches = {role: LossWatch() for role in self.kind.roles}
        self._shaken = {role: Ring(kept_s(rules) * WAVEFORM_RATE_HZ) for role in self.kind.roles}

    @property
    def litres_since_s(self) -> float:
        return self._belts.litres_since_s

    @property
    def thorax_weight(self) -> float | None:
        return self._belts.k

    def belt_waveforms(self, start: int, end: int) -> tuple[Floats, Floats]:
        thorax, abdomen = self._belts.recent
        return thorax.padded(start, end), abdomen.padded(start, end)

    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        first_s = self.values.end
        super()._process(samples, until_s)
        for ring, flags in zip(self._shaken.values(), self._belts.footsteps.is_shaken, strict=True):
            ring.extend(flags.astype(float))
        if self.values.end == first_s:
            return
        # One belt is lost when it shows nothing while the other shows breathing.
        thorax, abdomen = self._labels_from(first_s)
        for role, own, other in ((Role.THORAX, thorax, abdomen), (Role.ABDOMEN, abdomen, thorax)):
            # Footsteps are as rough as noise, but a belt that shows them is on the body.
            samples_at = first_s * WAVEFORM_RATE_HZ, self.values.end * WAVEFORM_RATE_HZ
            is_shaken = self._shaken[role].padded(*samples_at)[::WAVEFORM_RATE_HZ] == 1
            is_missing = _SHOWS_NOTHING[own] & ~is_shaken & (other == Quality.GOOD.value)
            for second, change in self._belt_watches[role].push(is_missing):
                self._report(second, change, role)


def _midpoint_s(pause: Pause) -> float:
    return (pause.start_s + pause.end_s) / 2
