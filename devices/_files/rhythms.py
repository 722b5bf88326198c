"""Recognise breathing and heartbeats in a channel's first samples, whatever its label says."""

import numpy as np

from devices._files.preview import PREVIEW_S
from devices.samples import _Floats

LOWEST_BREATHING_RATE_HZ = 2.0  # a slower channel is more likely a device's own figure
_SHORTEST_TRIED_S = 40.0
_DRIFT_HZ = 0.03
_RHYTHM_BANDS_HZ = ((0.1, 0.3), (0.15, 0.35), (0.2, 0.4), (0.3, 0.5), (0.4, 0.6))
"""Breathing lies in one of these. Each is wide enough for the side bands of a PB cycle."""
_LEAST_RHYTHM_SHARE = 0.6
_LEAST_SHARE_WITH_DRIFT = 0.1  # the steps of a slow reading have less
_LEAST_ECG_KURTOSIS = 5.0  # that of noise is 3


def has_breathing_rhythm(times_s: _Floats, values: _Floats) -> bool:
    """Return whether most of a signal's power, apart from drift, is in one band of breathing."""
    is_kept = times_s < PREVIEW_S
    times_s, values = times_s[is_kept], values[is_kept]
    span_s = times_s[-1] - times_s[0] if len(times_s) else 0.0
    if span_s < _SHORTEST_TRIED_S or len(values) < LOWEST_BREATHING_RATE_HZ * span_s:
        return False
    if values.min() == values.max():
        return False
    scaled = values / np.abs(values).max()
    power = np.abs(np.fft.rfft((scaled - scaled.mean()) * np.hanning(len(scaled)))) ** 2
    frequencies_hz = np.arange(len(power)) / span_s
    in_band = max(
        power[(low <= frequencies_hz) & (frequencies_hz < high)].sum()
        for low, high in _RHYTHM_BANDS_HZ
    )
    without_drift = power[frequencies_hz >= _DRIFT_HZ].sum()
    least = max(_LEAST_RHYTHM_SHARE * without_drift, _LEAST_SHARE_WITH_DRIFT * power.sum())
    return bool(in_band > least)


def has_qrs(values: _Floats) -> bool:
    """Return whether a signal's steps are small but for a few, as those of QRS complexes."""
    steps = np.diff(values / (np.abs(values).max() or 1)) ** 2
    return bool(np.mean(steps**2) > _LEAST_ECG_KURTOSIS * np.mean(steps) ** 2)
