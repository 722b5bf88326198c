"""Open the files of a command, and give each wearer in them a pipeline."""

import functools
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from devices import InputError, Recording, open_recording
from devices._store import Night, is_recording
from streamer._cli.notices import CollectingNotices, Notices
from streamer._cli.thresholds import with_threshold_options
from streamer._inspection import InspectablePipeline
from streamer._playback import default_subject
from streamer._station import Play, Wearer, stored_play
from streamer.thresholds import Thresholds


def open_plays(arguments: Namespace, notices: Notices) -> list[Play]:
    """Open every wearer in the files. A .pbw gives its whole team, unless --subject picks one."""
    if len(arguments.files) > 1 and (stored := next(filter(is_recording, arguments.files), None)):
        raise InputError(f"{stored}: pbwatch's own recording joins no other file. Give it alone.")
    if is_recording(arguments.files[0]):
        return _stored_plays(Night(arguments.files[0]), arguments, notices)
    return [
        play_of(
            subject,
            open_recording(*paths, warn=notices.warn, **reading_keywords(arguments)),
            arguments,
        )
        for subject, paths in _by_subject(arguments.files, arguments.subject).items()
    ]


def _stored_plays(night: Night, arguments: Namespace, notices: Notices) -> list[Play]:
    """Open each wearer who can be read, and warn of the others."""
    warn = once_each(notices.warn)
    names = [night.choose(arguments.subject)] if arguments.subject else list(night.names)
    thresholds = functools.partial(with_threshold_options, arguments=arguments)
    plays, faults = [], []
    for name in names:
        try:
            plays.append(stored_play(night, name, warn, arguments.altitude, thresholds))
        except InputError as fault:
            faults.append(fault)
    if not plays:
        raise faults[0]
    for each in faults:
        warn(str(each))
    return plays


def once_each(warn: Callable[[str], None]) -> Callable[[str], None]:
    """Drop repeated warnings, since each wearer of a team reports what the whole file lacks."""
    return functools.cache(warn)


def reading_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the options that say how to read files, as keywords for `open_recording`."""
    channels: dict[str, str] = {}
    for role, name in arguments.channel:
        if channels.setdefault(role.lower(), name) != name:
            raise InputError(f"--channel gives {role} two channels. Keep one.")
    return {
        "channels": channels,
        "rate_hz": arguments.rate,
        "time_unit": arguments.time_unit,
        "date_order": arguments.date_order,
        "utc_offset_h": arguments.utc_offset_h,
        "encoding": arguments.encoding,
    }


def _by_subject(paths: Sequence[Path], subject: str | None) -> dict[str, Sequence[Path]]:
    """Group the files by wearer. Without a `subject`, each file is a wearer with a unique name."""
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
    """Give a recording a pipeline, with the altitude and thresholds of the options."""
    pipeline = InspectablePipeline(
        recording.channels,
        subject=subject,
        recording_id=recording.id,
        altitude_m=arguments.altitude,
        thresholds=with_threshold_options(Thresholds(), arguments),
    )
    return Play(Wearer(subject, pipeline, recording.start), recording)


def open_one(arguments: Namespace, notices: Notices) -> Play:
    """Open exactly one wearer. Raises InputError if the files hold several and none is chosen."""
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
    """Open one wearer in a worker process. Its warnings go to the returned list, unprinted."""
    own = {"files": [file], "subject": subject}
    notices = CollectingNotices(is_quiet=True)
    return open_one(Namespace(**vars(arguments) | own), notices), notices.warnings
