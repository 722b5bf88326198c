"""The options that say how to read files."""

import argparse
from pathlib import Path

from streamer._cli import values


def add_info_options(parser: argparse.ArgumentParser) -> None:
    add_input_files(parser)
    parser.add_argument("--json", action="store_true", help="write each file as a line of JSON")


def add_input_files(parser: argparse.ArgumentParser) -> None:
    """Add the files to read, with the options that say how to read them."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help=".pbw, EDF, WFDB, FIT, a table, or a device's export or its folder",
    )
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where a file leaves something open").add_argument
    add(
        "--channel",
        action="append",
        default=[],
        type=values.assignment,
        metavar="ROLE=NAME",
        help="give a role the channel with this label, or this number from 1; roles: time, "
        "thorax, abdomen, volume, flow, ve, ecg, rr, hr, spo2, accel_x, accel_y, accel_z, "
        "altitude, pressure, breathing_rate",
    )
    add("--rate", type=values.within(0.001, 100_000), metavar="HZ", help="of a table with no times")
    add("--time-unit", metavar="UNIT", help="of a table's times: s, ms, us, ns, min, h or d")
    add("--date-order", metavar="ORDER", help="of dates such as 03/04/25: dmy, mdy or ymd")
    add(
        "--utc-offset",
        dest="utc_offset_h",
        type=values.within(-12, 14),
        metavar="HOURS",
        help="of clocks that name no zone, as in 5.75 for Nepal (default: 0)",
    )
    add("--encoding", metavar="NAME", help="of text that is not Unicode, as in cp1251")
