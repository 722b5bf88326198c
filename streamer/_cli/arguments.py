"""Define the commands and their options. Nothing heavy is imported, so --help answers at once."""

import argparse
from pathlib import Path
from typing import NoReturn

from streamer import __version__, _value_rules
from streamer._cli import values
from streamer._cli.analysis_options import add_analyze_options, add_cohort_options
from streamer._cli.reading_options import add_info_options, add_input_files
from streamer._text import printable, without_passwords

DEMO_SPEED = 40.0
_WEEK_S = 604_800


class _Parser(argparse.ArgumentParser):
    """Reports a wrong call in one line, which shows no password."""

    def error(self, message: str) -> NoReturn:
        self.exit(
            2, f"pbwatch: error: {printable(without_passwords(message))}. See {self.prog} --help.\n"
        )


def build_parser() -> argparse.ArgumentParser:
    """Make the parser of every command."""
    parser = _Parser(
        prog="pbwatch",
        description="Detect periodic breathing (PB) as it happens. To see it work: pbwatch demo",
        epilog="pbwatch is not a medical device, and makes no diagnosis.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pbwatch {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, job: str) -> argparse.ArgumentParser:
        description = f"{job[0].upper()}{job[1:]}."
        return commands.add_parser(name, help=job, description=description, allow_abbrev=False)

    demo = add("demo", "play a simulated night at altitude, fast, with no hardware")
    _add_replay_options(demo, f"{DEMO_SPEED:g}")
    replay = add("replay", "play recordings through the live path")
    add_input_files(replay)
    _add_replay_options(replay, "1")
    add_info_options(add("info", "show what pbwatch understands of a file"))
    _add_monitor_options(add("monitor", "watch a wearer or a team live"))
    _add_scan_options(add("scan", "list the devices in reach, with the --device text for each"))
    _add_calibrate_options(add("calibrate", "guide a belt calibration, for volumes in litres"))
    _add_doctor_options(add("doctor", "check this computer, and a team's devices, before a trip"))
    _add_subscribe_options(add("subscribe", "watch the stations on a broker, from another tent"))
    morning = add("morning", "print the table of a night that pbwatch recorded")
    morning.add_argument("file", type=Path, metavar="FILE.pbw")
    analyze = add("analyze", "analyse one wearer's recording by the five papers, with a report")
    add_analyze_options(analyze)
    _add_alert_limits(analyze)
    add_cohort_options(add("cohort", "compare many recordings, by label and by group"))
    _add_export_options(add("export", "write one wearer's recording as EDF+ or CSV"))
    _add_simulate_options(add("simulate", "write a synthetic recording, or play synthetic devices"))
    return parser


def _add_replay_options(parser: argparse.ArgumentParser, usual_speed: str) -> None:
    add = parser.add_argument
    add(
        "--subject",
        type=values.name,
        metavar="NAME",
        help="the wearer's name (default: the file's)",
    )
    add(
        "--speed",
        type=values.speed,
        metavar="N",
        help=f"times real time, or max (default: {usual_speed} in the view, otherwise max)",
    )
    _add_output_options(parser)


def _add_alert_limits(parser: argparse._ActionsContainer) -> None:
    """Add the options that set the limits of the vital-sign alerts."""
    add = parser.add_argument
    add(
        "--altitude",
        type=values.within(*_value_rules.ALTITUDE_M),
        metavar="METRES",
        help="sets the limits of SpO2",
    )
    add(
        "--threshold",
        action="append",
        metavar="NAME=VALUE",
        help="a limit of an alert, as in pulse_bpm=120; names: spo2_floor, spo2_drop, "
        "spo2_decline, pause_s, pulse_bpm, breaths_per_min, high_for_s",
    )


def _add_mqtt_ca(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--mqtt-ca",
        type=Path,
        metavar="FILE",
        help="a private CA for mqtts://. A user and password come from the URL, or from "
        "PBWATCH_MQTT_USER and PBWATCH_MQTT_PASSWORD",
    )


def _add_doctor_options(parser: argparse.ArgumentParser) -> None:
    _add_wearer_options(parser)
    parser.add_argument("--mqtt", metavar="URL", help="a broker to try")
    _add_mqtt_ca(parser)
    parser.set_defaults(mqtt_prefix=None)  # a team file may give one
    parser.add_argument("--json", action="store_true", help="write each check as a line of JSON")


def _add_subscribe_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mqtt", metavar="URL", help="mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")
    _add_mqtt_ca(parser)
    add(
        "--mqtt-prefix",
        type=values.prefix,
        metavar="PREFIX",
        help="as at the stations (default: pbwatch)",
    )
    add("--duration", type=values.within(0.1, 1e9), metavar="SECONDS", help="default: until Ctrl-C")
    add("--json", action="store_true", help="write events as JSON Lines, with no view")


def _add_export_options(parser: argparse.ArgumentParser) -> None:
    add_input_files(parser)
    add = parser.add_argument
    add("--subject", type=values.name, metavar="NAME", help="which of a team, or the wearer's name")
    add(
        "--edf", type=Path, metavar="OUT", help="the signals, with episodes and gaps as annotations"
    )
    for rows in ("windows", "breaths", "beats"):
        add(f"--{rows}", type=Path, metavar="OUT", help=f"the {rows}, as CSV")
    add("--force", action="store_true", help="replace files that exist")
    _add_alert_limits(parser)


def _add_output_options(parser: argparse._ActionsContainer) -> None:
    """Add the options of every command that runs a station: its limits, outputs and name."""
    _add_alert_limits(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="write events as JSON Lines, with no view")
    add(
        "--mqtt",
        metavar="URL",
        help="also publish to mqtt://HOST[:PORT] or mqtts://HOST[:PORT]; "
        "local runs a broker on loopback",
    )
    add(
        "--mqtt-prefix",
        type=values.prefix,
        metavar="PREFIX",
        help="what every topic begins with (default: pbwatch)",
    )
    _add_mqtt_ca(parser)
    add("--station", type=values.name, metavar="NAME", help="this computer's name in events")


def _add_wearer_options(parser: argparse.ArgumentParser) -> None:
    """Add the two ways to name wearers and their devices: a team file, or --device."""
    add = parser.add_argument
    add("team", nargs="?", type=Path, metavar="TEAM.toml", help="the wearers and their devices")
    add(
        "--device",
        action="append",
        default=[],
        metavar="KIND:WHERE",
        help="in place of a file, each device of one wearer, as in polar-h10:A1B2C3D4 or "
        "lines:COM4,rate=50,columns=thorax+abdomen; kinds: bitalino, zephyr, lines, polar-h10, "
        "movesense, heart-rate, oximeter, nonin, berrymed, cms50, o2ring",
    )
    add(
        "--subject", type=values.name, metavar="NAME", help="that wearer's name, or one of the team"
    )
    add("--calibration", type=Path, metavar="FILE", help="the file of that wearer's calibrations")


def _add_monitor_options(parser: argparse.ArgumentParser) -> None:
    _add_wearer_options(parser)
    add = parser.add_argument
    add("--duration", type=values.within(0.1, 1e9), metavar="SECONDS", help="default: until Ctrl-C")
    recording = parser.add_mutually_exclusive_group().add_argument
    recording("--record", type=Path, metavar="PATH", help="default: a new file in your data folder")
    recording("--no-record", action="store_true", help="keep no recording")
    add("--home-assistant", action="store_true", default=None, help="announce the wearers to it")
    add("--example", action="store_true", help="print a commented team file, and stop")
    _add_output_options(parser)


def _add_scan_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--duration",
        type=values.within(0.1, 600),
        default=8.0,
        metavar="SECONDS",
        help="default: 8",
    )
    add("--all", action="store_true", help="also list Bluetooth devices of no known kind")
    add("--json", action="store_true", help="write each device as a line of JSON")


