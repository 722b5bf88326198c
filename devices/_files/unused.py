"""Tell the user of a channel that looks like breathing, when a weaker signal is judged instead."""

import re
from collections.abc import Iterator, Sequence

from devices._base import BELTS, BREATHING
from devices._files import labels, roles
from devices._files.preview import first_samples
from devices._files.reader import Reader
from devices._files.rhythms import LOWEST_BREATHING_RATE_HZ, has_breathing_rhythm
from devices._files.selection import has_signal
from devices._files.signal import Signal
from devices._files.vocabulary import BREATHING_HINTS, EMPTY_WORDS, NOT_BREATHING
from devices.samples import Role

_FIGURE_UNITS = ("%", "s", "ms", "sec", "hz", "°", "°c", "degc")  # no breathing waveform has these
_TRIAL_ROLES = (*BELTS, Role.FLOW)  # each reading of a file tries one channel in each of these
_MOST_TRIED_CHANNELS = 16


def warn_of_unused_breathing(readers: Sequence[Reader]) -> None:
    """Warn of the first channel that may be breathing, if none is used that has a signal.

    A breathing channel that the user named counts as having one.
    """
    if not any(any(_by_label(reader)) or _nameless(reader) for reader in readers):
        return  # this saves reading the channels that are used
    used = [(reader, role) for reader in readers for role in reader.used if role in BREATHING]
    for reader, role in used:
        if role in reader.options.channels or has_signal(reader, role, reader.chosen[role]):
            return
    for search in (_by_label, _by_rhythm):
        for reader in readers:
            for place, role in search(reader):
                if used and not has_signal(reader, role, place):
                    continue  # it is no better than the one that is used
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
        is_slow = signal.rate_hz is not None and signal.rate_hz < LOWEST_BREATHING_RATE_HZ
        for role, hint in BREATHING_HINTS.items():
            if re.search(hint, name.lower().replace("_", " ")) and (role is Role.VE or not is_slow):
                yield place, role


def _by_rhythm(reader: Reader) -> Iterator[tuple[int, Role]]:
    """Yield the index of each signal whose label says nothing and whose first minutes breathe."""
    nameless = _nameless(reader)
    for first in range(0, min(len(nameless), _MOST_TRIED_CHANNELS), len(_TRIAL_ROLES)):
        places = dict(zip(_TRIAL_ROLES, nameless[first:], strict=False))
        for role, samples in first_samples(reader, places).items():
            if has_breathing_rhythm(*samples):
                yield places[role], Role.VOLUME


def _nameless(reader: Reader) -> list[int]:
    return [place for place, signal in _unused(reader) if _says_nothing(signal)]


def _says_nothing(signal: Signal) -> bool:
    name = labels.split_unit(signal.alias or signal.label)[0]
    return set(re.findall(r"[^\W\d_]+", name.lower())) <= set(EMPTY_WORDS.split())
