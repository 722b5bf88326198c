"""Work out how long a recording is, and which of its times have no samples in the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from statistics import median_low
from typing import Any, NamedTuple

from devices._store.database import LONGEST_S
from devices._store.events import Events
from devices._store.fields import json_fields, number_within
from devices._store.night_details import notes_drops
from devices._store.samples import find_rows, read_block
from devices._store.spans import Span, merged
from devices._store.stream_details import Streams
from devices._store.tables import Tables

_ROW_S = 1.0  # a row usually holds this much time
_SKEW_S = 10.0  # rows that are written together start less far apart than this
_USUAL_LAG_S = 3.0  # the last sample is usually no further than this before the stored end
_LONGEST_WITHOUT_STATUS_S = 130.0  # a status is written each minute, with or without samples
_LAST_ROWS = 64  # the last sample is looked for in so many rows


@dataclass(frozen=True)
class Extent:
    """Says where a recording ends, and which stretches it is known to lack."""

    end_s: float
    """How far the recording is played."""
    dropped: list[Span]
    """The stretches for which the disk had no room."""
    lost_end: list[Span]
    """The stretch at the end that damage has removed, if there is one."""


class _IndexedStream(NamedTuple):
    """Sums up what the index of the table `samples` lists for one stream.

    The last two fields are the same for every stream. They come from the same query, because the
    file may grow between two queries.
    """

    stream: Any
    row_count: int
    latest_first_s: Any
    """The time at which the stream's last row starts."""
    last_rowid: int
    """The number of the last row of any stream."""
    stored_end_s: Any


def read_extent(tables: Tables, events: Events, streams: Streams) -> Extent:
    """Return a recording's extent. It marks `tables` if the stored end or the index is damaged.

    The stored end is used only if the last samples and events agree with it.
    """
    last_sample_s = _last_sample_s(tables, streams)
    if not _is_index_intact(tables, streams):
        tables.treat_as_damaged()
        last_sample_s = _last_sample_s(tables, streams)
    dropped = _noted_drops(tables) or _unnoted_drops(tables, events)
    stored_end_s = _time_s(tables.value("SELECT end_s FROM night LIMIT 1"))
    summary_end_s = _last_event_s(events, "summary", "duration_s")
    last_status_s = _last_event_s(events, "status", "t")
    latest_s = max(last_sample_s, summary_end_s, last_status_s, *(end_s for _, end_s in dropped))

    if stored_end_s is None or stored_end_s < last_sample_s - _SKEW_S:
        # The stored end is lost, or is too early to be true.
        tables.is_damaged = True
        summary_agrees = abs(summary_end_s - last_sample_s) < _SKEW_S
        return Extent(summary_end_s if summary_agrees else last_sample_s, dropped, lost_end=[])
    if tables.is_damaged and stored_end_s > last_sample_s + _USUAL_LAG_S:
        # Damage has removed the last samples.
        summary_agrees = abs(stored_end_s - summary_end_s) < _ROW_S
        end_s = stored_end_s if summary_agrees else last_sample_s
        return Extent(end_s, dropped, lost_end=[(last_sample_s, stored_end_s)])
    if stored_end_s > latest_s + _LONGEST_WITHOUT_STATUS_S:
        # The stored end is too late to be true.
        tables.is_damaged = True
        return Extent(last_sample_s, dropped, lost_end=[])
    if summary_end_s > stored_end_s + _ROW_S:
        # Version 0.1.0 wrote the file, and was stopped while it was dropping samples.
        dropped = [*dropped, (stored_end_s, summary_end_s)]
    return Extent(stored_end_s, dropped, lost_end=[])


def times_of_lost_rows(tables: Tables, streams: Streams, end_s: float) -> list[Span]:
    """Estimate the times of the rows that could not be salvaged, from the rows around them."""

    def find_jumps(rows: Iterator[tuple[int, int]]) -> list[tuple[int, int]]:
        """Return the rowids before and after each run of missing rowids."""
        jumps = []
        previous = 0
        for rowid, stream in rows:
            if stream in streams:
                if rowid > previous + 1:
                    jumps.append((previous, rowid))
                previous = rowid
        return jumps

    def time_near_s(condition: str, rowid: int) -> float:
        """Return the median start of three rows, because the time of any one may be damaged."""
        rows = tables.rows(f"SELECT first_s FROM samples WHERE {condition} LIMIT 3", rowid)
        return median_low([first_s for (first_s,) in rows] or [0.0])

    spans = []
    jumps = tables.scan(find_jumps, "SELECT rowid, stream FROM samples ORDER BY rowid")
    for before, after in jumps:
        before_s = time_near_s("rowid <= ? ORDER BY rowid DESC", before)
        after_s = time_near_s("rowid >= ?", after)
        if before_s < min(after_s + _SKEW_S, end_s):  # if not, it is the rowid that is damaged
            spans.append((min(before_s, after_s), min(max(before_s, after_s) + _ROW_S, end_s)))
    return merged(spans)


