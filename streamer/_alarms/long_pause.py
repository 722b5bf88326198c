"""The long_pause alert, for an apnoea that goes on."""

import math
from typing import NamedTuple

import numpy as np

from dsp._base import Floats
from streamer._alarms.book import AlertBook
from streamer._signals import WearerSignals
from streamer.events import AlertKind

_RAISE_UNTIL_S = 180  # after a pause this long, the alert is no longer raised or worsened
_LOOK_BEFORE_S = 150
# These falls are measured from the lowest value before the pause, so the dips of PB do not count.
_SPO2_FALL_POINTS, _PULSE_FALL_SHARE = 3.0, 0.15
_MEAN_OVER_S, _FRESH_S = 5, 20
_RESUMED_HALF_BREATHS = 4
_WORSE_S = 60  # a pause that lasts this much longer raises the alert again


class _Fall(NamedTuple):
    """The lowest value before a pause, and the latest value. Both are NaN if either is missing."""

    before: float
    latest: float


class LongPauseAlarm:
    """Alerts when no belt, airflow or acceleration has shown a breath for `pause_s`.

    Apnoea and a detached belt both give a flat signal. So it alerts only if SpO2 or the pulse has
    also fallen. After a movement as large as taking the sensor off, only SpO2 counts.
    """

    def __init__(self, signals: WearerSignals, alerts: AlertBook, pause_s: float) -> None:
        self._signals = signals
        self._alerts = alerts
        self._pause_s = pause_s
        self._waveforms = [signal for signal in signals.respiration if signal.waveform]
        self._raised_s = math.inf
        self._earliest_pause_s = 0.0  # there is no need to look before then

    def check(self, now_s: int) -> None:
        """Raise, worsen or clear the alert, from what is known by `now_s`."""
        if not self._waveforms or now_s < self._earliest_pause_s:
            return
        is_open = AlertKind.LONG_PAUSE in self._alerts
        if is_open and self._has_resumed(now_s):
            self._alerts.clear(AlertKind.LONG_PAUSE, "Breathing has resumed")
            return
        last_s = max(signal.last_breath_end_s(now_s) for signal in self._waveforms)
        if not is_open:
            self._earliest_pause_s = last_s + self._pause_s
        if not self._pause_s <= now_s - last_s <= _RAISE_UNTIL_S:
            return
        onset_s = math.floor(last_s)
        if not any(signal.is_streaming(onset_s, now_s) for signal in self._waveforms):
            return  # missing samples are never a pause
        sign = self._sign_of_apnoea(onset_s, now_s)
        if not sign:
            return
        if not is_open:
            self._raised_s = now_s
        message = f"No breath for {now_s - onset_s} s, and {sign}: go to the wearer now"
        severity = (now_s - onset_s) / _WORSE_S
        self._alerts.open_alert(AlertKind.LONG_PAUSE, onset_s, message, severity=severity)
        self._alerts.clear(AlertKind.SIGNAL_LOST, "It is a pause in breathing")

    def _has_resumed(self, now_s: int) -> bool:
        return any(
            signal.half_breaths_since(self._raised_s, now_s) >= _RESUMED_HALF_BREATHS
            for signal in self._waveforms
        )

    def _sign_of_apnoea(self, onset_s: int, now_s: int) -> str | None:
        """Describe a fall of SpO2 or of the pulse since the onset, or return None with no fall."""
        start_s, paused_s = onset_s - _LOOK_BEFORE_S, now_s - onset_s
        spo2 = _fall(self._signals.spo2(start_s, now_s, now_s), paused_s)
        if spo2.latest <= spo2.before - _SPO2_FALL_POINTS:
            return f"SpO2 has fallen to {spo2.latest:.0f} %"
        if self._waveforms[0].was_handled(now_s):
            return None  # a shirt that has been taken off goes on to send false beats
        pulse = _fall(self._signals.heart_rate(start_s, now_s, now_s), paused_s)
        if pulse.latest <= pulse.before * (1 - _PULSE_FALL_SHARE):
            return f"the pulse has fallen to {pulse.latest:.0f}"
        return None


def _fall(series: Floats, paused_s: int) -> _Fall:
    """Compare the series before its last `paused_s` seconds with its end, in short means."""
    before, fresh = series[:-paused_s], series[-_FRESH_S:]
    before, fresh = before[np.isfinite(before)], fresh[np.isfinite(fresh)]
    if len(before) < _MEAN_OVER_S or len(fresh) < _MEAN_OVER_S:
        return _Fall(math.nan, math.nan)
    means = np.convolve(before, np.full(_MEAN_OVER_S, 1 / _MEAN_OVER_S), "valid")
    return _Fall(float(means.min()), float(fresh[-_MEAN_OVER_S:].mean()))
