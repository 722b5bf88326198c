"""Find the events that a recording holds, and notice those that are damaged or missing."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from devices._store.fields import LONGEST_JSON, parsed
from devices._store.tables import Tables

_INDEX = f"""
SELECT rowid, wearer, type FROM events
WHERE typeof(wearer) IN ('integer', 'null') AND length(type) < 40 AND length(json) < {LONGEST_JSON}
    AND typeof(json) = 'text' AND substr(json, -1) = '}}'
    AND instr(substr(json, 1, 80), '"type": "' || type || '"')
"""
_MOST_TRIED = 5


class Events:
    """The events that were in the file when it was opened. The station's have no wearer."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._rowids: dict[tuple[int | None, str], list[int]] = {}
        self.are_damaged = False
        if not self._index():
            tables.distrust()  # a damaged interior page hides rows that are still there
            self.are_damaged = not self._index()

    @property
    def wearers(self) -> set[int]:
        return {wearer for wearer, _ in self._rowids if wearer is not None}

    def texts(self, wearer: int | None, kind: str) -> Iterator[str]:
        """Yield the JSON of a wearer's events of one type, oldest first."""
        return map(self._text, self._rowids.get((wearer, kind), ()))

    def examples(
        self, wearer: int | None, kind: str, from_the_end: bool = False
    ) -> list[dict[str, Any]]:
        """Return a few of the first or the last events of one type. Any field may be damaged."""
        rowids = self._rowids.get((wearer, kind), [])
        chosen = rowids[-_MOST_TRIED:] if from_the_end else rowids[:_MOST_TRIED]
        return [fields for rowid in chosen if (fields := parsed(self._text(rowid)))]

    def _text(self, rowid: int) -> str:
        rows = self._tables.rows("SELECT json FROM events WHERE rowid = ?", rowid)
        return rows[0][0] if rows else ""

    def _index(self) -> bool:
        """Note where each sound row is, and return whether all are sound."""
        # The last rowid comes first, because the file may be growing.
        ((last,),) = self._tables.rows("SELECT coalesce(max(rowid), 0) FROM events")
        rows = self._tables.rows(_INDEX)
        self._rowids = defaultdict(list)
        for rowid, wearer, kind in rows:
            self._rowids[wearer, kind].append(rowid)
        return len(rows) >= last and all(row[0] == at for at, row in enumerate(rows, 1))