def _is_index_intact(tables: Tables, streams: Streams) -> bool:
    """Tell whether the index lists every row once, under a known stream and a possible time."""
    query = f"""
        SELECT stream, count(first_s), max(first_s), (SELECT max(rowid) FROM samples),
            (SELECT max(end_s) FROM night)
        FROM samples GROUP BY stream LIMIT {len(streams) + 1}"""
    indexed = list(starmap(_IndexedStream, tables.rows(query)))
    ids = [each.stream for each in indexed]
    if ids != sorted(streams.keys() & ids):  # a stream is unknown, repeated or out of order
        return False
    table_has_rows = tables.value("SELECT EXISTS (SELECT 1 FROM samples NOT INDEXED)")
    if not indexed:
        return not table_has_rows
    latest_possible_s = (_time_s(indexed[0].stored_end_s) or LONGEST_S) + _SKEW_S
    if any(number_within(each.latest_first_s, 0, latest_possible_s) is None for each in indexed):
        return False
    return sum(each.row_count for each in indexed) == indexed[0].last_rowid


def _last_sample_s(tables: Tables, streams: Streams) -> float:
    """Return the time of the last sample that can be read.

    If none of the last rows can be read, return their median start, or 0 if there are no rows.
    """
    last_rows = f"""
        WHERE first_s BETWEEN 0 AND {LONGEST_S} AND typeof(stream) = 'integer'
        ORDER BY rowid DESC LIMIT {_LAST_ROWS}"""
    rows = find_rows(tables, last_rows)
    for row in sorted(rows, key=lambda row: (row.first_s, row.rowid), reverse=True):
        if row.stream not in streams:
            continue
        if block := read_block(tables, row, len(streams[row.stream].roles)):
            return min(float(block.times_s[-1]), row.first_s + _SKEW_S)
    return median_low([row.first_s for row in rows] or [0.0])


def _last_event_s(events: Events, kind: str, field: str) -> float:
    """Return a time from the last event of one type, of the first wearer who has one, or 0."""
    for wearer in sorted(events.wearers):
        for event in reversed(events.last_few(wearer, kind)):
            if time_s := _time_s(event.get(field)):
                return time_s
    return 0.0


def _noted_drops(tables: Tables) -> list[Span]:
    """Return the stretches that the file lists as dropped because the disk failed."""
    query = f"""
        SELECT start_s, end_s FROM gaps
        WHERE stream IS NULL AND start_s BETWEEN 0 AND end_s AND end_s < {LONGEST_S}"""
    return merged(tables.rows(query))


def _unnoted_drops(tables: Tables, events: Events) -> list[Span]:
    """Return the stretches that version 0.1.0 dropped because the disk failed.

    That version does not list them. They show as times with no rows that begin during a `storage`
    alert.
    """
    alerts = _storage_alerts(events)
    if not alerts or tables.is_damaged or notes_drops(tables):
        return []
    holes = tables.scan(_times_without_rows, "SELECT first_s FROM samples ORDER BY rowid")
    return [
        (start_s, end_s)
        for start_s, end_s in holes
        if any(onset_s < start_s < last_s for onset_s, last_s in alerts)
    ]


def _storage_alerts(events: Events) -> list[Span]:
    """Return the time from the onset of each `storage` alert to its last event."""
    by_id: dict[str, Span] = {}
    for alert in map(json_fields, events.texts(None, "alert")):
        onset_s = _time_s(alert.get("onset"))
        event_s = _time_s(alert.get("t"))
        if alert.get("kind") == "storage" and onset_s is not None and event_s is not None:
            by_id[str(alert.get("id"))] = onset_s, event_s
    return list(by_id.values())


def _times_without_rows(rows: Iterator[tuple[float]]) -> list[Span]:
    """Return the stretches in which no row starts, given the start of each row as written."""
    holes = []
    reached_s = 0.0
    for (first_s,) in rows:
        if first_s > reached_s + _SKEW_S:
            holes.append((reached_s + _ROW_S, first_s))
        reached_s = max(reached_s, first_s)
    return holes


def _time_s(value: object) -> float | None:
    """Return a value that is a possible time in a recording, and None for any other."""
    return number_within(value, 0, LONGEST_S)
