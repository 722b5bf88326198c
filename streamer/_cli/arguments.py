"""The command line. Nothing heavy is imported here, so that --help answers at once."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from streamer import __version__
from streamer._text import printable

DEMO_SPEED = 40.0
_LONGEST_NAME = 200


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pbwatch: error: {printable(message)}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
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
    _add_playing(demo, f"{DEMO_SPEED:g}")
    replay = add("replay", "play recordings through the live path")
    _add_reading(replay)
    _add_playing(replay, "1")
    _add_simulating(add("simulate", "write a synthetic recording, with its truth"))
    return parser


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="EDF, WFDB or delimited text; each is a wearer, unless --subject joins them",
    )
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        type=_assignment,
        metavar="ROLE=NAME",
        help="give a role the channel with this label, or this number from 1; roles: time, "
        "thorax, abdomen, volume, flow, ve, ecg, rr, hr, spo2",
    )
    parser.add_argument(
        "--rate", type=_within(0.001, 100_000), metavar="HZ", help="for text with no times"
    )


def _add_playing(parser: argparse.ArgumentParser, usual_speed: str) -> None:
    add = parser.add_argument
    add("--subject", type=_name, metavar="NAME", help="the wearer's name (default: the file's)")
    add(
        "--speed",
        type=_speed,
        metavar="N",
        help=f"times real time, or max (default: {usual_speed} in the view, otherwise max)",
    )
    add("--altitude", type=_within(-500, 9000), metavar="METRES", help="noted in the summary")
    add("--json", action="store_true", help="write events as JSON Lines, with no view")
    add(
        "--mqtt",
        metavar="URL",
        help="also publish to mqtt://HOST[:PORT] or mqtts://HOST[:PORT]; "
        "local runs a broker on loopback",
    )
    add(
        "--mqtt-prefix",
        type=_prefix,
        default="pbwatch",
        metavar="PREFIX",
        help="what every topic begins with (default: pbwatch)",
    )
    add("--station", type=_name, metavar="NAME", help="this computer's name in events")


def _add_simulating(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", type=Path, metavar="OUT.edf", help="the truth goes to OUT.truth.json")
    add(
        "--scenario",
        choices=("altitude", "heart-failure", "climb", "steady"),
        default="altitude",
        help="the wearer that the other options change (default: altitude)",
    )
    add("--duration", type=_within(10, 604_800), metavar="SECONDS", help="default: 1200")
    add("--cycle", type=_within(5, 300), metavar="SECONDS", help="the length of a PB cycle")
    add(
        "--depth",
        type=_within(0, 5),
        metavar="SHARE",
        help="the swing each way, over mean ventilation; above 1 the troughs are pauses",
    )
    add("--breaths", type=_within(4, 80), metavar="PER_MIN", help="the breathing rate")
    add("--pulse", type=_within(30, 240), metavar="PER_MIN", help="the mean heart rate")
    add("--spo2", type=_within(50, 100), metavar="PERCENT", help="the mean saturation")
    add("--seed", type=_seed, default=0, help="the same seed gives the same file (default: 0)")
    add("--force", action="store_true", help="replace files that exist")


def _within(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not low <= (value := _number(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low:g} to {high:g}")
        return value

    return parse


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _speed(text: str) -> float:
    if not (speed := math.inf if text.lower() == "max" else _number(text)) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a positive number nor max")
    return speed


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _assignment(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if not role or not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=NAME, as in flow=2 or ecg=MLII")
    return role, name


def _name(text: str) -> str:
    if not text.strip() or len(text) > _LONGEST_NAME:
        raise argparse.ArgumentTypeError(f"a name needs 1 to {_LONGEST_NAME} characters")
    return text


def _prefix(text: str) -> str:
    prefix = _name(text.strip("/"))
    if set(prefix) & set("+#$") or not prefix.isprintable():
        raise argparse.ArgumentTypeError("a prefix cannot hold +, #, $ or control characters")
    return prefix
