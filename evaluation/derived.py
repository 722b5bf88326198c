"""Derive recordings with a known answer from real ones, to stand in for data from altitude."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from devices import Role
from dsp._base import Floats
from dsp._periodicity import WINDOW_S
from evaluation.corpus import Recording
from evaluation.labels import Epochs, Spans
from evaluation.playing import Signals
from evaluation.walkers import with_pb

ONSET_S, END_S, PIECE_S = 450, 1170, 1620
"""When PB begins and ends in a derived or simulated piece, and how long the piece is."""
_WAVEFORMS = Role.THORAX, Role.ABDOMEN, Role.VOLUME, Role.FLOW


def at_twice_the_speed(nights: Iterable[Recording]) -> list[Recording]:
    """Play scored nights twice as fast, so that their cycles last about 20 to 30 s."""
    found = []
    for night in nights:
        assert isinstance(night.labels, Epochs)
        labels = Epochs(
            night.labels.has_event, night.labels.epoch_s / 2, 2 * night.labels.fewest_events
        )
        found.append(replace(night.changed(_twice_as_fast), labels=labels))
    return found


def with_weaker_dips(
    nights: Iterable[Recording], share: float, shift_s: float = 12
) -> list[Recording]:
    """Shrink the dips of SpO2 to about `share`, and make them uneven in size and in time.

    Each dip comes earlier or later, with an SD of `shift_s`.
    """
    return [each.changed(partial(_weaker_dips, share, shift_s, _seed(each))) for each in nights]


def with_shallow_pb(recordings: Iterable[Recording], pieces: int, seed: int = 0) -> list[Recording]:
    """Cut pieces from steady breathing, and put 12 minutes of PB into the middle of each.

    The cycles last 15 to 130 s, and ventilation swings by ±25 % to ±70 %.
    """
    found = []
    for recording in recordings:
        draw = np.random.default_rng([seed, _seed(recording)]).uniform
        for _ in range(pieces):
            cycle_s = float(np.exp(draw(np.log(15), np.log(130))))
            change = partial(_piece_with_pb, draw(), cycle_s, draw(0.25, 0.7))
            found.append(
                replace(
                    recording.changed(change),
                    labels=spell_labels(cycle_s),
                    is_free_of_pb=False,
                )
            )
    return found


def spell_labels(cycle_s: float) -> Spans:
    """Label a piece's windows. Those with PB end at least 270 s and four cycles after its onset."""
    first_s = ONSET_S + max(270, 4 * cycle_s) - WINDOW_S
    return Spans(pb=((first_s, END_S),), clear=((END_S, PIECE_S),))


def _twice_as_fast(signals: Signals) -> Signals:
    return {
        role: replace(each, times_s=each.times_s / 2, rate_hz=each.rate_hz and 2 * each.rate_hz)
        for role, each in signals.items()
    }


def _weaker_dips(share: float, shift_s: float, seed: int, signals: Signals) -> Signals:
    spo2, random = signals[Role.SPO2], np.random.default_rng([seed, round(100 * share)])

    def wander(seconds: float) -> Floats:
        """Return noise with an SD of 1, which changes over about this time."""
        noise = ndimage.gaussian_filter1d(random.normal(size=len(spo2.values)), seconds / 3)
        return noise / noise.std()

    is_real = spo2.values > 50
    read_at_s = spo2.times_s + shift_s * wander(90)
    dips = np.interp(read_at_s, spo2.times_s[is_real], spo2.values[is_real] - 98)
    values = 96 + share * np.exp(0.5 * wander(40)) * dips + 0.3 * wander(9)
    return {Role.SPO2: replace(spo2, values=np.clip(values.round(), 50, 100))}


def _piece_with_pb(place: float, cycle_s: float, depth: float, signals: Signals) -> Signals:
    """Cut the piece that lies at `place`, from 0 to 1, and keep only its breathing waveforms."""
    found = {}
    for role, each in signals.items():
        if role in _WAVEFORMS:
            start_s = int(place * max(0, each.times_s[-1] - PIECE_S))
            kept = (each.times_s >= start_s) & (each.times_s < start_s + PIECE_S)
            piece = replace(each, times_s=each.times_s[kept] - start_s, values=each.values[kept])
            found[role] = with_pb(piece, cycle_s, depth, ONSET_S, END_S)
    return found


def _seed(recording: Recording) -> int:
    return zlib.crc32(recording.name.encode())
