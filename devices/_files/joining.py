"""Place each of one wearer's files on the recording's timeline, by the files' clocks."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from devices._files.limits import LONGEST_BREAK_S
from devices._files.reader import Reader

_DAY_S = 86_400
_CONTINUATION_S = 60.0
"""A file that starts this soon after another with the same role continues it, with no warning."""


class _Placed(NamedTuple):
    """A file, and where it starts on the recording's timeline."""

    start_s: float
    reader: Reader

    @property
    def end_s(self) -> float:
        return self.start_s + self.reader.duration_s


def place(readers: Sequence[Reader]) -> tuple[datetime | None, list[float]]:
    """Return the recording's start, if it is known, and the seconds from it to each file's."""
    anchor = _anchor(readers)
    offsets_s = [_offset_s(reader, anchor) for reader in readers]
    first_s = min((each for each in offsets_s if each is not None), default=0.0)
    for reader, offset_s in zip(readers, offsets_s, strict=True):
        if anchor and offset_s is None:
            reader.warn("it has no clock, so it is taken to start with the first file")
    placed_s = [0.0 if each is None else each - first_s for each in offsets_s]
    _check_gaps_and_overlaps(sorted(map(_Placed, placed_s, readers), key=lambda file: file.start_s))
    if anchor and anchor.start:
        return anchor.start + timedelta(seconds=first_s), placed_s
    return None, placed_s


def _anchor(readers: Sequence[Reader]) -> Reader | None:
    """Return the file to measure from: the first with a date, or else with a time of day."""
    dated = [reader for reader in readers if reader.start]
    timed = [reader for reader in readers if reader.time_of_day_s is not None]
    return next(iter(dated or timed), None)


def _offset_s(reader: Reader, anchor: Reader | None) -> float | None:
    """Return the seconds from the anchor's start to this file's, or None if it has no clock.

    A clock with no date is put on the day that brings it nearest to the anchor.
    """
    if anchor and anchor.start and reader.start:
        return (reader.start - anchor.start).total_seconds()
    if anchor is None or reader.time_of_day_s is None:
        return None
    anchor_s = anchor.time_of_day_s or 0.0
    if anchor.start:
        local = anchor.start.astimezone(reader.options.zone)
        anchor_s = 3600 * local.hour + 60 * local.minute + local.second + local.microsecond / 1e6
    return (reader.time_of_day_s - anchor_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2


def _check_gaps_and_overlaps(files: list[_Placed]) -> None:
    """Warn of gaps and overlaps between files, and refuse a gap that is over the limit.

    The files must be in the order of their starts.
    """
    for at, file in enumerate(files[1:], 1):
        latest = max(files[:at], key=lambda each: each.end_s)
        reader, offset_s = file.reader, file.start_s
        last, end_s = latest.reader, latest.end_s
        gap = _in_words(offset_s - end_s)
        apart = f"it does not overlap {last.path} in time: it starts {gap} after"
        if offset_s > end_s + LONGEST_BREAK_S:
            raise reader.error(f"{apart} that ends. Check both clocks, or replay it on its own.")
        continues = _shared_roles(last, reader) and offset_s < end_s + _CONTINUATION_S
        expects_breaks = last.has_sequels and reader.has_sequels
        if offset_s >= end_s and not continues and not expects_breaks:
            reader.warn(
                f"{apart} that ends, and the time between is a gap. If only one of the clocks is "
                "local time, give --utc-offset"
            )
        for earlier in files[:at]:
            shared = _shared_roles(earlier.reader, reader)
            if shared and offset_s < earlier.end_s - 1:
                path = earlier.reader.path
                reader.warn(f"{path} also has {shared}, and is used where the two overlap")
        reader.check_span(file.end_s)


def _shared_roles(one: Reader, other: Reader) -> str:
    """Return the roles that both files have, as text. It is empty if there are none."""
    return ", ".join(sorted(one.used.keys() & other.used.keys()))


def _in_words(seconds: float) -> str:
    """Return a length of time in words, in a unit that suits it."""
    if seconds > 2 * _DAY_S:
        return f"{seconds / _DAY_S:,.0f} days"
    return f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{seconds / 60:.0f} min"
