"""What every signal has: a 1 Hz series that becomes final at its own pace, and its usability."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices import Role
from dsp._base import Floats, Ring, SampledSeries, Samples, finite_mean
from dsp._periodicity import LOOKBACK_S, WINDOW_S, PbRules, Trough
from dsp._quality import QualityLabeller
from dsp._respiration import LONGEST_PAUSE_S, HalfBreath
from streamer._signals.gaps import SHORT_GAP_S, LossChange, LossWatch, usable_shares
from streamer._signals.kinds import SignalKind
from streamer._signals.slow_readings import SlowReadings
from streamer._signals.usability import SLOW_READINGS, Problem, Usability, commonest_fault

LONGEST_ADVANCE_S = 300
"""Signals take at most this many seconds of samples at a time."""
LONGEST_DELAY_S = int(LONGEST_PAUSE_S) + 30
"""Every series is final at most this long after its samples."""

_MEASURING_WAIT_S = 200  # a cycle's morphology is measured only once the next cycle is over
_READING_TIMEOUT_S = 10.0
_READING_ROLES = (Role.SPO2, Role.HR, Role.VE)


class SignalEvent(NamedTuple):
    """A trough, loss or return that a signal showed in `second`, and was sure of at `known_s`."""

    known_s: float
    second: int
    signal: "Signal"
    what: Trough | LossChange
    role: Role | None = None
    """The belt that it is about, where it is about only one of two."""


@dataclass
class Annotations:
    """A signal's single breaths or beats. They are kept only on request."""

    half_breaths: list[HalfBreath] = field(default_factory=list)
    beats_s: list[float] = field(default_factory=list)
    volume: list[Floats] = field(default_factory=list)
    """The volume on the waveforms' grid, before any smoothing, in pieces."""
    knots: list[Floats] = field(default_factory=list)
    """The values that ventilation is interpolated between, in pieces."""
    rates: list[Samples] = field(default_factory=list)
    """The heart rate, with false and missed beats removed, in pieces."""


