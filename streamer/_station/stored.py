"""What a .pbw file keeps of a night besides its samples, and how it is played again."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any, TypeVar

from devices._store import Night, StoredRecording, name_in_events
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
    return {
        "id": run_id,
        "start": start.isoformat(),
        "station": station,
        "version": __version__,
        "altitude_m": altitude_m,
        "notes_drops": True,
    }


def describe_wearer(member: Member) -> dict[str, Any]:
    return {
        "name": member.name,
        "calibration": asdict(member.calibration) if member.calibration else None,
        "thresholds": asdict(member.thresholds),
    }


def stored_play(
    night: Night,
    subject: str,
    warn: Callable[[str], None],
    altitude_m: float | None = None,
    overrule: Callable[[Thresholds], Thresholds] = lambda thresholds: thresholds,
) -> Play:
    """Prepare a wearer's replay with the settings of the night, except for those that are given."""
    told_live = deque(
        alert
        for alert in stored_alerts(night, subject)
        if alert.device or alert.repeat or alert.state is AlertState.ACKNOWLEDGED
    )
    calibration, thresholds = _calibration(night, subject), _thresholds(night, subject)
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
    return Play(wearer, recording, told_live)


def stored_alerts(night: Night, subject: str | None) -> list[Alert]:
    """Return a wearer's alert events, oldest first, or with no subject the station's."""
    return list(_events(night, subject, Alert))


def stored_summary(night: Night, subject: str) -> Summary | None:
    """Return a wearer's summary, or None if it is damaged or the night did not end."""
    return next(_events(night, subject, Summary), None)


def _events(night: Night, subject: str | None, kind: type[_Event]) -> Iterator[_Event]:
    wearer = None if subject is None else night.names[subject]
    names = {subject, name_in_events(night.events, wearer)} if wearer else set()
    for text in night.events.texts(wearer, kind.type):
        try:
            message = decode_message(text)
        except ValueError:
            night.note_damage(subject, _lost_event(kind, subject))
            continue
        is_theirs = message.subject in (names or {message.station, night.details.station})
        if is_theirs and isinstance(message.event, kind):
            yield message.event
        else:
            night.note_damage(None, _lost_event(kind, "some wearer"))


def _lost_event(kind: type[_Event], subject: str | None) -> str:
    what = "an alert" if kind is Alert else "the summary"
    return f"it is damaged: {what} of {subject or 'the station'} cannot be read"


def _calibration(night: Night, subject: str) -> Calibration | None:
    wearer = night.wearers[night.names[subject]]
    if wearer.calibration is None:
        return None
    try:
        calibration = Calibration(**wearer.calibration)
        InspectablePipeline(
            wearer.channels, calibration=calibration
        )  # checks that it fits the belts
    except (ValueError, TypeError):
        night.note_damage(
            subject, f"it is damaged: the calibration of {subject} is lost, so volumes are relative"
        )
        return None
    return calibration


def _thresholds(night: Night, subject: str) -> Thresholds:
    try:
        stored = night.wearers[night.names[subject]].thresholds
        thresholds = Thresholds(**stored)
        if any(stored[name] is None for name in stored if getattr(Thresholds, name) is not None):
            raise ValueError("a threshold has no value")
    except (ValueError, TypeError):
        night.note_damage(
            subject,
            f"it is damaged: the thresholds of {subject} are lost, so the usual ones are used",
        )
        return Thresholds()
    return thresholds
