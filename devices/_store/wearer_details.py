"""The details of each wearer: store them, read them, and rebuild them if they are damaged.

The events repeat most of them. Every event has the wearer's name, a status lists the wearer's
devices, and a summary has the thresholds.
"""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import mode
from typing import Any

from devices._store.events import Events
from devices._store.fields import (
    BAD_FIELD_ERRORS,
    DETAILS_COLUMN,
    MOST_DETAILS,
    json_fields,
    text_or_none,
)
from devices._store.stream_details import Streams, rebuilt_streams, stored_streams
from devices._store.tables import Tables
from devices.samples import Channel, Role


@dataclass(frozen=True)
class WearerDetails:
    """Says who a wearer was, what was recorded of them, and with which settings."""

    name: str
    channels: tuple[Channel, ...]
    """It is empty if the details of all the wearer's streams are lost."""
    streams: Streams
    calibration: Any
    """The fields of the calibration, or None. They are not checked, and may be damaged."""
    thresholds: Any
    """The fields of the thresholds. They are not checked, and may be damaged."""
    is_rebuilt: bool
    """Whether the stored details were damaged, so that these come partly from other rows."""


def wearer_details_to_store(
    name: str, calibration: Mapping[str, Any] | None, thresholds: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the fields of the JSON in the table `wearers`, except for the channels."""
    return {"name": name, "calibration": calibration, "thresholds": thresholds}


def with_channels(details: Mapping[str, Any], channels: Iterable[Channel]) -> dict[str, Any]:
    """Add a wearer's channels to the fields from `wearer_details_to_store`."""
    return {**details, "channels": {channel.role: channel.rate_hz for channel in channels}}


def read_wearer_details(tables: Tables, events: Events) -> dict[int, WearerDetails]:
    """Return the details of each wearer, by id. It marks `tables` if any are damaged."""
    query = f"SELECT id, {DETAILS_COLUMN} FROM wearers ORDER BY id LIMIT {MOST_DETAILS}"
    stored = {wearer: json_fields(text) for wearer, text in tables.rows(query)}
    streams = stored_streams(tables)
    ids = _wearer_ids(stored.keys(), events, streams)

    mismatched = {
        wearer
        for wearer in ids
        if not _stored_channels(stored.get(wearer, {}), _own_streams(wearer, streams))
    }
    if mismatched:  # a stored stream may be wrong, so the rebuilt ones replace them
        streams = streams | rebuilt_streams(tables, events, ids, streams)
    elif tables.is_damaged:  # the rebuilt ones only fill in for those that are lost
        streams = rebuilt_streams(tables, events, ids, streams) | streams

    wearers: dict[int, WearerDetails] = {}
    # Wearers with streams come first, so that they keep their names.
    for wearer in sorted(ids, key=lambda each: not _own_streams(each, streams)):
        details = _one_wearer(wearer, stored.get(wearer, {}), _own_streams(wearer, streams), events)
        if details.is_rebuilt or wearer in mismatched:
            tables.is_damaged = True
        if any(details.name == other.name for other in wearers.values()):
            if not details.streams:
                continue  # it is a row with a damaged id, and not another person
            details = replace(details, name=f"{details.name} ({wearer})", is_rebuilt=True)
        wearers[wearer] = details
    return dict(sorted(wearers.items()))


def name_in_events(events: Events, wearer: int) -> str | None:
    """Return the name that most of a wearer's first statuses give."""
    names = [text_or_none(status.get("subject")) for status in events.first_few(wearer, "status")]
    return mode(names) if names else None


def _wearer_ids(stored_ids: Iterable[int], events: Events, streams: Streams) -> list[int]:
    """List the wearers who have details or a status. If none has, list those who have a stream."""
    ids = set(stored_ids)
    ids.update(wearer for wearer in events.wearers if events.has(wearer, "status"))
    if not ids:
        ids = {stream.wearer for stream in streams.values()}
    return sorted(ids)[:MOST_DETAILS]


def _one_wearer(
    wearer: int, stored: dict[str, Any], streams: Streams, events: Events
) -> WearerDetails:
    """Return a wearer's stored details, with any that are damaged taken from other rows."""
    name = text_or_none(stored.get("name"))
    channels = _stored_channels(stored, streams)
    has_settings = "calibration" in stored and "thresholds" in stored
    return WearerDetails(
        name=name or name_in_events(events, wearer) or f"wearer {wearer}",
        channels=channels or _channels_from_streams(streams),
        streams=streams,
        calibration=stored.get("calibration"),
        thresholds=stored.get("thresholds") or events.summary_settings(wearer).get("thresholds"),
        is_rebuilt=not (name and channels and has_settings),
    )


def _own_streams(wearer: int, streams: Streams) -> Streams:
    return {
        stream: details for stream, details in sorted(streams.items()) if details.wearer == wearer
    }


def _stored_channels(stored: dict[str, Any], streams: Streams) -> tuple[Channel, ...]:
    """Return a wearer's stored channels, or none if they do not match the wearer's streams.

    They match if they have the same roles as the streams, each at the rate of one of its streams.
    """
    supplied = {(role, stream.rate_hz) for stream in streams.values() for role in stream.roles}
    supplied_roles = {role for role, _ in supplied}
    with contextlib.suppress(*BAD_FIELD_ERRORS):
        rates_hz = {Role(role): rate_hz for role, rate_hz in stored["channels"].items()}
        if set(rates_hz) == supplied_roles and supplied.issuperset(rates_hz.items()):
            return tuple(Channel(role, rate_hz) for role, rate_hz in rates_hz.items())
    return ()


def _channels_from_streams(streams: Streams) -> tuple[Channel, ...]:
    """Make a channel for each role, at the rate of its slowest stream, as the live monitor does."""
    rates_hz: dict[Role, list[float]] = {}
    for stream in streams.values():
        for role in stream.roles:
            rates_hz.setdefault(role, [])
            if stream.rate_hz:
                rates_hz[role].append(stream.rate_hz)
    return tuple(Channel(role, min(rates, default=None)) for role, rates in rates_hz.items())
