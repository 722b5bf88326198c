"""The hand-written filters and searches, against scipy's."""

import numpy as np
import pytest
from scipy import signal

from dsp._cardiac import qrs
from dsp._cardiac.qrs_filters import QrsFilters
from dsp._periodicity import minima
from dsp._respiration.smoothing import BreathSmoother


def test_the_ecgs_filters_match_scipys_in_any_pieces():
    ecg = np.random.default_rng(0).normal(size=3000)
    slope = signal.sosfilt(signal.butter(4, 30, fs=250, output="sos"), np.diff(ecg, prepend=ecg[0]))
    for mains_hz in (50, 60):
        slope = signal.lfilter(*signal.iirnotch(mains_hz, 4, fs=250), slope)
    band = signal.lfilter(*signal.butter(2, 10, "highpass", fs=250), slope)
    band = signal.lfilter(*signal.butter(2, 25, fs=250), band)
    energy = signal.lfilter(*signal.bessel(2, 6, fs=250, norm="mag"), abs(band))

    filters = QrsFilters(kept=20)
    found = np.hstack([np.array(filters.push(x, 0)) for x in np.split(ecg, [1, 1, 7, 900])])
    for own, expected in zip(found, (slope, energy), strict=True):
        np.testing.assert_allclose(own / own.max(), expected / expected.max(), atol=1e-7)


def test_a_flat_ecg_leaves_no_subnormal_number_in_the_filters():
    outputs = np.array(QrsFilters(kept=20).push(np.r_[0.0, np.ones(100_000)], 0))[:, 50_000:]
    assert (abs(outputs) > np.finfo(float).tiny).all()
    assert (abs(outputs) < qrs._SILENCE).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_search_by_blocks_finds_every_peak_of_the_energy(seed):
    energy = abs(np.convolve(np.random.default_rng(seed).normal(size=9000), np.ones(9))).round(1)
    inside = range(qrs._LOOK_BACK, len(energy) - qrs._LOOK_AHEAD)
    expected = [
        i for i in inside if energy[i - 45 : i].max() < energy[i] >= energy[i : i + 45].max()
    ]
    peaks = np.empty(len(energy) // qrs._BLOCK, np.int64)
    assert peaks[: qrs._find_peaks(energy, np.empty(len(peaks)), peaks)].tolist() == expected


@pytest.mark.parametrize("seed", range(5))
def test_spaced_and_prominent_minima_match_find_peaks(seed):
    x = 8 + np.convolve(np.random.default_rng(seed).normal(size=300), np.ones(3)).repeat(2)
    expected, about = signal.find_peaks(-x, distance=10.5, prominence=0)
    falls = about["prominences"]
    places = minima.spaced_minima(x, 10.5)
    assert places.tolist() == expected.tolist()
    kept = places[: minima.keep_prominent(x, places, 0.5)]
    assert kept.tolist() == expected[falls > 0.5 * (x[expected] + falls / 2)].tolist()


def test_for_slow_breathing_the_smoother_is_a_butterworth_at_its_lowest_cutoff():
    volume = np.sin(2 * np.pi * 0.2 * np.arange(2400) / 20)
    expected = signal.sosfilt(signal.butter(4, 0.55, fs=20, output="sos"), volume - volume[0])
    np.testing.assert_allclose(
        BreathSmoother(20).push(volume).volume[1200:], expected[1200:], atol=1e-6
    )
