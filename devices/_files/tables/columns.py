"""Settle which column of a table gives the times of which others."""

from dataclasses import replace

from devices._files.reader import Reader
from devices._files.tables.sheet import Rows
from devices._files.tables.time_column import find_unlabelled_times, side_by_side
from devices.samples import Role


def mark_times(reader: Reader, first: Rows) -> None:
    """Mark the column of times if no label names it, and the columns that have other times.

    The columns must be chosen again afterwards.
    """
    if Role.TIME in reader.chosen:
        _keep_one_part(reader, side_by_side(reader.signals, first))
    elif found := find_unlabelled_times(reader.signals, reader.chosen, first):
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