def _add_calibrate_options(parser: argparse.ArgumentParser) -> None:
    _add_wearer_options(parser)
    add = parser.add_argument
    add("--bag", type=values.within(0.1, 5), default=0.8, metavar="LITRES", help="default: 0.8")
    add(
        "--breaths",
        type=values.whole(5, 10),
        default=6,
        metavar="N",
        help="into the bag (default: 6)",
    )
    add(
        "--natural",
        type=values.within(120, 1200),
        default=300.0,
        metavar="SECONDS",
        help="of natural breathing, which weights two belts (default: 300)",
    )
    add("--json", action="store_true", help="write the result as JSON")


def _add_simulate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to make (one of the first three)").add_argument
    add("output", nargs="?", type=Path, metavar="OUT.edf", help="a recording, and OUT.truth.json")
    add(
        "--device",
        action="append",
        default=[],
        metavar="KIND[:WHERE]",
        help="one wearer's serial devices, each on a port or a socket:// address (default: a "
        "free one on loopback)",
    )
    add(
        "--team",
        type=values.whole(1, 100),
        metavar="N",
        help="N wearers, under a monitor of their own",
    )
    add(
        "--team-file",
        type=Path,
        metavar="OUT.toml",
        help="serve that team on loopback instead, and write its file for pbwatch monitor",
    )
    add(
        "--duration",
        type=values.within(10, _WEEK_S),
        metavar="SECONDS",
        help="default: 1200 for a recording, and otherwise until Ctrl-C",
    )
    add(
        "--seed",
        type=values.whole(0),
        default=0,
        help="the same seed gives the same wearer (default: 0)",
    )
    add("--force", action="store_true", help="replace files that exist")
    add = parser.add_argument_group("one wearer").add_argument
    add(
        "--scenario",
        choices=("altitude", "heart-failure", "climb", "unstable-climb", "stable-climb", "steady"),
        help="the wearer that the other options change (default: altitude)",
    )
    add("--cycle", type=values.within(5, 300), metavar="SECONDS", help="the length of a PB cycle")
    add(
        "--depth",
        type=values.within(0, 5),
        metavar="SHARE",
        help="the swing each way, over mean ventilation; above 1 the troughs are pauses",
    )
    add("--breaths", type=values.within(4, 80), metavar="PER_MIN", help="the breathing rate")
    add("--pulse", type=values.within(30, 240), metavar="PER_MIN", help="the mean heart rate")
    add("--spo2", type=values.within(50, 100), metavar="PERCENT", help="the mean saturation")
    monitor = parser.add_argument_group("the monitor of --team")
    _add_output_options(monitor)
    monitor.add_argument("--record", type=Path, metavar="PATH", help="record it, as a .pbw")
