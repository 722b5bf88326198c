"""The detectors that pbwatch is compared with: a simple baseline, NeuroKit2 and SleepECG."""

import warnings

import numpy as np
from scipy import signal

from devices import Role
from dsp._base import Floats
from dsp._periodicity import STEP_S, WINDOW_S
from evaluation.playing import Signal, Signals

_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 10, 140
_WAVEFORMS = Role.VOLUME, Role.THORAX, Role.FLOW
_SERIES = Role.VE, Role.SPO2, Role.HR, Role.RR


def baseline_scores(signals: Signals) -> Floats:
    """Score each window by its envelope's highest autocorrelation peak, times its SD over its mean.

    It reads the best of the signals, and gives no scores if it can read none. The envelope of a
    waveform is its low-passed |derivative|. VE, SpO2 or a pulse is its own envelope.
    """
    role = next((role for role in _WAVEFORMS + _SERIES if role in signals), None)
    if role is None or np.isfinite(signals[role].values).sum() < WINDOW_S / 10:
        return np.empty(0)
    recorded = signals[role]
    present = np.isfinite(recorded.values)
    times_s, envelope = recorded.times_s[present], recorded.values[present]
    if role in _WAVEFORMS:
        low_pass = signal.butter(2, 0.1, fs=recorded.rate_hz, output="sos")
        envelope = signal.sosfiltfilt(low_pass, abs(np.gradient(envelope)))
    else:
        envelope = signal.medfilt(envelope, 5)  # removes single false beats and gasps
    series = np.interp(np.arange(times_s[-1] + 1), times_s, envelope)
    scores = []
    for start in range(0, len(series) - WINDOW_S + 1, STEP_S):
        window = series[start : start + WINDOW_S]
        swing = signal.detrend(window)
        products = np.correlate(swing, swing, "full")[WINDOW_S - 1 :]
        autocorrelation = products / (float(swing @ swing) or 1)
        # A peak needs a value after it.
        lags_s, _ = signal.find_peaks(autocorrelation[: _LONGEST_CYCLE_S + 2])
        peaks = lags_s[lags_s >= _SHORTEST_CYCLE_S]
        scores.append(max([0, *autocorrelation[peaks]]) * swing.std() / (window.mean() or 1))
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
