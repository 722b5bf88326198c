"""Detect the heartbeats (QRS complexes) in a whole ECG."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp._base import Floats, as_series
from dsp._cardiac import LOWEST_ECG_RATE_HZ, QRS_LAG_S, RATE_HZ, QrsDetector

__all__ = ["detect_beats"]

_BLOCK = 16_384  # its arrays stay in the processor's cache


def detect_beats(ecg: ArrayLike, fs: float) -> Floats:
    """Return the time of each heartbeat in seconds, for an ECG sampled at `fs` Hz.

    This is the detector that runs on live signals. A beat is first a peak in the energy of
    the ECG's derivative, low-passed at 30 Hz, and is then shifted to its best correlation with
    a template beat (García-González et al. 2000), which times it to a fraction of a sample.
    The template here is a running mean of recent beats, so that it also works on a stream.

    Gain and polarity do not matter. NaN marks a gap. A flat or noise-only stretch has no beats.
    """
    samples = as_series(ecg, "ecg")
    if not LOWEST_ECG_RATE_HZ <= fs < math.inf:
        raise ValueError(f"fs must be at least {LOWEST_ECG_RATE_HZ:g} Hz to show a beat, not {fs}")
    finder, duration_s = QrsDetector(), len(samples) / fs
    firsts = range(0, len(samples), _BLOCK)
    if fs == RATE_HZ and np.isfinite(samples).all():  # each cell then lies between two samples
        blocks = (samples[first : first + _BLOCK + 1] for first in firsts)
        found = [finder.push_cells(0.5 * (block[:-1] + block[1:])).times_s for block in blocks]
        found.append(finder.push_cells(np.full(math.ceil(QRS_LAG_S * fs), np.nan)).times_s)
    else:
        found = []
        for first in firsts:
            end = min(len(samples), first + _BLOCK)
            found.append(
                finder.push(np.arange(first, end) / fs, samples[first:end], end / fs).times_s
            )
        found.append(finder.push(np.empty(0), np.empty(0), duration_s + QRS_LAG_S).times_s)
    beats = np.concatenate(found)
    return beats[(beats >= 0) & (beats < duration_s)]
