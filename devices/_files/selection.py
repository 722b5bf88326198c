"""Give each role a channel whose values show its signal, whatever the file's format."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from devices._base import ACCELERATION, WAVEFORMS
from devices._files import labels, roles
from devices._files.preview import first_samples, quiet_pieces
from devices._files.reader import Reader
from devices._files.rhythms import has_breathing_rhythm, has_qrs
from devices._files.units import Converter
from devices._files.vocabulary import QUALIFIERS
from devices.samples import Role, _Floats

_POSSIBLE = {Role.SPO2: (40, 100.5), Role.HR: (20, 254), Role.RR: (200, 3000), Role.VE: (1e-9, 1e6)}
"""The values that a person can have, in each role's unit."""
_BLOCK_S = 10.0
_SPAN_S, _MOST_SPANS = 900.0, 8
_LEAST_SHARE_OF_BEST = 0.5
_FEWEST_LEVELS = 4  # an input that is not connected may flicker between a few
_PARTS_OF_BLOCK, _LEAST_SLOW_SHARE = 20, 0.6
_FEWEST_SECONDS = 3
_BREATHS_PER_MIN = (5, 100)  # no interval between beats is this, in seconds or in milliseconds
_LOWEST_WAVE_RATE_HZ = 10.0
_FEWEST_STEPS_IN_SWING = 6
_LEAST_WAVE_SWING = 0.2  # of the mean. A real pulse rate changes far less in a second
_SKIN_TEMPERATURES = ((20, 43), (68, 110))  # in °C and in °F
_LARGEST_SKIN_SWING = 0.2  # degrees, within a block


def check_labels(reader: Reader) -> None:
    """Take its role from each channel whose values show that its label means something else.

    A channel that the user named keeps its role.
    """
    for role in (Role.RR, Role.HR, Role.SPO2, Role.FLOW):
        while role in reader.chosen and role not in reader.options.channels and not reader.lack:
            place = reader.chosen[role]
            if role is Role.RR and _is_breathing_rate(reader):
                reader.signals[place] = replace(reader.signals[place], unit="/min")
                reader.choose()
            elif role in (Role.HR, Role.SPO2) and _is_pulse_wave(reader, role):
                _rule_out(reader, role, "a waveform")
            elif role is Role.FLOW and _is_thermometer(reader):
                _rule_out(reader, role, "a steady temperature")
            else:
                break


def _rule_out(reader: Reader, role: Role, what: str) -> None:
    place = reader.chosen[role]
    reader.warn(f"{_name(reader, place)} is {what}, and is not used as {role}")
    reader.exclude(place, f"its values are {what}")


def pass_over_dead_channels(reader: Reader) -> None:
    """Replace each chosen channel that has much less signal than another for its role.

    A channel that the user named stays. So does the only one for a role, since a sensor that was
    off must show as a lost signal.
    """
    for role in (*_POSSIBLE, *WAVEFORMS):
        if role in reader.chosen and role not in reader.options.channels and not reader.lack:
            _take_fullest(reader, role)


def has_signal(reader: Reader, role: Role, place: int) -> bool:
    """Return whether a channel shows this role's signal for a good part of some span."""
    counts = islice(_blocks_with_signal(reader, role, place), _MOST_SPANS)
    return any(count >= _enough_blocks(reader) for count in counts)


def _enough_blocks(reader: Reader) -> float:
    return _LEAST_SHARE_OF_BEST * min(_SPAN_S, reader.duration_s) / _BLOCK_S


def _take_fullest(reader: Reader, role: Role) -> None:
    """Give a role to the best of its channels that has nearly as much signal as any."""
    places = roles.candidates(role, reader.signals, reader.chosen)
    if len(places) < 2:
        return
    enough = _enough_blocks(reader)
    counters = [_blocks_with_signal(reader, role, place) for place in places]
    blocks = [0] * len(places)
    for _ in range(_MOST_SPANS):  # at first, the sensors may not have been put on
        for at, counter in enumerate(counters):
            blocks[at] = next(counter, blocks[at])
            if blocks[0] >= enough:
                return
        if max(blocks) >= enough:
            break
    best = next(at for at, each in enumerate(blocks) if each >= _LEAST_SHARE_OF_BEST * max(blocks))
    for place, count in zip(places[:best], blocks, strict=False):
        reader.exclude(place, "it has little signal" if count else "it has no signal")
    if best:
        reader.warn(
            f"{_name(reader, places[best])} is used as {role}, because {_name(reader, places[0])} "
            f"has {'little' if blocks[0] else 'no'} signal. --channel says otherwise"
        )


