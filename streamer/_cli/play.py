"""`pbwatch replay` and `pbwatch demo`."""

import math
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

import replay_data
from devices import InputError, Recording, open_recording
from streamer._cli.arguments import DEMO_SPEED
from streamer._cli.delivery import Delivery, deliver
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._replay import Replay
from streamer._station import Wearer
from streamer.pipeline import Pipeline


def demo(arguments: Namespace, interrupt: Interrupt) -> int:
    recordings = {arguments.subject or "simulated-sleeper": open_recording(replay_data.DEMO)}
    return _play(recordings, arguments, DEMO_SPEED, interrupt, Notices())


def replay(arguments: Namespace, interrupt: Interrupt) -> int:
    channels: dict[str, str] = {}
    for role, name in arguments.channel:
        if channels.setdefault(role.lower(), name) != name:
            raise InputError(f"--channel gives {role} two channels. Keep one.")
    notices = Notices()
    recordings = {
        subject: open_recording(
            *paths, channels=channels, rate_hz=arguments.rate, warn=notices.warn
        )
        for subject, paths in _by_subject(arguments.files, arguments.subject).items()
    }
    return _play(recordings, arguments, 1.0, interrupt, notices)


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


def _play(
    recordings: Mapping[str, Recording],
    arguments: Namespace,
    view_speed: float,
    interrupt: Interrupt,
    notices: Notices,
) -> int:
    plays = []
    for subject, recording in recordings.items():
        pipeline = Pipeline(
            recording.channels,
            subject=subject,
            recording_id=recording.id,
            altitude_m=arguments.altitude,
        )
        plays.append((Wearer(subject, pipeline, recording.start), recording))
    delivery = Delivery.chosen(arguments, "replay")
    speed = arguments.speed or (view_speed if delivery.console else math.inf)
    return run_async(deliver(Replay(plays, speed, lambda: interrupt.requested), delivery, notices))
