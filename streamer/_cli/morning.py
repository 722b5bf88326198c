"""`pbwatch morning`: print the table of a night that pbwatch recorded."""

import textwrap
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from devices import InputError
from devices._store import Night, Span, StoredRecording, is_recording
from streamer._outputs import Morning, logged, morning_table
from streamer._playback import play
from streamer._station import stored_alerts, stored_play, stored_summary
from streamer._text import clock, printable
from streamer.events import Alert, AlertKind, Summary

_WIDTH = 80
_NEAR_GAP_S = 15.0  # a loss that begins this long before missing samples is caused by them


@dataclass(frozen=True)
class _WearersNight:
    """What a .pbw shows of one wearer."""

    subject: str
    summary: Summary | None
    alerts: list[Alert]
    """Every alert event in order of time: those stored, and those that only the samples show."""
    problems: list[str]
    """What the file lacks for this wearer, in words."""


def morning(arguments: Namespace) -> int:
    if not is_recording(arguments.file):
        raise InputError(
            f"{arguments.file}: it is no recording of pbwatch's own, or cannot be read. "
            "Give a .pbw file; any other is for pbwatch replay."
        )
    night = Night(arguments.file)
    station_alerts = stored_alerts(night, None)
    # All events are read first, because damage to one may concern every wearer.
    stored = {
        name: (stored_summary(night, name), stored_alerts(night, name)) for name in night.names
    }
    wearers = [_night_of(night, name, *events) for name, events in stored.items()]

    start = f"{night.start.astimezone():%Y-%m-%d %H:%M %Z}" if night.start else "an unknown time"
    print(f"{printable(night.details.station)}, from {start}, for {clock(night.end_s)}\n")
    rows = [
        Morning(each.subject, each.summary, logged(each.alerts), night.start, bool(each.problems))
        for each in wearers
    ]
    station = Morning(night.details.station, None, logged(station_alerts), night.start)
    print(morning_table(rows, station))
    if problems := dict.fromkeys(problem for each in wearers for problem in each.problems):
        print("\nTHE RECORDING IS INCOMPLETE. There may have been alerts that are not shown.")
    for problem in problems:
        sentence = printable(f"{problem[0].upper()}{problem[1:]}.")
        print(textwrap.fill(sentence, _WIDTH, initial_indent="- ", subsequent_indent="  "))
    return 0


def _night_of(
    night: Night, subject: str, summary: Summary | None, alerts: list[Alert]
) -> _WearersNight:
    """Add what the samples show to a wearer's stored events, if any of those may be lost."""
    if not night.wearers[night.names[subject]].channels:
        return _WearersNight(subject, summary, alerts, night.problems(subject))
    recording = StoredRecording(night, subject, _ignore)
    if summary and not night.may_lack_events(subject):
        recording.verify()
        return _WearersNight(subject, summary, alerts, recording.problems)

    pipeline = stored_play(night, subject, _ignore).wearer.pipeline
    replayed = play(pipeline, recording)
    unstored = _unstored(replayed.alerts, alerts, recording.missing)
    alerts = sorted(alerts + unstored, key=lambda alert: alert.t)
    return _WearersNight(subject, summary or replayed.summary, alerts, recording.problems)


def _unstored(replayed: list[Alert], stored: list[Alert], missing: Sequence[Span]) -> list[Alert]:
    """Return the replayed events of the alerts that the file has no event of.

    A gap can move an onset and so change an id. Alerts are therefore matched by their times.
    """
    stored_spans = _spans(stored)
    new_ids = set()
    for alert, (onset_s, last_s) in _spans(replayed):
        is_stored = any(
            (other.kind, other.signal) == (alert.kind, alert.signal)
            and start_s <= last_s
            and onset_s <= end_s
            for other, (start_s, end_s) in stored_spans
        )
        is_from_gap = alert.kind is AlertKind.SIGNAL_LOST and any(
            start_s - _NEAR_GAP_S <= onset_s <= end_s for start_s, end_s in missing
        )
        if not is_stored and not is_from_gap:
            new_ids.add(alert.id)
    return [alert for alert in replayed if alert.id in new_ids]


def _spans(events: Iterable[Alert]) -> list[tuple[Alert, Span]]:
    """Return each alert's last event, with the time from its onset to that event."""
    return [(last, (last.onset, last.t)) for last in {each.id: each for each in events}.values()]


def _ignore(warning: str) -> None:
    """Drop a warning. The problems are printed under the table instead."""