def _blocks_with_signal(reader: Reader, role: Role, place: int) -> Iterator[int]:
    """Yield in how many blocks of ten seconds a channel has had a signal, after each span."""
    convert = Converter(role, roles.unit_of(reader.signals[place]))
    blocks: set[float] = set()
    end_s = _SPAN_S
    for piece in quiet_pieces(reader, {role: place}):
        if role in piece.samples:
            times_s, values = piece.samples[role]
            numbers, starts = np.unique(times_s // _BLOCK_S, return_index=True)
            parts = np.split(convert(values), starts[1:])
            blocks.update(
                n for n, part in zip(numbers, parts, strict=False) if _is_live(role, part)
            )
        while piece.end_s >= end_s:
            yield sum(block * _BLOCK_S < end_s for block in blocks)
            end_s += _SPAN_S
    yield len(blocks)


def _is_live(role: Role, values: _Floats) -> bool:
    """Return whether most readings are possible ones, or whether a waveform is more than noise."""
    values = values[np.isfinite(values)]
    if role in _POSSIBLE:
        low, high = _POSSIBLE[role]
        return bool(2 * np.count_nonzero((values >= low) & (values <= high)) > len(values))
    if len(np.unique(values)) < _FEWEST_LEVELS:
        return False
    if role is Role.ECG:
        return has_qrs(values)
    if role in ACCELERATION or len(values) < 2 * _PARTS_OF_BLOCK:
        return True
    # Breathing is slow, so it outlasts an average that removes noise and hum.
    scaled = values / np.abs(values).max()
    parts = scaled[: len(scaled) // _PARTS_OF_BLOCK * _PARTS_OF_BLOCK].reshape(_PARTS_OF_BLOCK, -1)
    return bool(parts.mean(axis=1).var() > _LEAST_SLOW_SHARE * parts.var())


def _first_values(reader: Reader, role: Role) -> _Floats:
    samples = first_samples(reader, {role: reader.chosen[role]})
    return samples[role][1] if samples else np.empty(0)


def _is_breathing_rate(reader: Reader) -> bool:
    """Return whether the channel that is called RR has the size of a respiratory rate."""
    values = _first_values(reader, Role.RR)
    real = values[values > 0]
    return bool(len(real) and _BREATHS_PER_MIN[0] < np.median(real) < _BREATHS_PER_MIN[1])


def _is_pulse_wave(reader: Reader, role: Role) -> bool:
    """Return whether a channel swings widely and smoothly within most of its first seconds."""
    per_second = round(reader.used[role].rate_hz or 0)
    if per_second < _LOWEST_WAVE_RATE_HZ:
        return False
    values = _first_values(reader, role)
    seconds = values[: len(values) // per_second * per_second].reshape(-1, per_second)
    if len(seconds) < _FEWEST_SECONDS:
        return False
    swings, steps = np.ptp(seconds, axis=1), np.median(np.abs(np.diff(seconds)), axis=1)
    is_wide = swings > _LEAST_WAVE_SWING * np.abs(seconds.mean(axis=1))
    # A rate that is held from beat to beat moves in jumps, and so does noise.
    is_smooth = (steps > 0) & (steps < swings / _FEWEST_STEPS_IN_SWING)
    return bool(np.mean(is_wide & is_smooth) > 0.5)


def _is_thermometer(reader: Reader) -> bool:
    """Return whether a channel that is called only a thermistor holds a steady temperature."""
    signal = reader.used[Role.FLOW]
    if set(labels.words(labels.split_unit(signal.label)[0])) - QUALIFIERS != {"therm"}:
        return False
    samples = first_samples(reader, {Role.FLOW: reader.chosen[Role.FLOW]}).get(Role.FLOW)
    if not samples or not len(samples[1]):
        return False
    times_s, values = samples
    blocks = np.split(values, np.unique(times_s // _BLOCK_S, return_index=True)[1][1:])
    is_steady = np.median([np.ptp(block) for block in blocks]) < _LARGEST_SKIN_SWING
    is_like_skin = any(low < np.median(values) < high for low, high in _SKIN_TEMPERATURES)
    return bool(is_steady) and is_like_skin and not has_breathing_rhythm(times_s, values)


def _name(reader: Reader, place: int) -> str:
    return f"channel {place + 1} ({reader.signals[place].label!r})"
