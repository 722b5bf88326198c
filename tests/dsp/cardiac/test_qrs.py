"""The QRS detector's filters and its search for peaks, against plain versions."""

import numpy as np
import pytest
from scipy import signal

from dsp._cardiac import qrs
from dsp._cardiac.qrs_filters import QrsFilters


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
