"""From the files and options of a command to its wearers, each with a pipeline."""

import functools
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from devices import InputError, Recording, open_recording
from devices._store import Night, is_recording
from streamer._cli.notices import KeptNotices, Notices
from streamer._cli.thresholds import overruled
from streamer._inspection import InspectablePipeline
from streamer._playback import default_subject
from streamer._station import Play, Wearer, stored_play
from streamer.thresholds import Thresholds


def open_plays(arguments: Namespace, notices: Notices) -> list[Play]:
    """The wearers in the files. A .pbw gives its whole team, unless --subject picks one."""
    if len(arguments.files) > 1 and (stored := next(filter(is_recording, arguments.files), None)):
        raise InputError(f"{stored}: pbwatch's own recording joins no other file. Give it alone.")
    if is_recording(arguments.files[0]):
        return _stored_plays(Night(arguments.files[0]), arguments, notices)
    return [
        play_of(
            subject,
            open_recording(*paths, warn=notices.warn, **said(arguments)),
            arguments,
        )
        for subject, paths in _by_subject(arguments.files, arguments.subject).items()
    ]


def _stored_plays(night: Night, arguments: Namespace, notices: Notices) -> list[Play]:
    """Open each wearer who can be read, and warn of the others."""
    warn, plays, faults = once_each(notices.warn), [], []
    for name in [night.choose(arguments.subject)] if arguments.subject else night.names:
        try:
            plays.append(
                stored_play(
                    night, name, warn, arguments.altitude, lambda t: overruled(t, arguments)
                )
            )
        except InputError as fault:
            faults.append(fault)
    if not plays:
        raise faults[0]
    for each in faults:
        warn(str(each))
    return plays


def once_each(warn: Callable[[str], None]) -> Callable[[str], None]:
    """Drop repeated warnings. Each wearer of a team tells of what the whole file lacks."""
    return functools.cache(warn)


def said(arguments: Namespace) -> dict[str, Any]:
    """What the options say of the files, as `open_recording` takes it."""
    channels: dict[str, str] = {}
    for role, name in arguments.channel:
        if channels.setdefault(role.lower(), name) != name:
            raise InputError(f"--channel gives {role} two channels. Keep one.")
    names = ("time_unit", "date_order", "utc_offset_h", "encoding")
    return {"channels": channels, "rate_hz": arguments.rate} | {
        n: getattr(arguments, n) for n in names
    }


def _by_subject(paths: Sequence[Path], subject: str | None) -> dict[str, Sequence[Path]]:
    if subject:
        return {subject: paths}
    groups: dict[str, Sequence[Path]] = {}
    for path in paths:
        name, copies = default_subject(path), 1
        while name in groups:
            copies += 1
            name = f"{default_subject(path)}-{copies}"
        groups[name] = [path]
    return groups


def play_of(subject: str, recording: Recording, arguments: Namespace) -> Play:
    pipeline = InspectablePipeline(
        recording.channels,
        subject=subject,
        recording_id=recording.id,
        altitude_m=arguments.altitude,
        thresholds=overruled(Thresholds(), arguments),
    )
    return Play(Wearer(subject, pipeline, recording.start), recording)


def open_one(arguments: Namespace, notices: Notices) -> Play:
    if len(arguments.files) == 1 and is_recording(arguments.files[0]):
        night = Night(arguments.files[0])
        chosen = Namespace(**vars(arguments) | {"subject": night.choose(arguments.subject)})
        return _stored_plays(night, chosen, notices)[0]
    play, *others = open_plays(arguments, notices)
    if others:
        names = ", ".join(each.wearer.subject for each in (play, *others))
        raise InputError(f"there are several wearers. Give --subject one of: {names}.")
    return play


def open_quietly(arguments: Namespace, file: Path, subject: str | None) -> tuple[Play, list[str]]:
    """For a worker: one wearer, and the list that its warnings go to."""
    own, notices = {"files": [file], "subject": subject}, KeptNotices(is_quiet=True)
    return open_one(Namespace(**vars(arguments) | own), notices), notices.warnings
