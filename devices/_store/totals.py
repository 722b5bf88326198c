"""Count the samples of a recording, to check that none has vanished without a note."""

from collections.abc import Iterator
from dataclasses import dataclass

from devices._store.codec import unpack
from devices._store.night import Night


@dataclass(frozen=True)
class StreamTotals:
    """Counts one stream's samples over the whole night."""

    rate_hz: float | None
    recorded: int
    """The number of samples in the file."""
    lost: int
    """The number of samples that the file lists as lost."""
    span_s: float
    """The time from the first sample to the last, or 0 if there is none."""


def stream_totals(night: Night) -> Iterator[StreamTotals]:
    """Yield the totals of each stream. It decodes every row, and raises ValueError at a bad one."""
    query = "SELECT count, data FROM samples WHERE stream = ? ORDER BY rowid"
    for stream, details in night.streams.items():
        times_s = [
            unpack(data, count, len(details.roles)).times_s
            for count, data in night.tables.rows(query, stream)
        ]
        lost = night.tables.value("SELECT total(lost) FROM gaps WHERE stream = ?", stream)
        yield StreamTotals(
            rate_hz=details.rate_hz,
            recorded=sum(map(len, times_s)),
            lost=int(lost),
            span_s=times_s[-1][-1] - times_s[0][0] if times_s else 0.0,
        )
