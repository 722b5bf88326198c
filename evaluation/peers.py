"""What pbwatch is measured beside."""

import warnings

import numpy as np
from scipy import signal

from dsp._base import Floats
from evaluation.playing import Signal


def baseline_scores(source: Signal, is_waveform: bool) -> Floats:
    """For each window: the envelope's highest autocorrelation peak, times its SD over its mean.

    The envelope of a waveform is its low-passed |derivative|. VE or a heart rate is its own.
    """
    present = np.isfinite(source.values)
    times_s, envelope = source.times_s[present], source.values[present]
    if is_waveform:
        low_pass = signal.butter(2, 0.1, fs=source.rate_hz, output="sos")
        envelope = signal.sosfiltfilt(low_pass, abs(np.gradient(envelope)))
    else:
        envelope = signal.medfilt(envelope, 5)  # single false beats and gasps
    series = np.interp(np.arange(times_s[-1] + 1), times_s, envelope)
    scores = []
    for start in range(0, len(series) - 359, 90):
        window = series[start : start + 360]
        swing = signal.detrend(window)
        likeness = np.correlate(swing, swing, "full")[359:] / (float(swing @ swing) or 1)
        peaks = [lag for lag in signal.find_peaks(likeness[:142])[0] if lag >= 10]
        scores.append(max([0, *likeness[peaks]]) * swing.std() / window.mean())
    return np.array(scores)


def neurokit_breaths_s(breathing: Signal) -> Floats:
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.rsp_clean(breathing.values, breathing.rate_hz)
        return breathing.times_s[neurokit2.rsp_peaks(clean, breathing.rate_hz)[1]["RSP_Peaks"]]


def neurokit_beats_s(ecg: Signal) -> Floats:
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(ecg.values, ecg.rate_hz)
        return ecg.times_s[neurokit2.ecg_peaks(clean, ecg.rate_hz)[1]["ECG_R_Peaks"]]


def sleepecg_beats_s(ecg: Signal) -> Floats:
    import sleepecg

    return ecg.times_s[sleepecg.detect_heartbeats(ecg.values, ecg.rate_hz)]
