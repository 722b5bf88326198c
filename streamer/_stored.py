"""What a .pbw file keeps of a night besides its samples, and how it is played again."""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from devices._store.night import Night, StoredRecording
from dsp import Calibration
from streamer import __version__
from streamer._decoding import decode_message
from streamer._live.team import Member
from streamer._replay import Play
from streamer._station import Wearer
from streamer.events import Alert, AlertState, Summary
from streamer.pipeline import Pipeline
from streamer.thresholds import Thresholds


def describe_night(
    run_id: str, start: datetime, station: str, altitude_m: float | None
) -> dict[str, Any]:
    return {
        "id": run_id,
        "start": start.isoformat(),
        "station": station,
        "version": __version__,
        "altitude_m": altitude_m,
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
    altitude_m: float | None = None,
    overrule: Callable[[Thresholds], Thresholds] = lambda thresholds: thresholds,
) -> Play:
    """With the settings of the night, except for those that are given."""
    recording = StoredRecording(night, subject)
    with night.reading():
        details = night.wearers[night.names[subject]]
        pipeline = Pipeline(
            recording.channels,
            subject=subject,
            recording_id=recording.id,
            altitude_m=night.details["altitude_m"] if altitude_m is None else altitude_m,
            calibration=details["calibration"] and Calibration(**details["calibration"]),
            thresholds=overrule(Thresholds(**details["thresholds"])),
        )
    told_live = deque(
        alert
        for alert in stored_alerts(night, subject)
        if alert.device or alert.repeat or alert.state is AlertState.ACKNOWLEDGED
    )
    return Play(Wearer(subject, pipeline, night.start), recording, told_live)


def stored_alerts(night: Night, subject: str | None) -> list[Alert]:
    return [each for each in _events(night, subject, Alert.type) if isinstance(each, Alert)]


def stored_summary(night: Night, subject: str) -> Summary | None:
    """None if the night was cut off, or is not over."""
    return next((e for e in _events(night, subject, Summary.type) if isinstance(e, Summary)), None)


def _events(night: Night, subject: str | None, kind: str) -> list[object]:
    with night.reading():
        return [decode_message(text).event for text in night.events(subject, kind)]
