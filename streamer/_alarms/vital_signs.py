"""The alerts about a wearer besides PB. They keep to the present, and wait for no series."""

import math
from collections import deque

import numpy as np

from dsp._base import Floats, finite_mean
from dsp._quality import Quality
from streamer._alarms.book import AlertBook
from streamer._alarms.spo2 import BLOCK_S, OxygenWatch
from streamer._signals import RespirationSignal, WearerSignals
from streamer.events import AlertKind, Basis
from streamer.thresholds import Thresholds

LOOK_EVERY_S = 5

_SETTLED_S = 10  # most of a series is final by then
_BEFORE_PAUSE_S, _LONGEST_PAUSE_S = 150, 180
# Under the lowest of the minutes before, so that the dips of PB do not count.
_SPO2_FALL, _PULSE_FALL = 3.0, 0.15
_RESUMED_HALF_BREATHS = 4
_HIGH_SHARE, _RECOVERED = 0.9, 0.9
_RECOVERY_BLOCKS = 6
_MOVING_SHARE = 0.5
# So much more raises an alert again: seconds of a pause, beats a minute and breaths a minute.
_WORSE_PAUSE_S, _WORSE_PULSE, _WORSE_BREATHS = 60, 15.0, 6.0


class Vigil:
    def __init__(
        self,
        series: WearerSignals,
        alerts: AlertBook,
        thresholds: Thresholds,
        altitude_m: float | None,
    ) -> None:
        self._series = series
        self._alerts = alerts
        self._pause_s = thresholds.pause_s
        self.oxygen = OxygenWatch(alerts, thresholds, altitude_m)
        blocks = round(thresholds.high_for_s / BLOCK_S)
        self._pulse = _StaysHigh(
            alerts, AlertKind.HIGH_PULSE, "pulse", thresholds.pulse_bpm, _WORSE_PULSE, blocks
        )
        self._breathing = _StaysHigh(
            alerts,
            AlertKind.FAST_BREATHING,
            "breathing rate",
            thresholds.breaths_per_min,
            _WORSE_BREATHS,
            blocks,
        )
        self._waveforms = [source for source in series.breathing if source.stage.waveform]
        self._paused_s, self._calm_until_s = math.inf, 0.0

    def look(self, now_s: int) -> None:
        if self._waveforms and now_s >= self._calm_until_s:
            self._look_for_pause(now_s)
        if now_s % BLOCK_S == _SETTLED_S and now_s > BLOCK_S:
            self._add_block(now_s - _SETTLED_S - BLOCK_S, now_s - _SETTLED_S, now_s)

    def _add_block(self, start_s: int, end_s: int, now_s: int) -> None:
        series, bounds = self._series, (start_s, end_s, now_s)
        if series.oxygen:
            self.oxygen.push(finite_mean(series.spo2(*bounds)), end_s)
        pulse = finite_mean(series.heart_rate(*bounds))
        rates = (
            finite_mean(each.stretch(*bounds, each.breaths_per_min)) for each in series.breathing
        )
        rate = next((rate for rate in rates if not math.isnan(rate)), math.nan)
        is_active = any(self._is_moving(source, *bounds) for source in series.breathing)
        self._pulse.push(pulse, is_active, end_s)
        self._breathing.push(rate, is_active, end_s)

    def _is_moving(self, source: RespirationSignal, start_s: int, end_s: int, now_s: int) -> bool:
        if source.basis is not Basis.ACCEL or not _is_streaming(source, start_s, end_s):
            return False
        return finite_mean(source.stretch(start_s, end_s, now_s, source.present)) < _MOVING_SHARE

    def _look_for_pause(self, now_s: int) -> None:
        """Apnoea and a detached belt both give a flat signal. Alarm if SpO2 or the pulse falls."""
        is_open = AlertKind.LONG_PAUSE in self._alerts
        if is_open:
            resumed = (each.half_breaths_since(self._paused_s, now_s) for each in self._waveforms)
            if max(resumed) >= _RESUMED_HALF_BREATHS:
                self._alerts.clear(AlertKind.LONG_PAUSE, "Breathing has resumed")
                return
        last_s = max(source.last_half_breath_s(now_s) for source in self._waveforms)
        if not is_open:
            self._calm_until_s = last_s + self._pause_s
        if not self._pause_s <= now_s - last_s <= _LONGEST_PAUSE_S:
            return
        onset_s = math.floor(last_s)
        if not any(_is_streaming(source, onset_s, now_s) for source in self._waveforms):
            return  # missing samples are never a pause
        bounds = onset_s - _BEFORE_PAUSE_S, now_s, now_s
        spo2, pulse = (
            _then_and_now(each(*bounds), now_s - onset_s)
            for each in (self._series.spo2, self._series.heart_rate)
        )
        if spo2[1] <= spo2[0] - _SPO2_FALL:
            sign = f"SpO2 has fallen to {spo2[1]:.0f} %"
        elif pulse[1] <= pulse[0] * (1 - _PULSE_FALL):
            sign = f"the pulse has fallen to {pulse[1]:.0f}"
        else:
            return
        if not is_open:
            self._paused_s = now_s
        message = f"No breath for {now_s - onset_s} s, and {sign}: go to the wearer now"
        severity = (now_s - onset_s) / _WORSE_PAUSE_S
        self._alerts.open_alert(AlertKind.LONG_PAUSE, onset_s, message, severity=severity)
        self._alerts.clear(AlertKind.SIGNAL_LOST, "It is a pause in breathing")


