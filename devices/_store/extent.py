"""Work out how long a recording is, and which of its times have no samples in the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_low
from typing import Any

from devices._store.database import LONGEST_S
from devices._store.events import Events
from devices._store.fields import number, parsed
from devices._store.samples import COUNT, data_of, decoded
from devices._store.streams import StreamDetails
from devices._store.tables import Tables
from devices._store.wording import Span, merged

_LAST_ROWS = 64
_STATUS_EVERY_S = 130.0  # a status is written each minute, with or without samples
_SKEW_S = 10.0  # rows that are written together start less far apart than this
_ROW_S = 1.0
_USUAL_LAG_S = 3.0


@dataclass(frozen=True)
class Extent:
    end_s: float
    """How far the recording is played."""
    dropped: list[Span]
    """The stretches for which the disk had no room."""
    lost_end: list[Span]
    """The stretch at the end that damage has removed, if there is one."""


def read_extent(tables: Tables, events: Events, streams: dict[int, StreamDetails]) -> Extent:
    """Check the stored length against the last samples and events, and the index against both."""
    sampled_s = _last_sample_s(tables, streams)
    if not _is_index_sound(tables, streams):
        tables.distrust()
        sampled_s = _last_sample_s(tables, streams)
    dropped = _noted_drops(tables) or _unnoted_drops(tables, events)
    rows = tables.rows("SELECT end_s FROM night LIMIT 1")
    stored_s = number(rows[0][0], 0, LONGEST_S) if rows else None
    summed_up_s = _event_time_s(events, "summary", "duration_s")
    status_s = _event_time_s(events, "status", "t")
    seen_s = max(sampled_s, summed_up_s, status_s, *(end_s for _, end_s in dropped))

    if stored_s is None or stored_s < sampled_s - _SKEW_S:
        tables.is_damaged = True
        is_near = abs(summed_up_s - sampled_s) < _SKEW_S
        return Extent(summed_up_s if is_near else sampled_s, dropped, [])
    if tables.is_damaged and stored_s > sampled_s + _USUAL_LAG_S:
        end_s = stored_s if abs(stored_s - summed_up_s) < _ROW_S else sampled_s
        return Extent(end_s, dropped, [(sampled_s, stored_s)])
    if stored_s > seen_s + _STATUS_EVERY_S:
        tables.is_damaged = True
        return Extent(sampled_s, dropped, [])
    if summed_up_s > stored_s + _ROW_S:  # the first release, stopped while it dropped samples
        dropped = [*dropped, (stored_s, summed_up_s)]
    return Extent(stored_s, dropped, [])


def lost_rows(tables: Tables, streams: dict[int, StreamDetails], end_s: float) -> list[Span]:
    """Estimate the times of the rows that could not be salvaged, from the rows around them."""

    def missing(rows: Iterator[tuple[int, int]]) -> list[tuple[int, int]]:
        found, last = [], 0
        for rowid, stream in rows:
            if stream in streams:
                if rowid > last + 1:
                    found.append((last, rowid))
                last = rowid
        return found

    def time_s(condition: str, rowid: int) -> float:
        rows = tables.rows(f"SELECT first_s FROM samples WHERE rowid {condition} LIMIT 3", rowid)
        return median_low([first_s for (first_s,) in rows] or [0.0])

    spans = []
    for before, after in tables.scan(missing, "SELECT rowid, stream FROM samples ORDER BY rowid"):
        from_s, to_s = time_s("<= ? ORDER BY rowid DESC", before), time_s(">= ?", after)
        if from_s < min(to_s + _SKEW_S, end_s):  # or it is the rowid that is wrong
            spans.append((min(from_s, to_s), min(max(from_s, to_s) + _ROW_S, end_s)))
    return merged(spans)


def _is_index_sound(tables: Tables, streams: dict[int, StreamDetails]) -> bool:
    """Tell whether the index lists every row once, under a known stream and a possible time."""
    groups = tables.rows(
        f"""SELECT stream, count(first_s), max(first_s), (SELECT max(rowid) FROM samples),
            (SELECT max(end_s) FROM night) FROM samples GROUP BY stream LIMIT {len(streams) + 1}"""
    )
    listed = [stream for stream, *_ in groups]
    if listed != sorted(streams.keys() & listed):
        return False
    ((has_rows,),) = tables.rows("SELECT EXISTS (SELECT 1 FROM samples NOT INDEXED)")
    if not groups:
        return not has_rows
    *_, last_rowid, end_s = groups[0]
    latest_s = (number(end_s, 0, LONGEST_S) or LONGEST_S) + _SKEW_S
    if any(number(first_s, 0, latest_s) is None for _, _, first_s, *_ in groups):
        return False
    return sum(count for _, count, *_ in groups) == last_rowid


def _last_sample_s(tables: Tables, streams: dict[int, StreamDetails]) -> float:
    """Return the time of the last sample that can be read, or 0."""
    query = f"""
        SELECT first_s, rowid, stream, {COUNT} FROM samples
        WHERE first_s BETWEEN 0 AND {LONGEST_S} AND typeof(stream) = 'integer'
        ORDER BY rowid DESC LIMIT {_LAST_ROWS}"""
    rows = tables.rows(query)
    for first_s, rowid, stream, count in sorted(rows, reverse=True):
        if stream in streams:
            block = decoded(first_s, count, data_of(tables, rowid), len(streams[stream].roles))
            if block:
                return min(float(block[0][-1]), first_s + _SKEW_S)
    return median_low([first_s for first_s, *_ in rows] or [0.0])


def _event_time_s(events: Events, kind: str, field: str) -> float:
    """Return the time of the last event of one type, or 0."""
    for wearer in sorted(events.wearers):
        for event in reversed(events.examples(wearer, kind, from_the_end=True)):
            if time_s := number(event.get(field), 0, LONGEST_S):
                return time_s
    return 0.0


def _noted_drops(tables: Tables) -> list[Span]:
    query = "SELECT start_s, end_s FROM gaps WHERE stream IS NULL AND start_s BETWEEN 0 AND end_s"
    return merged(tables.rows(f"{query} AND end_s < {LONGEST_S}"))


def _unnoted_drops(tables: Tables, events: Events) -> list[Span]:
    """Find what the first release dropped. It left no note, only a hole in a storage alert."""
    alerts: dict[str, Span] = {}
    for alert in map(parsed, events.texts(None, "alert")):
        onset_s, t = (number(alert.get(name), 0, LONGEST_S) for name in ("onset", "t"))
        if alert.get("kind") == "storage" and onset_s is not None and t is not None:
            alerts[str(alert.get("id"))] = onset_s, t

    def holes(rows: Iterator[Any]) -> list[Span]:
        found, reached_s = [], 0.0
        for (first_s,) in rows:
            if first_s > reached_s + _SKEW_S:
                found.append((reached_s + _ROW_S, first_s))
            reached_s = max(reached_s, first_s)
        return found

    if not alerts or tables.is_damaged or _notes_drops(tables):
        return []
    return [
        (start_s, end_s)
        for start_s, end_s in tables.scan(holes, "SELECT first_s FROM samples ORDER BY rowid")
        if any(onset_s < start_s < t for onset_s, t in alerts.values())
    ]


def _notes_drops(tables: Tables) -> bool:
    return any(
        parsed(text).get("notes_drops")
        for (text,) in tables.rows("SELECT details FROM night LIMIT 1")
    )
