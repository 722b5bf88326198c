"""Heartbeats in a whole ECG."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp._arrays import Floats, as_series
from dsp._stream.qrs import LAG_S, LOWEST_RATE_HZ, BeatFinder

__all__ = ["detect_beats"]

_BLOCK = 65_536


def detect_beats(ecg: ArrayLike, fs: float) -> Floats:
    """Return the time of each heartbeat in seconds, for an ECG sampled at `fs` Hz.

    This is the detector that runs on live signals. A beat is first a peak in the energy of
    the ECG's derivative, low-passed at 30 Hz, and is then shifted to its best correlation with
    a template beat (García-González et al. 2000), which times it to a fraction of a sample.
    The template here is a running mean of recent beats, since a stream has no "whole".

    Gain and polarity do not matter. NaN marks a gap. A flat or noise-only stretch has no beats.
    """
    samples = as_series(ecg, "ecg")
    if not LOWEST_RATE_HZ <= fs < math.inf:
        raise ValueError(f"fs must be at least {LOWEST_RATE_HZ:g} Hz to show a beat, not {fs}")
    finder = BeatFinder()
    found = []
    for first in range(0, len(samples), _BLOCK):
        block = samples[first : first + _BLOCK]
        end = first + len(block)
        found.append(finder.push(np.arange(first, end) / fs, block, end / fs).times_s)
    duration_s = len(samples) / fs
    found.append(finder.push(np.empty(0), np.empty(0), duration_s + LAG_S).times_s)
    beats = np.concatenate(found)
    return beats[(beats >= 0) & (beats < duration_s)]
