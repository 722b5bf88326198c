"""Tell the user of a channel that looks like breathing, when a weaker signal is judged instead."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from devices._base import BELTS, BREATHING
from devices._files import labels, roles
from devices._files.preview import PREVIEW_S, first_samples
from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.vocabulary import BREATHING_HINTS, EMPTY_WORDS, NOT_BREATHING
from devices.samples import Role, _Floats

_FIGURE_UNITS = ("%", "s", "ms", "sec", "hz", "°", "°c", "degc")  # no breathing waveform has these
_LOWEST_RATE_HZ = 2.0  # a slower channel is more likely a device's own figure
_TRIAL_ROLES = (*BELTS, Role.FLOW)  # each reading of a file tries one channel in each of these
_MOST_TRIED_CHANNELS = 16
_SHORTEST_TRIED_S = 40.0
_DRIFT_HZ = 0.03
_RHYTHM_BANDS_HZ = ((0.1, 0.3), (0.15, 0.35), (0.2, 0.4), (0.3, 0.5), (0.4, 0.6))
"""Breathing lies in one of these. Each is wide enough for the side bands of a PB cycle."""
_LEAST_RHYTHM_SHARE = 0.6
_LEAST_SHARE_WITH_DRIFT = 0.1  # the steps of a slow reading have less


def warn_of_unused_breathing(readers: Sequence[Reader]) -> None:
    """If no file has a breathing signal, warn of the first channel that may be one."""
    if any(reader.used.keys() & BREATHING for reader in readers):
        return
    for search in (_by_label, _by_rhythm):
        for reader in readers:
            for place, role in search(reader):
                label = reader.signals[place].label
                reader.warn(
                    f"channel {label or place + 1!r} looks like breathing, but is not used, so a "
                    f"weaker signal is judged. To use it, give {_option(reader, role, place)}"
                )
                return


def _option(reader: Reader, role: Role, place: int) -> str:
    """Return the option that gives a channel this role, as it can be typed in any shell."""
    label = reader.signals[place].label
    if not re.fullmatch(r"[\w .+/()#-]+", label) or roles.find(reader.signals, label) != place:
        return f"--channel {role}={place + 1}"
    return f"--channel {role}={label}" if label.isalnum() else f'--channel "{role}={label}"'


def _unused(reader: Reader) -> Iterator[tuple[int, Signal]]:
    """Yield each signal that has no role, unless it is ruled out or its unit is a figure's."""
    for place, signal in enumerate(reader.signals):
        unit = roles.unit_of(signal)
        is_figure = unit in _FIGURE_UNITS or labels.PER_MINUTE.fullmatch(unit)
        if place not in reader.chosen.values() and not signal.unfit and not is_figure:
            yield place, signal


def _by_label(reader: Reader) -> Iterator[tuple[int, Role]]:
    """Yield the index and the likely role of each unused signal whose label hints at breathing."""
    for place, signal in _unused(reader):
        name = labels.split_unit(signal.alias or signal.label)[0]
        if name.endswith("/") or set(labels.words(name)) & set(NOT_BREATHING.split()):
            continue
        is_slow = signal.rate_hz is not None and signal.rate_hz < _LOWEST_RATE_HZ
        for role, hint in BREATHING_HINTS.items():
            if re.search(hint, name.lower().replace("_", " ")) and (role is Role.VE or not is_slow):
                yield place, role


def _by_rhythm(reader: Reader) -> Iterator[tuple[int, Role]]:
    """Yield the index of each signal whose label says nothing and whose first minutes breathe."""
    nameless = [place for place, signal in _unused(reader) if _says_nothing(signal)]
    for first in range(0, min(len(nameless), _MOST_TRIED_CHANNELS), len(_TRIAL_ROLES)):
        places = dict(zip(_TRIAL_ROLES, nameless[first:], strict=False))
        for role, samples in first_samples(reader, places).items():
            if _has_breathing_rhythm(*samples):
                yield places[role], Role.VOLUME


def _says_nothing(signal: Signal) -> bool:
    name = labels.split_unit(signal.alias or signal.label)[0]
    return set(re.findall(r"[^\W\d_]+", name.lower())) <= set(EMPTY_WORDS.split())


def _has_breathing_rhythm(times_s: _Floats, values: _Floats) -> bool:
    """Return whether most of a signal's power, apart from drift, is in one band of breathing."""
    is_kept = times_s < PREVIEW_S
    times_s, values = times_s[is_kept], values[is_kept]
    span_s = times_s[-1] - times_s[0] if len(times_s) else 0.0
    if span_s < _SHORTEST_TRIED_S or len(values) < _LOWEST_RATE_HZ * span_s:
        return False
    if values.min() == values.max():
        return False
    scaled = values / np.abs(values).max()
    power = np.abs(np.fft.rfft((scaled - scaled.mean()) * np.hanning(len(scaled)))) ** 2
    frequencies_hz = np.arange(len(power)) / span_s
    in_band = max(
        power[(low <= frequencies_hz) & (frequencies_hz < high)].sum()
        for low, high in _RHYTHM_BANDS_HZ
    )
    without_drift = power[frequencies_hz >= _DRIFT_HZ].sum()
    least = max(_LEAST_RHYTHM_SHARE * without_drift, _LEAST_SHARE_WITH_DRIFT * power.sum())
    return bool(in_band > least)
