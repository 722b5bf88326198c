"""Time pbwatch beside other libraries on the same simulated input, and check that they agree."""

from collections.abc import Iterator

import edfio
import numpy as np

import dsp
from benchmarks import peers
from benchmarks.measuring import NIGHT_H, Result, fastest_s, ratio, simulated_night
from devices import open_recording
from dsp._base import Floats
from streamer import detect
from streamer._analysis import Conditioning, Stretch, play_stretch, window_series
from streamer._inspection import InspectablePipeline
from streamer.events import Verdict


def window_pairs() -> list[tuple[Floats, Floats]]:
    """Return the ventilation and heart rate of each window in 20 minutes, with PB and without."""
    recording = open_recording(simulated_night(NIGHT_H))
    played = play_stretch(recording, InspectablePipeline(recording.channels), Stretch(0, 1200))
    pairs = window_series(played, Conditioning())
    return [(ve, hr) for ve, hr in pairs if ve is not None and hr is not None]


def window() -> Iterator[Result]:
    """Compare the time to compute one window's features."""
    pairs = window_pairs()
    worst = max(
        abs(getattr(own, name) - value) / (abs(value) if name == "ve_slope" else 1)
        for pair in pairs
        for own in [dsp.window_features(*pair)]
        for name, value in peers.window_features(*pair).items()
    )
    own_s, other_s = fastest_s(
        lambda: [dsp.window_features(*pair) for pair in pairs],
        lambda: [peers.window_features(*pair) for pair in pairs],
    )
    note = f"the 14 features are within {worst:.3f}"
    yield ratio(
        "one window's features", own_s / len(pairs), other_s / len(pairs), note, worst < 0.05
    )


def entropy() -> Iterator[Result]:
    """Compare the time to compute both entropies of one series."""
    series = [x for pair in window_pairs() for x in pair]
    worst = max(np.abs(np.subtract(dsp.entropies(x), peers.entropies(x))).max() for x in series)
    times_s = fastest_s(
        lambda: [*map(dsp.entropies, series)], lambda: [*map(peers.entropies, series)]
    )
    own_s, other_s = (each / len(series) for each in times_s)
    yield ratio("both entropies, 360 points", own_s, other_s, f"within {worst:.0e}", worst < 1e-9)


def beats() -> Iterator[Result]:
    """Compare the time to find the beats in an hour of ECG."""
    ecg = edfio.read_edf(simulated_night(NIGHT_H)).get_signal("ECG").data[: 3600 * 250].copy()
    own, other = dsp.detect_beats(ecg, 250), peers.beats_s(ecg, 250)
    alike = sum(np.abs(other - beat).min() < 0.05 for beat in own) / max(len(own), len(other))
    own_s, other_s = fastest_s(lambda: dsp.detect_beats(ecg, 250), lambda: peers.beats_s(ecg, 250))
    note = f"{alike:.2%} of the beats are within 50 ms"
    yield ratio("beats, 1 h at 250 Hz", own_s, other_s, note, alike > 0.995)


def night() -> Iterator[Result]:
    """Compare the time to process a whole night from its file."""
    path = simulated_night(NIGHT_H)
    windows = detect(path).windows
    alike = np.mean(
        [
            abs(own.features.ve_fp_hz - other["ve_fp_hz"]) < 0.005
            and abs(own.features.hr_lf - other["hr_lf"]) < 0.1
            for own, other in zip(windows, peers.night(path), strict=True)
            if own.state is Verdict.PB
        ]
    )
    own_s, other_s = fastest_s(lambda: detect(path), lambda: peers.night(path), turns=3)
    note = f"Fp and HR's LF share agree in {alike:.0%} of the windows with PB"
    yield ratio(f"{NIGHT_H} h, from file to events", own_s, other_s, note, bool(alike > 0.9))
