"""Read which wearer, roles and rate each stream has, and work those out again if they are lost."""

import contextlib
from dataclasses import dataclass, replace
from statistics import mode

import numpy as np

from devices._protocols import parse_device
from devices._store.events import Events
from devices._store.fields import BAD_FIELD, DETAILS, MOST_DETAILS, number, parsed
from devices._store.samples import COUNT, data_of, decoded
from devices._store.tables import Tables
from devices.errors import InputError
from devices.samples import Role

_SLOWEST_HZ, _FASTEST_HZ = 0.01, 10_000
_MEASURED_ROWS, _LONGEST_MEASURED_ROW = 12, 20_000
_UNKNOWN_HZ = 1e-9  # until the samples have shown the rate
_SAME_RATE = 0.1


@dataclass(frozen=True)
class StreamDetails:
    wearer: int
    roles: tuple[Role, ...]
    rate_hz: float | None


def stored_streams(tables: Tables) -> dict[int, StreamDetails]:
    """Return the streams whose rows are sound, by id."""
    query = f"""
        SELECT id, wearer, {DETAILS} FROM streams WHERE typeof(wearer) = 'integer'
        ORDER BY id LIMIT {MOST_DETAILS}"""
    streams = {}
    for stream, wearer, text in tables.rows(query):
        with contextlib.suppress(*BAD_FIELD):
            details = parsed(text)
            roles, rate_hz = tuple(map(Role, details["roles"])), details["rate_hz"]
            is_rate_possible = rate_hz is None or number(rate_hz, _SLOWEST_HZ, _FASTEST_HZ)
            if is_rate_possible and 0 < len(roles) == len(set(roles)):
                streams[stream] = StreamDetails(wearer, roles, rate_hz)
    return streams


def rebuilt_streams(
    tables: Tables, events: Events, wearers: list[int], stored: dict[int, StreamDetails]
) -> dict[int, StreamDetails]:
    """Number the streams of the devices in each wearer's status, as the recorder numbered them."""
    streams: dict[int, StreamDetails] = {}
    stream = 0
    for expected, wearer in enumerate(wearers, 1):
        listed = []
        for status in events.examples(wearer, "status"):
            with contextlib.suppress(*BAD_FIELD):
                devices = [each["device"] for each in status["devices"]]
                listed.append(_streams_of(wearer, devices, [*map(Role, status["received"])]))
        if wearer != expected or not listed:
            break  # the numbers of all later streams are unknown
        for details in mode(listed):
            stream += 1
            if checked := _checked_by_samples(tables, stream, details):
                streams[stream] = checked
    # A few rows may be damaged. If more disagree, these devices had other streams at the time.
    both = streams.keys() & stored.keys()
    others = [at for at in both if replace(streams[at], rate_hz=stored[at].rate_hz) != stored[at]]
    return streams if len(others) <= max(1, len(both) / 4) else {}


def _streams_of(wearer: int, devices: list[str], roles: list[Role]) -> tuple[StreamDetails, ...]:
    """List the streams of a wearer's devices, which a status names without their options.

    A kind that needs options has one stream, and that has the roles which no other device gives.
    """
    streams: list[StreamDetails | None] = []
    for device in devices:
        try:
            specs = parse_device(device).streams
        except InputError:
            streams.append(None)
        else:
            streams += [StreamDetails(wearer, tuple(each.roles), each.rate_hz) for each in specs]
    given = {role for each in streams if each for role in each.roles}
    rest = tuple(role for role in roles if role not in given) if streams.count(None) == 1 else ()
    return tuple(each or StreamDetails(wearer, rest, _UNKNOWN_HZ) for each in streams)


def _checked_by_samples(
    tables: Tables, stream: int, details: StreamDetails
) -> StreamDetails | None:
    """Correct the rate by the first samples. Returns None if they do not fit the roles."""
    if not details.roles:
        return None
    query = f"""
        SELECT rowid, first_s, {COUNT} FROM samples WHERE stream = ?
        AND count < {_LONGEST_MEASURED_ROW} ORDER BY first_s LIMIT {_MEASURED_ROWS}"""
    rows, times_s = tables.rows(query, stream), list[float]()
    for rowid, first_s, count in rows:
        if block := decoded(first_s, count, data_of(tables, rowid), len(details.roles)):
            times_s += block[0].tolist()
    if rows and not times_s:
        return None
    if details.rate_hz and len(times_s) > 1 and (period_s := np.median(np.diff(times_s))) > 0:
        rate_hz = number(float(f"{1 / period_s:.3g}"), _SLOWEST_HZ, _FASTEST_HZ)
        if rate_hz and abs(rate_hz / details.rate_hz - 1) > _SAME_RATE:
            return replace(details, rate_hz=rate_hz)
    return None if details.rate_hz == _UNKNOWN_HZ else details
