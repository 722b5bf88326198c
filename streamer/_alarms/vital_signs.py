"""Run the vital-sign alarms on a fixed schedule, with the values that are final by then."""

import math

from dsp._base import finite_mean
from streamer._alarms.book import AlertBook
from streamer._alarms.high_rate import HighRateAlarm
from streamer._alarms.long_pause import LongPauseAlarm
from streamer._alarms.spo2 import BLOCK_S, LowSpo2Alarm
from streamer._signals import AccelerometerSignal, Limits, WearerSignals
from streamer.events import AlertKind
from streamer.thresholds import Thresholds

CHECK_EVERY_S = 5

_SETTLED_S = 10  # most of a series is final by then
_MOST_MOVING_SHARE = 0.5  # of a block. With more, the wearer is active
_WORSE_PULSE_BPM, _WORSE_BREATHS_PER_MIN = 15.0, 6.0


class VitalSignAlarms:
    """Watches for a long pause, low SpO2, a high pulse and fast breathing."""

    def __init__(
        self,
        signals: WearerSignals,
        alerts: AlertBook,
        thresholds: Thresholds,
        altitude_m: float | None,
    ) -> None:
        self._signals = signals
        self._altitude_m = altitude_m
        self._long_pause = LongPauseAlarm(signals, alerts, thresholds.pause_s)
        self._low_spo2 = LowSpo2Alarm(alerts, thresholds, altitude_m)
        self._high_pulse = HighRateAlarm(
            alerts,
            AlertKind.HIGH_PULSE,
            name="pulse",
            limit=thresholds.pulse_bpm,
            worse_by=_WORSE_PULSE_BPM,
            high_for_s=thresholds.high_for_s,
        )
        self._fast_breathing = HighRateAlarm(
            alerts,
            AlertKind.FAST_BREATHING,
            name="breathing rate",
            limit=thresholds.breaths_per_min,
            worse_by=_WORSE_BREATHS_PER_MIN,
            high_for_s=thresholds.high_for_s,
        )

    @property
    def limits(self) -> Limits:
        """The limits of SpO2 that are in force."""
        if not self._signals.oximeter:
            return Limits(self._altitude_m)
        return Limits(self._altitude_m, self._low_spo2.floor, self._low_spo2.limit)

    def check(self, now_s: int) -> None:
        """Apply the rules. Call this at every multiple of `CHECK_EVERY_S`."""
        self._long_pause.check(now_s)
        if now_s % BLOCK_S == _SETTLED_S and now_s > BLOCK_S:
            self._check_block(now_s - _SETTLED_S - BLOCK_S, now_s - _SETTLED_S, now_s)

    def _check_block(self, start_s: int, end_s: int, now_s: int) -> None:
        signals, block = self._signals, (start_s, end_s, now_s)
        if signals.oximeter:
            self._low_spo2.push(finite_mean(signals.spo2(*block)), end_s)
        is_active = self._is_active(*block)
        self._high_pulse.push(finite_mean(signals.heart_rate(*block)), is_active, end_s)
        self._fast_breathing.push(self._breaths_per_min(*block), is_active, end_s)

    def _breaths_per_min(self, start_s: int, end_s: int, now_s: int) -> float:
        """Return the mean rate from the best signal that has one in the block, or NaN."""
        for signal in self._signals.respiration:
            rate = finite_mean(signal.stretch(start_s, end_s, now_s, signal.breaths_per_min))
            if not math.isnan(rate):
                return rate
        return math.nan

    def _is_active(self, start_s: int, end_s: int, now_s: int) -> bool:
        """Say whether an accelerometer shows that the wearer moved for most of the block."""
        for signal in self._signals.respiration:
            if isinstance(signal, AccelerometerSignal):
                return signal.moving_share(start_s, end_s, now_s) > _MOST_MOVING_SHARE
        return False
