"""The details of each stream: store them, read them, and rebuild them if they are damaged.

A stream is a group of signals that one device samples together. Its rows of samples cannot be
used without its details, which say whose they are and which role each column has.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import mode
from typing import Any

import numpy as np

from devices._protocols import parse_device
from devices._store.events import Events
from devices._store.fields import (
    BAD_FIELD_ERRORS,
    DETAILS_COLUMN,
    MOST_DETAILS,
    json_fields,
    number_within,
)
from devices._store.samples import find_rows, read_block
from devices._store.tables import Tables
from devices.errors import InputError
from devices.samples import Role

_SLOWEST_HZ, _FASTEST_HZ = 0.01, 10_000
_MEASURED_ROWS = 12  # a rebuilt stream's rate is measured on so many of its first rows
_MOST_SAMPLES_IN_MEASURED_ROW = 20_000
_UNKNOWN_HZ = 1e-9  # stands for a rate until the samples have shown it
_RATE_TOLERANCE = 0.1  # a measured rate within this share of the expected one confirms it
_MOST_DISAGREEING_SHARE = 0.25


@dataclass(frozen=True)
class StreamDetails:
    """Says what the samples of one stream are."""

    wearer: int
    roles: tuple[Role, ...]
    """The role of each column of values."""
    rate_hz: float | None
    """None if the samples come at no fixed rate."""


Streams = dict[int, StreamDetails]
"""The details of streams, by their ids."""


def stream_details_to_store(
    device: str, roles: Sequence[Role], rate_hz: float | None
) -> dict[str, Any]:
    """Return the fields of the JSON in the table `streams`."""
    return {"device": device, "roles": roles, "rate_hz": rate_hz}


def stored_streams(tables: Tables) -> Streams:
    """Return the streams whose stored details are undamaged."""
    query = f"""
        SELECT id, wearer, {DETAILS_COLUMN} FROM streams WHERE typeof(wearer) = 'integer'
        ORDER BY id LIMIT {MOST_DETAILS}"""
    streams = {}
    for stream, wearer, text in tables.rows(query):
        with contextlib.suppress(*BAD_FIELD_ERRORS):
            stored = json_fields(text)
            roles = tuple(Role(role) for role in stored["roles"])
            rate_hz = stored["rate_hz"]
            is_rate_possible = rate_hz is None or number_within(rate_hz, _SLOWEST_HZ, _FASTEST_HZ)
            if is_rate_possible and roles and len(roles) == len(set(roles)):
                streams[stream] = StreamDetails(wearer, roles, rate_hz)
    return streams


def rebuilt_streams(tables: Tables, events: Events, wearers: list[int], stored: Streams) -> Streams:
    """Work out the streams from the devices that each wearer's statuses list.

    The writer numbers the streams from 1, wearer by wearer and device by device, and so does this.
    It returns no streams if too many of them contradict those that are `stored`.
    """
    rebuilt: Streams = {}
    stream = 0
    for expected_id, wearer in enumerate(wearers, 1):
        listed = _streams_in_statuses(events, wearer)
        if wearer != expected_id or listed is None:
            break  # without this wearer's streams, the ids of all later streams are unknown
        for details in listed:
            stream += 1
            if checked := _checked_by_samples(tables, stream, details):
                rebuilt[stream] = checked
    return rebuilt if _mostly_agree(rebuilt, stored) else {}


def _mostly_agree(rebuilt: Streams, stored: Streams) -> bool:
    """Tell whether most streams have the same wearer and roles in both.

    A few stored rows may be damaged. If more disagree, the devices had other streams when the file
    was written, and the rebuilt streams are wrong.
    """
    common = rebuilt.keys() & stored.keys()
    disagreeing = [
        stream
        for stream in common
        if rebuilt[stream].wearer != stored[stream].wearer
        or rebuilt[stream].roles != stored[stream].roles
    ]
    return len(disagreeing) <= max(1, _MOST_DISAGREEING_SHARE * len(common))


def _streams_in_statuses(events: Events, wearer: int) -> tuple[StreamDetails, ...] | None:
    """Return the streams that most of a wearer's first statuses give, or None if none is read."""
    candidates = []
    for status in events.first_few(wearer, "status"):
        with contextlib.suppress(*BAD_FIELD_ERRORS):
            devices = [each["device"] for each in status["devices"]]
            roles = [Role(role) for role in status["received"]]
            candidates.append(_streams_of_devices(wearer, devices, roles))
    return mode(candidates) if candidates else None


def _streams_of_devices(
    wearer: int, devices: list[str], roles: list[Role]
) -> tuple[StreamDetails, ...]:
    """List the streams of a wearer's devices, which a status names without their options.

    A kind of device that needs options cannot be parsed, but it always has one stream. If the
    wearer has only one such device, its stream gets the `roles` that no other device gives.
    """
    streams: list[StreamDetails | None] = []
    for device in devices:
        try:
            specs = parse_device(device).streams
        except InputError:
            streams.append(None)
        else:
            streams += [StreamDetails(wearer, tuple(each.roles), each.rate_hz) for each in specs]
    other_roles: tuple[Role, ...] = ()
    if streams.count(None) == 1:
        known_roles = {role for stream in streams if stream for role in stream.roles}
        other_roles = tuple(role for role in roles if role not in known_roles)
    return tuple(stream or StreamDetails(wearer, other_roles, _UNKNOWN_HZ) for stream in streams)


def _checked_by_samples(
    tables: Tables, stream: int, details: StreamDetails
) -> StreamDetails | None:
    """Return rebuilt details, with the rate corrected by the stream's first samples.

    It returns None if the samples do not fit the roles, or if the rate is still unknown.
    """
    if not details.roles:
        return None
    first_rows = f"""
        WHERE stream = ? AND count < {_MOST_SAMPLES_IN_MEASURED_ROW}
        ORDER BY first_s LIMIT {_MEASURED_ROWS}"""
    rows = find_rows(tables, first_rows, stream)
    times_s: list[float] = []
    for row in rows:
        if block := read_block(tables, row, len(details.roles)):
            times_s += block.times_s.tolist()
    if rows and not times_s:
        return None
    if details.rate_hz:
        measured_hz = _measured_rate_hz(times_s)
        if measured_hz and abs(measured_hz / details.rate_hz - 1) > _RATE_TOLERANCE:
            return replace(details, rate_hz=measured_hz)
    return None if details.rate_hz == _UNKNOWN_HZ else details


def _measured_rate_hz(times_s: list[float]) -> float | None:
    """Return the rate of samples to three digits, or None if they show no possible rate."""
    if len(times_s) < 2:
        return None
    period_s = np.median(np.diff(times_s))
    if period_s > 0:
        return number_within(float(f"{1 / period_s:.3g}"), _SLOWEST_HZ, _FASTEST_HZ)
    return None
