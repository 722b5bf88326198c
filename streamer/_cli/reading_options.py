"""The options that say how to read files."""

import argparse
from pathlib import Path

from streamer._cli import values


def add_info(parser: argparse.ArgumentParser) -> None:
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help=".pbw, EDF, WFDB or delimited text; each is a wearer, unless --subject joins them",
    )
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        type=values.assignment,
        metavar="ROLE=NAME",
        help="give a role the channel with this label, or this number from 1; roles: time, "
        "thorax, abdomen, volume, flow, ve, ecg, rr, hr, spo2, accel_x, accel_y, accel_z",
    )
    parser.add_argument(
        "--rate", type=values.within(0.001, 100_000), metavar="HZ", help="for text with no times"
    )
