"""Pass a night's settings to its .pbw file, and get the settings and the events back from it.

`devices._store` knows the format, but not the classes of `streamer` and `dsp`. This module converts
between the two, and notes on the `Night` whatever proves to be damaged.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any, TypeVar

from devices._store import Night, StoredRecording, night_details_to_store, wearer_details_to_store
from dsp import Calibration
from streamer import __version__
from streamer._inspection import InspectablePipeline
from streamer._messages import MonitoringGap, decode_message
from streamer._setup import Member
from streamer._station.replay import Play
from streamer._station.station import Wearer
from streamer.events import Alert, AlertKind, AlertState, Summary
from streamer.thresholds import Thresholds

_Event = TypeVar("_Event", Alert, Summary)


def describe_night(
    run_id: str, start: datetime, station: str, altitude_m: float | None
) -> dict[str, Any]:
    """Return the details of a night, as the recorder takes them."""
    return night_details_to_store(run_id, start, station, __version__, altitude_m)


def describe_wearer(member: Member) -> dict[str, Any]:
    """Return the details of a wearer, as the recorder takes them."""
    calibration = asdict(member.calibration) if member.calibration else None
    return wearer_details_to_store(member.name, calibration, asdict(member.thresholds))


def stored_play(
    night: Night,
    subject: str,
    warn: Callable[[str], None],
    altitude_m: float | None = None,
    overrule: Callable[[Thresholds], Thresholds] = lambda thresholds: thresholds,
) -> Play:
    """Prepare a wearer's replay, with the settings of the night.

    `altitude_m` replaces the stored altitude, and `overrule` may change the stored thresholds.
    """
    # The samples cannot give alerts about devices, reminders or acknowledgements again.
    live_only_alerts = deque(
        alert
        for alert in stored_alerts(night, subject)
        if alert.device or alert.repeat or alert.state is AlertState.ACKNOWLEDGED
    )
    calibration = _calibration(night, subject)
    thresholds = _thresholds(night, subject)
    recording = StoredRecording(night, subject, warn)
    pipeline = InspectablePipeline(
        recording.channels,
        subject=subject,
        recording_id=recording.id,
        altitude_m=night.details.altitude_m if altitude_m is None else altitude_m,
        calibration=calibration,
        thresholds=overrule(thresholds),
    )
    wearer = Wearer(subject, pipeline, night.start)
    wearer.gaps = [
        MonitoringGap(alert.onset, alert.t)
        for alert in stored_alerts(night, None)
        if alert.kind is AlertKind.MONITORING_GAP and alert.t == alert.raised_t
    ]
    return Play(wearer, recording, live_only_alerts)


def stored_alerts(night: Night, subject: str | None) -> list[Alert]:
    """Return a wearer's alert events, oldest first, or with no subject the station's."""
    return list(_events(night, subject, Alert))


def stored_summary(night: Night, subject: str) -> Summary | None:
    """Return a wearer's summary, or None if it is damaged or the night did not end."""
    return next(_events(night, subject, Summary), None)


def _events(night: Night, subject: str | None, kind: type[_Event]) -> Iterator[_Event]:
    """Yield a wearer's events of one type, or with no subject the station's.

    An event that cannot be decoded, or that is filed under the wrong wearer, is noted as damage.
    """
    names = set() if subject is None else {subject, night.name_in_events(subject)}
    for text in night.event_texts(subject, kind.type):
        try:
            message = decode_message(text)
        except ValueError:
            night.note_damage(subject, _describe_lost_event(kind, subject))
            continue
        if subject is None:
            is_theirs = message.subject in (message.station, night.details.station)
        else:
            is_theirs = message.subject in names
        if is_theirs and isinstance(message.event, kind):
            yield message.event
        else:
            night.note_damage(None, _describe_lost_event(kind, "some wearer"))


def _describe_lost_event(kind: type[_Event], subject: str | None) -> str:
    what = "an alert" if kind is Alert else "the summary"
    return f"it is damaged: {what} of {subject or 'the station'} cannot be read"


def _calibration(night: Night, subject: str) -> Calibration | None:
    """Return a wearer's stored calibration, or None if there was none or it is damaged."""
    wearer = night.wearer(subject)
    if wearer.calibration is None:
        return None
    try:
        calibration = Calibration(**wearer.calibration)
        # A pipeline refuses a calibration that does not fit the wearer's belts.
        InspectablePipeline(wearer.channels, calibration=calibration)
    except (ValueError, TypeError):
        night.note_damage(
            subject, f"it is damaged: the calibration of {subject} is lost, so volumes are relative"
        )
        return None
    return calibration


def _thresholds(night: Night, subject: str) -> Thresholds:
    """Return a wearer's stored thresholds, or the default ones if those are damaged."""
    stored = night.wearer(subject).thresholds
    try:
        thresholds = Thresholds(**stored)
        for name, value in stored.items():
            if value is None and getattr(Thresholds, name) is not None:
                raise ValueError("a threshold that needs a value has none")
    except (ValueError, TypeError):
        night.note_damage(
            subject,
            f"it is damaged: the thresholds of {subject} are lost, so the usual ones are used",
        )
        return Thresholds()
    return thresholds
