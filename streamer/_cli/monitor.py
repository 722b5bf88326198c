"""`pbwatch monitor`."""

import math
import sys
from argparse import Namespace
from dataclasses import replace

from devices import InputError
from devices._live.device import Connector, hardware
from devices._live.spec import parse_device
from devices._live.timeline import Timeline
from devices._transports.radio import Radio
from dsp._jit import announcing_compilation
from streamer._cli.delivery import LIVE, Delivery, deliver
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._live.calibrations import calibrated
from streamer._live.monitor import Monitor
from streamer._live.team import EXAMPLE, Member, Team, check_unshared, read_team
from streamer._live.warm_up import warm_up

_USUAL_SUBJECT = "wearer"


def monitor(arguments: Namespace, interrupt: Interrupt) -> int:
    if arguments.example:
        print(EXAMPLE.read_text(encoding="utf-8"), end="")
        return 0
    notices = Notices()
    team = chosen_team(arguments)
    members = [calibrated(member, notices.warn) for member in team.members]
    return run_monitor(members, hardware(Radio()), LIVE, arguments, interrupt, notices)


def chosen_team(arguments: Namespace) -> Team:
    """From the team file or --device. The file's settings fill the options that were left out."""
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
    settings = {
        "station": team.station,
        "altitude": team.altitude_m,
        "mqtt": team.mqtt_url,
        "mqtt_prefix": team.mqtt_prefix,
    }
    for option, value in settings.items():
        if getattr(arguments, option, None) is None:
            setattr(arguments, option, value)
    return team


def run_monitor(
    members: list[Member],
    connect: Connector,
    label: str,
    arguments: Namespace,
    interrupt: Interrupt,
    notices: Notices,
) -> int:
    delivery = Delivery.chosen(arguments, label)
    compile_kernels()
    live = Monitor(
        members,
        connect,
        Timeline(),
        altitude_m=arguments.altitude,
        duration_s=arguments.duration or math.inf,
        warn=notices.warn,
        should_stop=lambda: interrupt.requested,
    )
    return run_async(deliver(live, delivery, notices))


def compile_kernels() -> None:
    said = False

    def say() -> None:
        nonlocal said
        if not said:
            said = True
            print("pbwatch: compiling the kernels. Only the first run waits.", file=sys.stderr)

    with announcing_compilation(say):
        warm_up()
