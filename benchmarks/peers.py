"""Do pbwatch's work with the usual libraries, using each in its fastest fair way."""

import math
import warnings
from pathlib import Path

import antropy
import edfio
import neurokit2
import numpy as np
import scipy
import sleepecg
from nitime.algorithms import autoregressive
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from dsp._base import Floats

_BANDS_HZ = {"vlf": (0.0, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
_POINTS = 4096  # with fewer, the sharp peak of PB falls between two
_HZ = np.arange(_POINTS + 1) / (2 * _POINTS)
_COHERENCE_POINTS = 500


def entropies(x: Floats) -> tuple[float, float]:
    tolerance = 0.15 * x.std()
    return antropy.app_entropy(x, 2, tolerance), antropy.sample_entropy(x, 2, tolerance)


def window_features(ve: Floats, hr: Floats) -> dict[str, float]:
    """Compute the same features as `dsp.window_features`."""
    pair = np.array([(x - x.mean()) / x.std() for x in (ve, hr)])
    ve_density, hr_density = map(_spectrum, pair)
    peak_hz = _HZ[np.argmax(ve_density * ((_HZ >= 0.01) & (_HZ <= 0.4)))]
    at_peak, above = np.interp([peak_hz, peak_hz + 0.05], _HZ, ve_density)
    hz, coherence = _coherence(pair)
    found = {
        "ve_fp_hz": peak_hz,
        "ve_p": ve_density[abs(_HZ - peak_hz) <= 0.05].sum() / ve_density.sum(),
        "ve_slope": (at_peak - above) / 0.05,
        "coh_at_fp": np.interp(peak_hz, hz, coherence),
    }
    for name, x in zip(("ve", "hr"), pair, strict=True):
        found[f"{name}_apen"], found[f"{name}_sampen"] = entropies(x)
    for band, (low, high) in _BANDS_HZ.items():
        found[f"hr_{band}"] = hr_density[(low <= _HZ) & (high > _HZ)].sum() / hr_density.sum()
        found[f"coh_{band}"] = coherence[(hz >= low) & (hz < high)].sum() / coherence.sum()
    return found


def beats_s(ecg: Floats, rate_hz: float) -> Floats:
    return sleepecg.detect_heartbeats(ecg, rate_hz, backend="c") / rate_hz


def night(path: Path) -> list[dict[str, float]]:
    """Return each window's features. Unlike pbwatch, it checks no quality and counts no cycles."""
    edf = edfio.read_edf(path)
    thorax, abdomen, ecg = map(edf.get_signal, ("Thorax", "Abdomen", "ECG"))
    rate_hz, seconds = thorax.sampling_frequency, np.arange(int(edf.duration))
    with warnings.catch_warnings(action="ignore"):
        volume = neurokit2.rsp_clean(thorax.data + abdomen.data, rate_hz)
        turns = neurokit2.rsp_findpeaks(volume, rate_hz)
    tops, bottoms = turns["RSP_Peaks"], turns["RSP_Troughs"]
    ve = (volume[tops] - volume[bottoms])[1:] * 60 * rate_hz / np.diff(tops)
    beats = beats_s(ecg.data, ecg.sampling_frequency)
    high_pass = scipy.signal.butter(2, 0.008, "highpass", fs=1, output="sos")
    ve, hr = (
        scipy.signal.sosfiltfilt(
            high_pass, scipy.interpolate.CubicSpline(t, x)(seconds.clip(t[0], t[-1]))
        )
        for t, x in ((tops[1:] / rate_hz, ve), (beats[1:], 60 / np.diff(beats)))
    )
    return [window_features(ve[n : n + 360], hr[n : n + 360]) for n in range(0, len(ve) - 359, 90)]


def _spectrum(x: Floats) -> Floats:
    """Return the AR spectrum with unit area. One run of Burg's recursion gives every order."""
    reflections, variances = pacf_burg(x, 50, demean=False)
    order = 2 + np.argmin((len(x) * np.log(variances) + np.arange(51) * math.log(len(x)))[2:])
    coefficients = levinson_durbin_pacf(reflections, order)[0]
    density = abs(np.fft.rfft(np.append(1, -coefficients), 2 * _POINTS)) ** -2
    return density / np.trapezoid(density, _HZ)


def _coherence(pair: Floats) -> tuple[Floats, Floats]:
    """Return frequencies and the coherence at each. nitime must fit each order separately."""
    n = pair.shape[1]
    lagged = np.array([pair[:, k:] @ pair[:, : n - k].T / n for k in range(21)])
    fits = {order: autoregressive.lwr_recursion(lagged[: order + 1]) for order in range(2, 21)}
    order = min(fits, key=lambda p: n * np.log(np.linalg.det(fits[p][1])) + 4 * p * math.log(n))
    radians, transfer = autoregressive.transfer_function_xy(fits[order][0], 2 * _COHERENCE_POINTS)
    spectra = autoregressive.spectral_matrix_xy(transfer, fits[order][1])
    return radians / (2 * np.pi), np.sqrt(autoregressive.coherence_from_spectral(spectra))
