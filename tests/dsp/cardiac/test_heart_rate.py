"""Removing false and missed beats."""

import numpy as np

from dsp._cardiac.heart_rate import RateCleaner


def test_cleaning_drops_missed_and_false_beats_and_keeps_the_swing():
    times_s = np.arange(200.0)
    bpm = 70 + 18 * np.sin(2 * np.pi * times_s / 18)
    bpm[[50, 90, 91, 130]] *= [0.5, 2.5, 1.6, 0]

    kept_s, _ = RateCleaner().push(times_s, bpm)

    assert sorted(set(times_s[4:]) - set(kept_s)) == [50, 90, 91, 130]
