"""The details of a night: store them, read them, and rebuild them if they are damaged.

The events repeat most of them. Every event has the station and the time of day, and a summary has
the altitude.
"""

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from devices._store.events import Events
from devices._store.fields import (
    BAD_FIELD_ERRORS,
    DETAILS_COLUMN,
    MOST_DETAILS,
    json_fields,
    number_within,
    text_or_none,
)
from devices._store.tables import Tables

_POSSIBLE_ALTITUDES_M = -1000, 20_000
_POSSIBLE_YEARS = range(1970, 3000)


@dataclass(frozen=True)
class NightDetails:
    """Says when and where a night was recorded."""

    id: str
    """The id of the run, from which the ids of its alerts are made."""
    start: datetime | None
    station: str
    altitude_m: float | None
    is_rebuilt: bool
    """Whether the stored details were damaged, so that these come partly from the events."""


def night_details_to_store(
    run_id: str, start: datetime, station: str, version: str, altitude_m: float | None
) -> dict[str, Any]:
    """Return the fields of the JSON in the table `night`. `version` is that of pbwatch."""
    return {
        "id": run_id,
        "start": start.isoformat(),
        "station": station,
        "version": version,
        "altitude_m": altitude_m,
        "notes_drops": True,
    }


def read_night_details(tables: Tables, events: Events) -> NightDetails:
    """Return the stored details, with any that are damaged taken from the events."""
    stored = json_fields(tables.value(f"SELECT {DETAILS_COLUMN} FROM night LIMIT 1"))
    run_id = text_or_none(stored.get("id"))
    start = _utc_time(stored.get("start"))
    station = text_or_none(stored.get("station"))
    altitude_m = _altitude_m(stored)
    had_no_altitude = "altitude_m" in stored and stored["altitude_m"] is None
    if run_id and start and station is not None and (altitude_m is not None or had_no_altitude):
        return NightDetails(run_id, start, station, altitude_m, is_rebuilt=False)

    for wearer in sorted(events.wearers)[:MOST_DETAILS]:
        for status in events.first_few(wearer, "status"):
            station = station or text_or_none(status.get("station"))
            start = start or _utc_time(status.get("time"), earlier_by_s=status.get("t"))
        if altitude_m is None:
            altitude_m = _altitude_m(events.summary_settings(wearer))
    return NightDetails(run_id or str(start), start, station or "", altitude_m, is_rebuilt=True)


def notes_drops(tables: Tables) -> bool:
    """Tell whether the file's writer noted the samples that it dropped. Version 0.1.0 does not."""
    stored = json_fields(tables.value("SELECT details FROM night LIMIT 1"))
    return bool(stored.get("notes_drops"))


def _altitude_m(fields: dict[str, Any]) -> float | None:
    return number_within(fields.get("altitude_m"), *_POSSIBLE_ALTITUDES_M)


def _utc_time(text: Any, earlier_by_s: Any = 0) -> datetime | None:
    """Return an ISO time, moved back by `earlier_by_s`, or None if either value is damaged."""
    with contextlib.suppress(*BAD_FIELD_ERRORS):
        time = datetime.fromisoformat(text) - timedelta(seconds=earlier_by_s)
        if time.tzinfo and time.year in _POSSIBLE_YEARS:
            return time.astimezone(UTC)
    return None
