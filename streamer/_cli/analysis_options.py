"""The options of `analyze` and `cohort`."""

import argparse
from pathlib import Path

from streamer._cli import values
from streamer._cli.reading_options import add_reading_options


def add_analyze_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="several are joined by their clocks")
    add("--subject", type=values.name, metavar="NAME", help="which of a team, or the wearer's name")
    add("--start", type=values.seconds, metavar="TIME", help="of a stretch: seconds, or h:mm:ss")
    add("--end", type=values.seconds, metavar="TIME", help="also from the recording's start")
    _add_shared_options(parser)
    add("--sweep-r", action="store_true", help="add the entropies for r from 0.05 to 0.5")


def add_cohort_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "manifest",
        type=Path,
        metavar="MANIFEST.csv",
        help="a row a recording: file, and optionally subject, label (pb, no_pb), group, "
        "start and end",
    )
    add("--table", type=Path, metavar="OUT.csv", help="write a row for each recording")
    _add_shared_options(parser)
    add("--jobs", type=values.whole(1), metavar="N", help="processes (default: one a core)")
    parser.set_defaults(altitude=None, threshold=None)


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="write the result as one JSON object")
    add("--report", type=Path, metavar="OUT.html", help="write a page; needs the 'report' extra")
    add("--force", action="store_true", help="replace files that exist")
    add_reading_options(parser)
    add("--zero-phase", action="store_true", help="filter as the paper does, in both directions")
    add("--cubic-spline", action="store_true", help="join breaths and beats as the paper does")