class _StaysHigh:
    """A rate that is over its limit for nine tenths of the time, while the wearer is not active."""

    def __init__(
        self, alerts: AlertBook, kind: AlertKind, name: str, limit: float, worse: float, blocks: int
    ) -> None:
        self._alerts, self._kind, self._name, self._limit = alerts, kind, name, limit
        self._rates: deque[float] = deque(maxlen=blocks)
        self._worse = worse
        self._calm_blocks = 0

    def push(self, rate: float, is_active: bool, end_s: int) -> None:
        self._rates.append(math.nan if is_active else rate)
        if not math.isnan(rate):
            self._calm_blocks = self._calm_blocks + 1 if rate < _RECOVERED * self._limit else 0
        if self._calm_blocks >= _RECOVERY_BLOCKS:
            self._alerts.clear(self._kind, f"The {self._name} is down to {rate:.0f}")
        elif self._rates[-1] > self._limit and (self._kind in self._alerts or self._stays_high()):
            span_s = len(self._rates) * BLOCK_S
            present = float(np.nanmedian(list(self._rates)[-_RECOVERY_BLOCKS:]))
            message = (
                f"The {self._name} is about {present:.0f}, "
                f"after {span_s / 60:g} minutes over {self._limit:g}"
            )
            severity = present / self._worse
            self._alerts.open_alert(self._kind, end_s - span_s, message, severity=severity)

    def _stays_high(self) -> bool:
        high = sum(rate > self._limit for rate in self._rates)
        return len(self._rates) == self._rates.maxlen and high >= _HIGH_SHARE * len(self._rates)


def _is_streaming(source: RespirationSignal, start_s: int, end_s: int) -> bool:
    shares = (
        np.mean(ring.padded(start_s, end_s) == Quality.MISSING) for ring in source.quality.values()
    )
    return bool(min(shares) < 0.25)


def _then_and_now(series: Floats, since_s: int) -> tuple[float, float]:
    """The lowest 5 s before the last `since_s`, and the latest 5 s; NaN for what is missing."""
    before, fresh = series[:-since_s], series[-2 * _SETTLED_S :]
    before, fresh = before[np.isfinite(before)], fresh[np.isfinite(fresh)]
    if len(before) < 5 or len(fresh) < 5:
        return math.nan, math.nan
    return float(np.convolve(before, np.full(5, 0.2), "valid").min()), float(fresh[-5:].mean())
