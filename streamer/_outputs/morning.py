"""The table of a team's night."""

import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from streamer._text import number, printable
from streamer.events import AlertKind, Summary

_HEADINGS = (
    ("", "Usable", "In PB", "", "Cycle", "SpO2", "", "", "", ""),
    ("Wearer", "h", "min", "PBI", "s", "mean", "low", "ODI", "Pulse", "Alerts"),
)
_FIGURES = len(_HEADINGS[0]) - 2


class Morning(NamedTuple):
    subject: str
    summary: Summary
    raised: Mapping[str, int]
    """How many alerts there were of each kind."""
    is_incomplete: bool = False
    """Whether the record lacks anything, so that there may have been more alerts."""


class UnreadableMorning(NamedTuple):
    """A wearer of a damaged recording, who has neither a summary nor samples."""

    subject: str
    raised: Mapping[str, int]
    is_incomplete: bool = True


def morning_table(mornings: Sequence[Morning | UnreadableMorning]) -> str:
    rows = [*_HEADINGS, *map(_row, mornings)]
    widths = [max(cell_len(row[at]) for row in rows) for at in range(len(rows[0]) - 1)]
    lines = []
    for name, *figures, alerts in rows:
        cells = (figure.rjust(width) for figure, width in zip(figures, widths[1:], strict=True))
        lines.append(
            "  ".join([name + " " * (widths[0] - cell_len(name)), *cells, alerts]).rstrip()
        )
    return "\n".join([*lines, "-- is what was not measured. pbwatch is not a medical device."])


def _row(morning: Morning | UnreadableMorning) -> tuple[str, ...]:
    figures = (
        _figures(morning.summary) if isinstance(morning, Morning) else [number(None)] * _FIGURES
    )
    return printable(morning.subject), *figures, _alerts(morning)


def _figures(summary: Summary) -> list[str]:
    cycles_s, cycles = (
        [getattr(e, name) for e in summary.episodes] for name in ("cycle_s", "cycles")
    )
    return [
        number(summary.usable_s / 3600, 1),
        number(summary.pb_s / 60 if summary._is_judged else None),
        number(summary.pbi, 1),
        number(statistics.fmean(cycles_s, cycles) if any(cycles) else None),
        number(summary.spo2),
        number(summary.spo2_lowest),
        number(summary.odi4, 1),
        number(summary.hr_bpm),
    ]


def _alerts(morning: Morning | UnreadableMorning) -> str:
    listed = ", ".join(
        f"{count} {'PB' if kind == AlertKind.PB else printable(kind).replace('_', ' ')}"
        for kind, count in sorted(morning.raised.items(), key=lambda each: _place(each[0]))
        if count
    )
    if morning.is_incomplete:
        return f"{listed or 'none found'} (incomplete)"
    return listed or "none"


def _place(kind: str) -> int:
    kinds = list(AlertKind)
    return kinds.index(AlertKind(kind)) if kind in kinds else len(kinds)
