"""Read the details of a night and its wearers, and rebuild those that are damaged.

The events repeat most of them. Each has the station, the wearer's name and the time of day, a
status lists the wearer's devices, and a summary has the altitude and the thresholds.
"""

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from statistics import mode
from typing import Any

from devices._store.events import Events
from devices._store.fields import BAD_FIELD, DETAILS, MOST_DETAILS, number, parsed
from devices._store.streams import StreamDetails, rebuilt_streams, stored_streams
from devices._store.tables import Tables
from devices.samples import Channel, Role

_ALTITUDES_M = -1000, 20_000
_YEARS = range(1970, 3000)


@dataclass(frozen=True)
class NightDetails:
    id: str
    start: datetime | None
    station: str
    altitude_m: float | None
    is_rebuilt: bool


@dataclass(frozen=True)
class WearerDetails:
    name: str
    channels: tuple[Channel, ...]
    streams: dict[int, StreamDetails]
    calibration: Any
    thresholds: Any
    is_rebuilt: bool


def read_night(tables: Tables, events: Events) -> NightDetails:
    rows = tables.rows(f"SELECT {DETAILS} FROM night LIMIT 1")
    stored = parsed(rows[0][0]) if rows else {}
    run_id, station = _text(stored.get("id")), _text(stored.get("station"))
    start = _instant(stored.get("start"))
    altitude_m = number(stored.get("altitude_m"), *_ALTITUDES_M)
    has_altitude = altitude_m is not None or stored.get("altitude_m", 0) is None
    if run_id and station is not None and start and has_altitude:
        return NightDetails(run_id, start, station, altitude_m, is_rebuilt=False)

    for wearer in sorted(events.wearers)[:MOST_DETAILS]:
        for status in events.examples(wearer, "status"):
            station = station or _text(status.get("station"))
            start = start or _instant(status.get("time"), before_s=status.get("t"))
        if altitude_m is None:
            altitude_m = number(_settings(events, wearer).get("altitude_m"), *_ALTITUDES_M)
    return NightDetails(run_id or str(start), start, station or "", altitude_m, is_rebuilt=True)


def read_wearers(tables: Tables, events: Events) -> dict[int, WearerDetails]:
    """Return each wearer by id. One whose streams are all lost has no channels."""
    rows = tables.rows(f"SELECT id, {DETAILS} FROM wearers ORDER BY id LIMIT {MOST_DETAILS}")
    stored = {wearer: parsed(text) for wearer, text in rows}
    streams = stored_streams(tables)
    with_statuses = {each for each in events.wearers if any(events.texts(each, "status"))}
    ids = sorted({*stored, *with_statuses} or {each.wearer for each in streams.values()})
    del ids[MOST_DETAILS:]
    unmatched = {w for w in ids if not _stored_channels(stored.get(w, {}), _streams_of(w, streams))}
    if unmatched:
        streams |= rebuilt_streams(tables, events, ids, streams)
    elif tables.is_damaged:
        streams = rebuilt_streams(tables, events, ids, streams) | streams

    wearers: dict[int, WearerDetails] = {}
    for wearer in sorted(ids, key=lambda each: not _streams_of(each, streams)):
        details, own = stored.get(wearer, {}), _streams_of(wearer, streams)
        name, channels = _text(details.get("name")), _stored_channels(details, own)
        is_rebuilt = not (name and channels and {"calibration", "thresholds"} <= details.keys())
        tables.is_damaged |= is_rebuilt or wearer in unmatched
        channels = channels or _channels_of(own)
        name = name or name_in_events(events, wearer) or f"wearer {wearer}"
        if any(name == other.name for other in wearers.values()):
            if not own:
                continue  # a row with a damaged id, and not another person
            name, is_rebuilt = f"{name} ({wearer})", True
        thresholds = details.get("thresholds") or _settings(events, wearer).get("thresholds")
        wearers[wearer] = WearerDetails(
            name, channels, own, details.get("calibration"), thresholds, is_rebuilt
        )
    return dict(sorted(wearers.items()))


def name_in_events(events: Events, wearer: int) -> str | None:
    """Return the name that most of a wearer's first statuses give."""
    names = [_text(status.get("subject")) for status in events.examples(wearer, "status")]
    return mode(names) if names else None


def _streams_of(wearer: int, streams: dict[int, StreamDetails]) -> dict[int, StreamDetails]:
    return {at: each for at, each in sorted(streams.items()) if each.wearer == wearer}


def _stored_channels(
    details: dict[str, Any], streams: dict[int, StreamDetails]
) -> tuple[Channel, ...]:
    """Return a wearer's channels, or none if they do not match the wearer's streams."""
    given = {(role, each.rate_hz) for each in streams.values() for role in each.roles}
    with contextlib.suppress(*BAD_FIELD):
        rates_hz = {Role(role): rate_hz for role, rate_hz in details["channels"].items()}
        if given >= rates_hz.items() and rates_hz.keys() == {role for role, _ in given}:
            return tuple(Channel(role, rate_hz) for role, rate_hz in rates_hz.items())
    return ()


def _channels_of(streams: dict[int, StreamDetails]) -> tuple[Channel, ...]:
    roles = dict.fromkeys(role for each in streams.values() for role in each.roles)
    channels = []
    for role in roles:
        rates_hz = [e.rate_hz for e in streams.values() if role in e.roles and e.rate_hz]
        channels.append(Channel(role, min(rates_hz, default=None)))
    return tuple(channels)


def _settings(events: Events, wearer: int) -> dict[str, Any]:
    found = (summary.get("settings") for summary in events.examples(wearer, "summary"))
    return next((each for each in found if isinstance(each, dict)), {})


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None


def _instant(text: Any, before_s: Any = 0) -> datetime | None:
    with contextlib.suppress(*BAD_FIELD):
        instant = datetime.fromisoformat(text) - timedelta(seconds=before_s)
        if instant.tzinfo and instant.year in _YEARS:
            return instant.astimezone(UTC)
    return None
