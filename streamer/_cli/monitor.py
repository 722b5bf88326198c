"""`pbwatch monitor`: watch a wearer or a team live."""

import contextlib
import math
from argparse import Namespace
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from devices import InputError, Role
from devices._live import Connector, Timeline, hardware
from devices._protocols import parse_device
from devices._store import is_taken, make_private_folder
from devices._transports import Radio
from streamer._cli.compiling import compile_kernels
from streamer._cli.delivery import LIVE, Delivery, deliver
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._cli.thresholds import with_threshold_options
from streamer._folders import data_folder
from streamer._setup import EXAMPLE, Member, Team, calibrated, check_unshared, read_team
from streamer._station import Monitor, StationFile

_USUAL_SUBJECT = "wearer"


def monitor(arguments: Namespace, interrupt: Interrupt) -> int:
    if arguments.example:
        print(EXAMPLE.read_text(encoding="utf-8"), end="")
        return 0
    notices = Notices()
    team = chosen_team(arguments)
    members = [calibrated(member, notices.warn) for member in team.members]
    if not (arguments.record or arguments.no_record):
        arguments.record = _new_recording_path()
    return run_monitor(members, hardware(Radio()), LIVE, arguments, interrupt, notices)


def chosen_team(arguments: Namespace) -> Team:
    """Return the wearers of the team file or of --device.

    The file's settings are also written into `arguments`, for the options that were left out.
    """
    if bool(arguments.team) == bool(arguments.device):
        raise InputError(
            "give either a team file, or one wearer's devices as --device KIND:WHERE. "
            "pbwatch scan finds devices, and pbwatch monitor --example prints a team file."
        )
    if arguments.device:
        devices = tuple(map(parse_device, arguments.device))
        check_unshared(devices)
        team = Team((Member(arguments.subject or _USUAL_SUBJECT, devices),))
    else:
        team = read_team(arguments.team)
        if arguments.subject:
            team = replace(team, members=(team.member(arguments.subject),))
    if arguments.calibration:
        if len(team.members) > 1:
            raise InputError("--calibration is for one wearer. Name theirs with --subject.")
        only = replace(team.members[0], calibration_path=arguments.calibration)
        team = replace(team, members=(only,))
    _fill_options(arguments, team)
    return team


def _fill_options(arguments: Namespace, team: Team) -> None:
    """Give each option that was left out its value from the team file."""
    settings: dict[str, object] = {
        "station": team.station,
        "altitude": team.altitude_m,
        "mqtt": team.mqtt_url,
        "mqtt_prefix": team.mqtt_prefix,
        "home_assistant": team.home_assistant,
    }
    if getattr(arguments, "mqtt", None) is None:  # the file's secrets are for its own broker alone
        settings |= {
            "mqtt_user": team.mqtt_user,
            "mqtt_password": team.mqtt_password,
            "mqtt_ca": team.mqtt_ca,
        }
    for option, value in settings.items():
        if getattr(arguments, option, None) is None:
            setattr(arguments, option, value)


def run_monitor(
    members: list[Member],
    connect: Connector,
    label: str,
    arguments: Namespace,
    interrupt: Interrupt,
    notices: Notices,
) -> int:
    """Monitor the wearers until asked to stop, and return the exit status."""
    delivery = Delivery.chosen(arguments, label)
    members = [
        replace(each, thresholds=with_threshold_options(each.thresholds, arguments))
        for each in members
    ]
    own_file = StationFile(data_folder(), delivery.station, notices.warn)
    with own_file if label == LIVE else contextlib.nullcontext() as station_file:
        _prepare(members, arguments, notices)
        live = Monitor(
            members,
            connect,
            Timeline(),
            station=delivery.station,
            record_path=arguments.record,
            altitude_m=arguments.altitude,
            duration_s=arguments.duration or math.inf,
            warn=notices.warn,
            should_stop=lambda: interrupt.requested,
        )
        status = run_async(deliver(live, delivery, notices, interrupt.request, station_file))
    if live.recorder and not live.recorder.is_whole:
        notices.warn(
            f"the recording is not whole: {live.recorder.problem or 'the disk failed for a while'}"
        )
    return status


def _prepare(members: list[Member], arguments: Namespace, notices: Notices) -> None:
    """Check the recording's path, warn of a missing altitude, and compile the kernels."""
    if arguments.record:
        _check_recordable(arguments.record)
        notices.tell(f"recording to {arguments.record}")
    has_oximeter = any(Role.SPO2 in s.roles for m in members for d in m.devices for s in d.streams)
    if has_oximeter and arguments.altitude is None:
        notices.warn(
            "with no --altitude, low_spo2 has only each wearer's own level and its lowest floor"
        )
    compile_kernels()


def _new_recording_path() -> Path:
    """Return a free path in the data folder, named by the date and time."""
    stem = data_folder() / "recordings" / f"{datetime.now():%Y-%m-%d-%H%M%S}"
    with contextlib.suppress(OSError):  # the storage alert reports this later
        make_private_folder(stem.parent)
    path = Path(f"{stem}.pbw")
    copy = 1
    while is_taken(path):
        copy += 1
        path = Path(f"{stem}-{copy}.pbw")
    return path


def _check_recordable(path: Path) -> None:
    if is_taken(path):
        raise InputError(
            f"{path}: it exists, and a recording never replaces a file. Choose another name."
        )
    if not path.parent.is_dir() and data_folder() not in path.parents:
        raise InputError(f"{path}: its folder does not exist. Make it, or choose another.")
