"""A cohort's results, as JSON and as a table of recordings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from streamer import __version__
from streamer._analysis import MEASURES, Conditioning
from streamer._cohort.rows import Row, Unreadable
from streamer._cohort.statistics import Statistics
from streamer._messages import as_json_value

_FIELDS = ("duration_s", "usable_s", "pb_s")


@dataclass(frozen=True)
class Cohort:
    results: list[Row | Unreadable]
    """In the manifest's order."""
    statistics: Statistics
    conditioning: Conditioning

    @property
    def rows(self) -> list[Row]:
        return [each for each in self.results if isinstance(each, Row)]

    @property
    def unreadable(self) -> list[Unreadable]:
        return [each for each in self.results if isinstance(each, Unreadable)]


def cohort_document(cohort: Cohort) -> Any:
    curves = cohort.statistics.roc or {}
    head = {
        "version": __version__,
        "conditioning": cohort.conditioning,
        "analysed": len(cohort.rows),
        "unreadable": [
            {"file": each.entry.name, "line": each.entry.line, "reason": each.reason}
            for each in cohort.unreadable
        ],
        "auc": {key: roc.auc for key, roc in curves.items()},
        "auc_interval": {key: roc.interval for key, roc in curves.items()},
    }
    recordings = [_record(row) | {"incomplete": row.incomplete} for row in cohort.rows]
    return (
        as_json_value(head)
        | as_json_value(cohort.statistics)
        | {"recordings": as_json_value(recordings)}
    )


def table_rows(cohort: Cohort) -> Iterator[list[object]]:
    """An unreadable recording keeps its row, so that the table lines up with the manifest."""
    head = [*_named(cohort.results[0]), *_FIELDS, *MEASURES, "problem"]
    yield [*head]
    for each in cohort.results:
        if isinstance(each, Row):
            cells = _record(each) | {"problem": "; ".join(each.incomplete)}
        else:
            cells = _named(each) | {"problem": each.reason}
        yield [cells.get(name) for name in head]


def _named(result: Row | Unreadable) -> dict[str, object]:
    entry = result.entry
    return {
        "file": entry.name,
        "subject": entry.subject,
        "label": entry.label,
        "group": entry.group,
        "start": entry.start_s,
        "end": entry.end_s,
    }


def _record(row: Row) -> dict[str, object]:
    return _named(row) | {name: getattr(row, name) for name in _FIELDS} | row.measures
