"""Put the times that a recording lacks into words."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

Span = tuple[float, float]
"""From one time to another, in seconds from the recording's start."""

_JOINED_WITHIN_S = 2.0
_MOST_LISTED = 5


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sort spans, and join those that overlap or nearly touch."""
    found: list[Span] = []
    for start_s, end_s in sorted(spans):
        if found and start_s <= found[-1][1] + _JOINED_WITHIN_S:
            found[-1] = found[-1][0], max(found[-1][1], end_s)
        else:
            found.append((start_s, end_s))
    return found


def describe_time(time_s: float, start: datetime | None) -> str:
    """Give the time since the start, and the time of day in this computer's zone."""
    return _elapsed(time_s) + _time_of_day(time_s, start)


def describe_spans(spans: Iterable[Span], start: datetime | None) -> str:
    """List the longest few spans in order of time, and count the others."""
    by_length = sorted(merged(spans), key=lambda span: span[0] - span[1])
    text = ", ".join(
        f"from {describe_time(start_s, start)} to {_elapsed(math.ceil(end_s))}"
        for start_s, end_s in sorted(by_length[:_MOST_LISTED])
    )
    if others := by_length[_MOST_LISTED:]:
        total_s = math.ceil(sum(end_s - start_s for start_s, end_s in others))
        text += f", and for {total_s} s at other times"
    return text


def _elapsed(time_s: float) -> str:
    return str(timedelta(seconds=int(time_s)))


def _time_of_day(time_s: float, start: datetime | None) -> str:
    if not start:
        return ""
    return f" ({(start + timedelta(seconds=time_s)).astimezone():%H:%M} by the clock)"
