"""`pbwatch replay` and `pbwatch demo`."""

import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import replay_data
from devices import InputError, Recording, open_recording
from devices._store.database import is_recording
from devices._store.night import Night
from streamer._cli.arguments import DEMO_SPEED
from streamer._cli.delivery import Delivery, deliver
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._cli.thresholds import overruled
from streamer._replay import Play, Replay
from streamer._station import Wearer
from streamer._stored import stored_play
from streamer.pipeline import Pipeline
from streamer.thresholds import Thresholds


def demo(arguments: Namespace, interrupt: Interrupt) -> int:
    recording = open_recording(replay_data.DEMO)
    plays = [_play_of(arguments.subject or "simulated-sleeper", recording, arguments)]
    return _replay(plays, arguments, DEMO_SPEED, interrupt, Notices())


def replay(arguments: Namespace, interrupt: Interrupt) -> int:
    notices = Notices()
    return _replay(open_plays(arguments, notices), arguments, 1.0, interrupt, notices)


def open_plays(arguments: Namespace, notices: Notices) -> list[Play]:
    """The wearers in the files. A .pbw gives its whole team, unless --subject picks one."""
    channels: dict[str, str] = {}
    for role, name in arguments.channel:
        if channels.setdefault(role.lower(), name) != name:
            raise InputError(f"--channel gives {role} two channels. Keep one.")
    if len(arguments.files) > 1 and (stored := next(filter(is_recording, arguments.files), None)):
        raise InputError(f"{stored}: pbwatch's own recording joins no other file. Give it alone.")
    if is_recording(arguments.files[0]):
        night = Night(arguments.files[0])
        names = [night.choose(arguments.subject)] if arguments.subject else night.names
        return [
            stored_play(night, name, arguments.altitude, lambda t: overruled(t, arguments))
            for name in names
        ]
    return [
        _play_of(
            subject,
            open_recording(*paths, channels=channels, rate_hz=arguments.rate, warn=notices.warn),
            arguments,
        )
        for subject, paths in _by_subject(arguments.files, arguments.subject).items()
    ]


def _by_subject(paths: Sequence[Path], subject: str | None) -> dict[str, Sequence[Path]]:
    if subject:
        return {subject: paths}
    groups: dict[str, Sequence[Path]] = {}
    for path in paths:
        name, copies = path.stem, 1
        while name in groups:
            copies += 1
            name = f"{path.stem}-{copies}"
        groups[name] = [path]
    return groups


def _play_of(subject: str, recording: Recording, arguments: Namespace) -> Play:
    pipeline = Pipeline(
        recording.channels,
        subject=subject,
        recording_id=recording.id,
        altitude_m=arguments.altitude,
        thresholds=overruled(Thresholds(), arguments),
    )
    return Play(Wearer(subject, pipeline, recording.start), recording)


def _replay(
    plays: Sequence[Play],
    arguments: Namespace,
    view_speed: float,
    interrupt: Interrupt,
    notices: Notices,
) -> int:
    delivery = Delivery.chosen(arguments, "replay")
    speed = arguments.speed or (view_speed if delivery.console else math.inf)
    return run_async(deliver(Replay(plays, speed, lambda: interrupt.requested), delivery, notices))