class Signal(ABC):
    """One of a wearer's signals. Place n of each of its rings is second n, and NaN is a gap.

    A second becomes final only some time later: a breath must end before its size is known.
    Every reading therefore takes `now_s`, and sees only what was final by then.
    """

    def __init__(self, kind: SignalKind, rules: PbRules) -> None:
        self.kind = kind
        self._rules = rules
        self.values = Ring(kept_s(rules))
        self.present = Ring(kept_s(rules))
        """The share of each second's samples that were there. Acceleration that was sampled
        during movement counts as absent, and so do slow readings."""
        self.slow = Ring(kept_s(rules))
        """1 for each second whose readings are too far apart to show a short cycle, or else 0. It
        is empty for a waveform or single beats."""
        self.quality: dict[Role, Ring] = {}
        """For each channel that is a waveform, each second's `Quality`."""
        self.derived: list[Signal] = []
        """The signals that are computed from this one."""
        self.annotations: Annotations | None = None
        self._known_s = Ring(kept_s(rules))
        self._labellers: dict[Role, QualityLabeller] = {}
        self._slow_readings: SlowReadings | None = None
        self._loss_watch = LossWatch()
        self._events: list[SignalEvent] = []
        self._cached_now_s = math.nan
        self._cached_final_s = 0

    def watch_readings(self, rates_hz: Mapping[Role, float | None]) -> None:
        """Look out for slow readings, if it is made of readings. Call this before any push."""
        role = self.kind.roles[0]
        if role in _READING_ROLES:
            self._slow_readings = SlowReadings(role, rates_hz[role])

    def push(self, samples: Mapping[Role, Samples], until_s: int) -> list[SignalEvent]:
        """Take every remaining sample before `until_s`, and return what those showed."""
        for role, labeller in self._labellers.items():
            self.quality[role].extend(labeller.push(*samples[role], until_s))
        if self._slow_readings:
            (role,) = self.kind.roles
            readings, is_slow = self._slow_readings.push(samples[role], until_s)
            self.slow.extend(is_slow.astype(np.float64))
            samples = {role: readings}
        self._process(samples, until_s)
        events, self._events = self._events, []
        return events

    def known_s(self, end_s: int) -> float:
        """Return when the seconds before `end_s` became final, or infinity if they have not yet."""
        return self._known_s.at(end_s - 1) if self._known_s.end >= end_s else math.inf

    def final_until_s(self, now_s: float) -> int:
        """Return how many seconds were final by `now_s`."""
        if self._cached_now_s != now_s:  # it is asked many times for each instant
            self._cached_now_s = now_s
            self._cached_final_s = self._known_s.place_after(now_s)
        return self._cached_final_s

    def stretch(self, start_s: int, end_s: int, now_s: float, ring: Ring | None = None) -> Floats:
        """Return a stretch of the values, or of another of its rings, with NaN if not final."""
        return (ring or self.values).padded(max(0, start_s), end_s, self.final_until_s(now_s))

    def is_slow(self, start_s: int, end_s: int) -> NDArray[np.bool_]:
        """Flag the seconds whose readings give a level, but are too far apart to show a cycle."""
        return np.equal(self.slow.padded(max(0, start_s), end_s), 1)

    def usable_shares(self, start_s: int, end_s: int, now_s: float) -> Floats:
        """Return the usable share of each second, judging by the gaps alone."""
        wider = max(0, start_s - SHORT_GAP_S), end_s, self.final_until_s(now_s)
        shares = usable_shares(self.values.padded(*wider), self.present.padded(*wider))
        return shares[max(0, start_s) - end_s :]

    def usability(self, end_s: int, now_s: float) -> Usability:
        """Say whether the signal can carry the verdict of the window that ends at `end_s`."""
        start_s = max(0, end_s - WINDOW_S)
        usable = self.usable_shares(start_s, end_s, now_s)
        labels = np.array([ring.padded(start_s, end_s) for ring in self.quality.values()])
        if np.count_nonzero(labels):
            usable[self._spoilt(labels)] = 0
        share = finite_mean(usable)
        if self._slow_readings and self._is_too_slow(start_s, end_s):
            extent = f"{self.kind.label} cannot show a short cycle"
            return Usability(share, Problem(SLOW_READINGS, extent))
        if share >= self._rules.least_usable_share:
            return Usability(share)
        fault = commonest_fault(labels[:, usable < 1]) if self.quality else None
        extent = f"{self.kind.label} was usable for {share:.0%} of the window"
        return Usability(share, Problem(fault or self.kind.remedy, extent))

    @abstractmethod
    def _process(self, samples: Mapping[Role, Samples], until_s: int) -> None:
        """Turn the samples into seconds, and pass those to `_extend`."""

    def _is_too_slow(self, start_s: int, end_s: int) -> bool:
        """Say whether slow readings fill too much of a window, or go on at its end.

        Repeated readings are recognised only after several, so the seconds before were slow too.
        """
        is_slow = self.is_slow(start_s, end_s)
        return bool(is_slow[-1] or 1 - is_slow.mean() < self._rules.least_usable_share)

    def _spoilt(self, labels: Floats) -> NDArray[np.bool_]:
        """Flag the seconds that have values, but whose quality labels make them unusable."""
        return np.zeros(labels.shape[1], bool)

    def _missing(self, first_s: int, values: Floats, present: Floats) -> NDArray[np.bool_]:
        """Flag those of the new seconds that count towards a loss of the signal."""
        return np.isnan(values)

    def _label_quality(self, role: Role, rate_hz: float, is_slow: bool) -> None:
        self._labellers[role] = QualityLabeller(rate_hz, is_slow)
        self.quality[role] = Ring(kept_s(self._rules))

    def _extend(self, values: Floats, present: Floats, known_s: Floats) -> None:
        """Add the seconds that have become final, each with the time at which it did."""
        if not len(values):
            return
        first_s = self.values.end
        is_slow = self.is_slow(first_s, first_s + len(values))
        self.values.extend(values)
        self.present.extend(np.where(is_slow, 0.0, present))
        self._known_s.extend(known_s)
        self._cached_now_s = math.nan
        is_missing = self._missing(first_s, values, present) & ~is_slow
        for second, change in self._loss_watch.push(is_missing):
            self._report(second, change)

    def _report(self, second: int, what: Trough | LossChange, role: Role | None = None) -> None:
        self._events.append(SignalEvent(self._known_s.at(second), second, self, what, role))


def kept_s(rules: PbRules) -> int:
    """Return how many seconds a signal's rings must hold."""
    return LOOKBACK_S + LONGEST_ADVANCE_S + LONGEST_DELAY_S + _MEASURING_WAIT_S


def interpolator(rate_hz: float | None, lag_s: float = 0.0) -> SampledSeries:
    """Make the stage that takes readings to 1 Hz, and leaves a gap where they stop."""
    timeout_s = max(_READING_TIMEOUT_S, 1.5 / rate_hz if rate_hz else 0.0)
    return SampledSeries(min(timeout_s, LONGEST_PAUSE_S), lag_s)
