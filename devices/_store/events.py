"""Find the events that a recording holds, and notice those that are damaged or missing."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from devices._store.fields import LONGEST_JSON, json_fields
from devices._store.tables import Tables

# A row looks intact if its JSON names the row's type near its start, and ends in a brace.
_INTACT_ROWS = f"""
SELECT rowid, wearer, type FROM events
WHERE typeof(wearer) IN ('integer', 'null') AND length(type) < 40 AND length(json) < {LONGEST_JSON}
    AND typeof(json) = 'text' AND substr(json, -1) = '}}'
    AND instr(substr(json, 1, 80), '"type": "' || type || '"')
"""
_FEW = 5


class Events:
    """Finds the events that were in the file when it was opened, by wearer and type.

    A wearer is given by id. For the station's own events, the wearer is None.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._rowids: dict[tuple[int | None, str], list[int]] = {}
        self.are_damaged = False
        if not self._index():
            tables.treat_as_damaged()  # a damaged interior page hides rows that are still there
            self.are_damaged = not self._index()

    @property
    def wearers(self) -> set[int]:
        """The ids of the wearers who have any event."""
        return {wearer for wearer, _ in self._rowids if wearer is not None}

    def texts(self, wearer: int | None, kind: str) -> Iterator[str]:
        """Yield the JSON of a wearer's events of one type, oldest first."""
        return map(self._text, self._rowids.get((wearer, kind), ()))

    def has(self, wearer: int | None, kind: str) -> bool:
        """Tell whether a wearer has any event of one type."""
        return any(self.texts(wearer, kind))

    def first_few(self, wearer: int | None, kind: str) -> list[dict[str, Any]]:
        """Return the fields of a wearer's first few events of one type. Any may be damaged."""
        return self._fields(self._rowids.get((wearer, kind), [])[:_FEW])

    def last_few(self, wearer: int | None, kind: str) -> list[dict[str, Any]]:
        """Return the fields of a wearer's last few events of one type, oldest first."""
        return self._fields(self._rowids.get((wearer, kind), [])[-_FEW:])

    def summary_settings(self, wearer: int) -> dict[str, Any]:
        """Return the `settings` of a wearer's summary, or no fields if there are none."""
        for summary in self.first_few(wearer, "summary"):
            settings = summary.get("settings")
            if isinstance(settings, dict):
                return settings
        return {}

    def _fields(self, rowids: list[int]) -> list[dict[str, Any]]:
        events = [json_fields(self._text(rowid)) for rowid in rowids]
        return [fields for fields in events if fields]

    def _text(self, rowid: int) -> str:
        return self._tables.value("SELECT json FROM events WHERE rowid = ?", rowid, default="")

    def _index(self) -> bool:
        """Note where each intact row is, and return whether no row is damaged or missing."""
        # The last rowid is read first, because the file may be growing.
        last_rowid = self._tables.value("SELECT coalesce(max(rowid), 0) FROM events")
        self._rowids = defaultdict(list)
        found = []
        for rowid, wearer, kind in self._tables.rows(_INTACT_ROWS):
            self._rowids[wearer, kind].append(rowid)
            found.append(rowid)
        return len(found) >= last_rowid and found == list(range(1, len(found) + 1))
