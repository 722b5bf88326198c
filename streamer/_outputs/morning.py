"""Lay out the morning table, which sums up a team's night."""

import statistics
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from streamer._alarms import About, kind_info
from streamer._messages import describe_no_pb
from streamer._outputs.alert_log import LoggedAlert
from streamer._text import clock, length_of_time, number, printable, terminal_width, time_of_day
from streamer.events import AlertKind, ClearedBy, Priority, Summary

_HEADINGS = (
    ("", "Usable", "In PB", "", "Cycle", "SpO2", "", "", "", ""),
    ("Wearer", "h", "min", "PBI", "s", "mean", "low", "ODI", "Pulse", "Alerts"),
)
_FIGURES = len(_HEADINGS[0]) - 2
_MOST_MEDIUM_LISTED = 8  # for each wearer, so a link that fails all night hides nothing
_ENDINGS = {
    ClearedBy.RECOVERY: "",
    ClearedBy.SIGNAL_LOST: ", until the signal was lost",
    ClearedBy.END_OF_MONITORING: ", until monitoring ended",
    None: ", with no end on record",
}


class Morning(NamedTuple):
    """The night of one wearer or of the station, as the morning table needs it."""

    subject: str
    summary: Summary | None
    """None for a station, and for a wearer of whom a damaged recording has no samples."""
    alerts: Sequence[LoggedAlert]
    start: datetime | None = None
    """The start of the night. With it, times are times of day. Without it, they are elapsed."""
    is_incomplete: bool = False
    """Whether the record lacks anything, so that there may have been more alerts."""


def morning_table(wearers: Sequence[Morning], station: Morning | None = None) -> str:
    """Lay out a row for each wearer, and under those the times of the serious alerts."""
    lines = _aligned([*_HEADINGS, *map(_row, wearers)])
    lines.append("-- is what was not measured. pbwatch is not a medical device.")
    for subject, summary, *_ in wearers:
        if summary and not summary.episodes and (seen := describe_no_pb(summary.bases)):
            lines.append(f"{printable(subject)}: {seen}.")
    if station and station.alerts:
        lines.append(f"The station raised {_counted(station.alerts)}.")
    serious = [row for each in filter(None, (*wearers, station)) for row in _serious_rows(each)]
    if serious:
        lines += ["", *_aligned([("Serious alerts", "came at", "lasted", ""), *serious])]
    return "\n".join(lines)


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """Align the first and the last column to the left, and those between them to the right."""
    widths = [max(terminal_width(row[at]) for row in rows) for at in range(len(rows[0]) - 1)]
    lines = []
    for name, *figures, words in rows:
        cells = (figure.rjust(width) for figure, width in zip(figures, widths[1:], strict=True))
        padded = name + " " * (widths[0] - terminal_width(name))
        lines.append("  ".join([padded, *cells, words]).rstrip())
    return lines


def _row(morning: Morning) -> tuple[str, ...]:
    figures = _figures(morning.summary) if morning.summary else [number(None)] * _FIGURES
    alerts = _counted(morning.alerts) or ("none found" if morning.is_incomplete else "none")
    if morning.is_incomplete:
        alerts += " (incomplete)"
    return printable(morning.subject), *figures, alerts


def _figures(summary: Summary) -> list[str]:
    """Return the numbers of a wearer's row, in the order of `_HEADINGS`."""
    cycles_s = [episode.cycle_s for episode in summary.episodes]
    cycles = [episode.cycles for episode in summary.episodes]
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


def _counted(alerts: Sequence[LoggedAlert]) -> str:
    """Count alerts by kind, as in "2 PB, 1 low battery"."""
    counts = Counter(alert.kind for alert in alerts)
    kinds = sorted(counts, key=_place)
    return ", ".join(f"{counts[kind]} {printable(kind_info(kind).words)}" for kind in kinds)


def _serious_rows(morning: Morning) -> list[tuple[str, ...]]:
    """Return a row for every high alert, and for the medium ones that matter most."""
    high = [alert for alert in morning.alerts if alert.priority is Priority.HIGH]
    medium = sorted(
        (alert for alert in morning.alerts if alert.priority is Priority.MEDIUM),
        key=lambda alert: (
            kind_info(alert.kind).about is not About.WEARER,
            -_length_s(alert, morning),
        ),
    )
    name = printable(morning.subject)
    rows: list[tuple[str, ...]] = []
    for alert in sorted(high + medium[:_MOST_MEDIUM_LISTED], key=lambda alert: alert.start_s):
        came = clock(alert.start_s)
        lasted = "--"
        if morning.start:
            came = time_of_day(morning.start + timedelta(seconds=alert.start_s))
        if alert.end_s is not None or morning.summary:
            lasted = length_of_time(_length_s(alert, morning))
        words = f"{printable(kind_info(alert.kind).words)} ({alert.priority})"
        rows.append((name, came, lasted, words + _ENDINGS.get(alert.cleared_by, ", not recovered")))
    if unlisted := medium[_MOST_MEDIUM_LISTED:]:
        rows.append((name, "", "", f"not listed: {_counted(unlisted)}"))
    return rows


def _length_s(alert: LoggedAlert, morning: Morning) -> float:
    """Return how long an alert lasted. One with no clearing lasted to the end of the night."""
    end_s = alert.end_s
    if end_s is None:
        end_s = morning.summary.duration_s if morning.summary else alert.start_s
    return max(0.0, end_s - alert.start_s)


def _place(kind: str) -> int:
    """Return a kind's place in `AlertKind`. A kind from a newer station comes last."""
    kinds = list(AlertKind)
    return kinds.index(AlertKind(kind)) if kind in kinds else len(kinds)
