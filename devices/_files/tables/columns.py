"""Settle which column of a table gives the times of which others."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devices._files import roles
from devices._files.beats import unit_of_beat_times
from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.tables import dates
from devices._files.tables.cells import Numbers, to_number
from devices._files.tables.sheet import Rows
from devices._files.tables.timestamps import is_time, is_unix_time
from devices.samples import Role, _Floats

_LEAST_RISING_SHARE = 0.9


def mark_times(reader: Reader, first: Rows) -> None:
    """Mark the column of times if no label names it, and the columns that have other times.

    The columns must be chosen again afterwards.
    """
    if Role.TIME in reader.chosen:
        _keep_one_part(reader, _side_by_side(reader.signals, first))
    elif found := _find_unlabelled_times(reader.signals, reader.chosen, first):
        place, unit = found
        if reader.options.rate_hz:
            reader.warn(
                f"column {place + 1} seems to hold times, and is not used, so any gaps are "
                f"closed up. To use it, give --channel time={place + 1} and no --rate"
            )
        else:
            signal = reader.signals[place]
            reader.signals[place] = replace(signal, alias="time", unit=unit or signal.unit)


def _keep_one_part(reader: Reader, parts: list[range]) -> None:
    """Of tables side by side, keep the one that the user named a column of, or else the first."""
    asked = [place for role, place in reader.chosen.items() if role in reader.options.channels]
    wanted = asked[0] if asked else min(reader.chosen[role] for role in reader.used)
    kept = next(part for part in parts if wanted in part)
    if any(place not in kept for place in asked):
        return  # the user has said which times go with which column
    for role, signal in reader.used.items():
        if not asked and (place := reader.chosen[role]) not in kept:
            reader.warn(
                f"{signal.label!r} has a column of times of its own, and is not used. "
                f"To read that part of the table, give --channel {role}={place + 1}"
            )
    for place, signal in enumerate(reader.signals):
        if place not in kept:
            reader.signals[place] = replace(signal, unfit="it has other times")


def _find_unlabelled_times(
    signals: Sequence[Signal], chosen: dict[Role, int], first: Rows
) -> tuple[int, str] | None:
    """Return the index and the unit of a column that its cells show to hold the rows' times.

    It holds a clock, Unix times, or numbers whose steps are the table's RR intervals. The unit is
    empty where the cells show it.
    """
    for place in range(len(signals)):
        cells = first.column(place)
        if place in chosen.values() or not is_time(cells[len(cells) // 2]):
            continue
        times = _rough_times(cells)
        steps = np.diff(times)
        if len(times) < 3 or np.mean(steps >= 0) < _LEAST_RISING_SHARE or not (steps > 0).any():
            continue
        if dates.split_moment(middle := cells[len(cells) // 2]):
            return place, ""
        if Role.RR in chosen:
            intervals = Numbers().read(first.column(chosen[Role.RR])).values
            if unit := unit_of_beat_times(times, intervals):
                return place, unit
            if (steps == 1).all():
                continue  # it counts the beats
        if is_unix_time(to_number(middle) or 0):
            return place, ""
    return None


def _side_by_side(signals: Sequence[Signal], first: Rows) -> list[range]:
    """Return the columns of each table, if several stand side by side with times of their own.

    Each begins with a column of times. Those have the same name, and differ in their cells.
    """
    starts: list[int] = []
    for place, signal in enumerate(signals):
        if not roles.could_be(Role.TIME, signal):
            continue
        if not starts or (
            place > starts[-1] + 1
            and _bare_name(signal) == _bare_name(signals[starts[0]])
            and not _are_same_times(first.column(place), first.column(starts[-1]))
        ):
            starts.append(place)
    edges = [0, *starts[1:], len(signals)]
    return [*map(range, edges, edges[1:])]


def _rough_times(cells: list[str]) -> _Floats:
    """Return each cell's number, or its seconds since midnight."""
    if not dates.split_moment(cells[len(cells) // 2]):
        return Numbers().read(cells).values
    return np.array([each.seconds if each else np.nan for each in map(dates.split_moment, cells)])


def _are_same_times(one: list[str], other: list[str]) -> bool:
    """Return whether two columns have the same times, to within a tenth of a row's step."""
    if one == other:
        return True
    times, others = _rough_times(one), _rough_times(other)
    steps = np.diff(times[np.isfinite(times)])
    return bool(len(steps)) and np.allclose(
        times, others, rtol=0, atol=np.median(steps) / 10, equal_nan=True
    )


def _bare_name(signal: Signal) -> str:
    """Return a label without its numbers, or the name of its set of data."""
    return re.sub(r"[\d\W_]", "", signal.label.rpartition(":")[2].lower())
