"""Merge the stretches of time that a recording lacks, and put them into words."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

Span = tuple[float, float]
"""The start and the end of a stretch of time, in seconds from the recording's start."""

_JOINED_WITHIN_S = 2.0
_MOST_LISTED = 5


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sort spans, and join those that overlap or nearly touch."""
    found: list[Span] = []
    for start_s, end_s in sorted(spans):
        if found:
            last_start_s, last_end_s = found[-1]
            if start_s <= last_end_s + _JOINED_WITHIN_S:
                found[-1] = last_start_s, max(last_end_s, end_s)
                continue
        found.append((start_s, end_s))
    return found


def describe_time(time_s: float, start: datetime | None) -> str:
    """Give the time since the start, and the time of day in this computer's zone."""
    return _elapsed(time_s) + _time_of_day(time_s, start)


def describe_spans(spans: Iterable[Span], start: datetime | None) -> str:
    """List the longest few spans in order of time, and give the total length of the others."""
    by_length = sorted(merged(spans), key=_length_s, reverse=True)
    text = ", ".join(
        f"from {describe_time(start_s, start)} to {_elapsed(math.ceil(end_s))}"
        for start_s, end_s in sorted(by_length[:_MOST_LISTED])
    )
    if others := by_length[_MOST_LISTED:]:
        total_s = math.ceil(sum(map(_length_s, others)))
        text += f", and for {total_s} s at other times"
    return text


def _length_s(span: Span) -> float:
    start_s, end_s = span
    return end_s - start_s


def _elapsed(time_s: float) -> str:
    return str(timedelta(seconds=int(time_s)))


def _time_of_day(time_s: float, start: datetime | None) -> str:
    if not start:
        return ""
    return f" ({(start + timedelta(seconds=time_s)).astimezone():%H:%M} by the clock)"
