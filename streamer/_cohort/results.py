"""A cohort's results, as JSON and as a table of recordings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from streamer import __version__
from streamer._analysis import MEASURES, Conditioning
from streamer._cohort.rows import Row, Unreadable
from streamer._cohort.statistics import Statistics
from streamer._messages import as_json_value

_DURATIONS = ("duration_s", "usable_s", "pb_s")


@dataclass(frozen=True)
class Cohort:
    """The result of each recording, and the statistics over them all."""

    results: list[Row | Unreadable]
    """They are in the manifest's order."""
    statistics: Statistics
    conditioning: Conditioning

    @property
    def rows(self) -> list[Row]:
        """The recordings that were analysed."""
        return [each for each in self.results if isinstance(each, Row)]

    @property
    def unreadable(self) -> list[Unreadable]:
        return [each for each in self.results if isinstance(each, Unreadable)]


def cohort_document(cohort: Cohort) -> Any:
    """Return the object that `cohort --json` prints."""
    curves = cohort.statistics.roc or {}
    overview = {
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
    recordings = [_all_cells(row) | {"incomplete": row.incomplete} for row in cohort.rows]
    return (
        as_json_value(overview)
        | as_json_value(cohort.statistics)
        | {"recordings": as_json_value(recordings)}
    )


def table_rows(cohort: Cohort) -> Iterator[list[object]]:
    """Yield the header and the rows of `cohort --table`.

    An unreadable recording keeps its row, so that the table lines up with the manifest.
    """
    header = [*_manifest_cells(cohort.results[0]), *_DURATIONS, *MEASURES, "problem"]
    yield [*header]
    for each in cohort.results:
        if isinstance(each, Row):
            cells = _all_cells(each) | {"problem": "; ".join(each.incomplete)}
        else:
            cells = _manifest_cells(each) | {"problem": each.reason}
        yield [cells.get(name) for name in header]


def _manifest_cells(result: Row | Unreadable) -> dict[str, object]:
    entry = result.entry
    return {
        "file": entry.name,
        "subject": entry.subject,
        "label": entry.label,
        "group": entry.group,
        "start": entry.start_s,
        "end": entry.end_s,
    }


def _all_cells(row: Row) -> dict[str, object]:
    return _manifest_cells(row) | {name: getattr(row, name) for name in _DURATIONS} | row.measures
