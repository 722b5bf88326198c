"""Where each of one wearer's files lies on the recording's timeline."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from devices._files.limits import LONGEST_BREAK_S
from devices._files.reader import Reader

_DAY_S = 86_400
_ABUTTING_S = 60.0


def place(readers: Sequence[Reader]) -> tuple[datetime | None, list[float]]:
    """The recording's start, and the seconds from it to each file's."""
    dated = [reader for reader in readers if reader.start]
    anchor = dated[0] if dated else next((r for r in readers if r.time_of_day_s is not None), None)
    offsets_s = [_offset_s(reader, anchor) for reader in readers]
    first_s = min((each for each in offsets_s if each is not None), default=0.0)
    for reader, offset_s in zip(readers, offsets_s, strict=True):
        if anchor and offset_s is None:
            reader.warn("it has no clock, so it is taken to start with the first file")
    placed_s = [0.0 if each is None else each - first_s for each in offsets_s]
    _check(sorted(zip(placed_s, readers, strict=True), key=lambda pair: pair[0]))
    start = anchor.start if anchor else None
    return start and start + timedelta(seconds=first_s), placed_s


def _offset_s(reader: Reader, anchor: Reader | None) -> float | None:
    """A clock with no date is put on the day that brings it nearest."""
    if anchor and anchor.start and reader.start:
        return (reader.start - anchor.start).total_seconds()
    if anchor is None or reader.time_of_day_s is None:
        return None
    anchor_s = anchor.time_of_day_s or 0.0
    if anchor.start:
        local = anchor.start.astimezone(reader.options.zone)
        anchor_s = 3600 * local.hour + 60 * local.minute + local.second + local.microsecond / 1e6
    return (reader.time_of_day_s - anchor_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2


def _check(files: list[tuple[float, Reader]]) -> None:
    for at, (offset_s, reader) in enumerate(files[1:], 1):
        ends = [(start_s + each.duration_s, each) for start_s, each in files[:at]]
        end_s, last = max(ends, key=lambda pair: pair[0])
        apart = (
            f"it does not overlap {last.path} in time: it starts {_span(offset_s - end_s)} after"
        )
        if offset_s > end_s + LONGEST_BREAK_S:
            raise reader.error(f"{apart} that ends. Check both clocks, or replay it on its own.")
        follows_on = _shared(last, reader) and offset_s < end_s + _ABUTTING_S
        if offset_s >= end_s and not (follows_on or (last.has_sequels and reader.has_sequels)):
            reader.warn(
                f"{apart} that ends, and the time between is a gap. If only one of the clocks is "
                "local time, give --utc-offset"
            )
        for earlier_end_s, earlier in ends:
            if (shared := _shared(earlier, reader)) and offset_s < earlier_end_s - 1:
                reader.warn(f"{earlier.path} also has {shared}, and is used where the two overlap")
        reader.check_span(offset_s + reader.duration_s)


def _shared(one: Reader, other: Reader) -> str:
    return ", ".join(sorted(one.used.keys() & other.used.keys()))


def _span(seconds: float) -> str:
    if seconds > 2 * _DAY_S:
        return f"{seconds / _DAY_S:,.0f} days"
    return f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{seconds / 60:.0f} min"
